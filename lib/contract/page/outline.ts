// Gathers what the page says of a service. None of it depends on the request.
import { ROOT } from '../../message/xml/layout.js'
import { operationsOf, type Operation } from '../operations.js'
import { codecFor } from '../schema/codec.js'
import { readDefinitions, type BoundOperation, type Port } from '../wsdl/definitions.js'
import type { ContractDocument } from '../wsdl/documents.js'
import { attribute, child } from '../wsdl/place.js'
import { documentationOf } from '../wsdl/port-types.js'
import { subPaths } from '../wsdl/publish.js'
import { bareRequest, SampleRequests, type SampleRequest } from './sample-requests.js'

const MOST_OPERATIONS = 2000

export interface Entry {
  name: string
  documentation?: string
  tags: string[]
  sample: SampleRequest | undefined
  /** What its port's address has below the service's. */
  subPath?: string
}

export interface Outline {
  title?: string
  documentation?: string
  entries: Entry[]
  /** How many operations are left out. */
  omitted: number
  /** The hosts that the contract came from or names as its addresses. */
  backends: URL[]
}

/** What a service knows of its operations, beyond its WSDL. */
export interface Served {
  operations: Operation[]
  entryOf: (name: string) => { oneWay?: boolean } | undefined
}

const ONE_WAY = 'one-way'

export function outlineOfTable({ operations, entryOf }: Served): Outline {
  const entries = operations.slice(0, MOST_OPERATIONS).map(operation => ({
    name: operation.name,
    tags: entryOf(operation.name)?.oneWay === true ? [ONE_WAY] : [],
    sample: bareRequest(operation)
  }))
  return { entries, omitted: operations.length - entries.length, backends: [] }
}

export function outlineOfWsdl(documents: ContractDocument[], served?: Served): Outline {
  const { operations: bindings, ports } = readDefinitions(documents)
  const operations = served?.operations ?? operationsOf(bindings)
  const samples = new SampleRequests(codecFor(documents))
  const below = subPaths(documents)
  const portsByBinding = new Map(
    ports
      .filter(port => port.isHttp)
      .reverse()
      .map(port => [port.operations[0]?.binding, port])
  )
  const portOf = ({ binding }: BoundOperation): Port | undefined => portsByBinding.get(binding)
  // The simplest to call comes first.
  const rank = (binding: BoundOperation): number =>
    (portOf(binding) ? 0 : 4) + ((portOf(binding) ?? binding).addressing ? 2 : 0) + (binding.version === '1.1' ? 0 : 1)

  function entryOf(operation: Operation): Entry {
    const [binding] = operation.bindings.toSorted((a, b) => rank(a) - rank(b))
    const port = portOf(binding)
    const own = served === undefined ? {} : served.entryOf(operation.name)
    const versions = new Set(operation.bindings.map(({ version }) => `SOAP ${version}`))
    const isOneWay = own?.oneWay ?? binding.output === undefined
    return {
      name: operation.name,
      documentation: operation.bindings.find(({ documentation }) => documentation)?.documentation,
      tags: [...[...versions].sort(), ...(isOneWay ? [ONE_WAY] : []), ...(own ? [] : ['not implemented'])],
      sample: samples.of(operation, binding, (port ?? binding).addressing),
      subPath: port && below.get(port.address)
    }
  }

  const root = { document: documents[0], element: ROOT }
  const service = child(root, 'service')
  const addresses = [...documents.map(({ url }) => url.href), ...ports.map(({ address }) => address)]
  return {
    title: ports.at(0)?.service || attribute(root, 'name'),
    documentation: documentationOf(service) ?? documentationOf(root),
    entries: operations.slice(0, MOST_OPERATIONS).map(entryOf),
    omitted: Math.max(operations.length - MOST_OPERATIONS, 0),
    backends: addresses.flatMap(address => URL.parse(address) ?? []).filter(({ hostname }) => hostname !== '')
  }
}
