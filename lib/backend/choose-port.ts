import type { BoundOperation, Definitions } from '../contract/wsdl/definitions.js'
import type { AddressingVersion } from '../message/soap/namespaces.js'
import { optionError } from '../platform/options/check.js'

/** A port, or a binding that no port offers over HTTP. */
export interface ChosenPort {
  name: string
  address: string | undefined
  addressing: AddressingVersion | null
  operations: BoundOperation[]
}

function candidates({ ports, operations }: Definitions): ChosenPort[] {
  const bindings = new Map<string, ChosenPort>()
  for (const operation of operations) {
    const { binding: name, addressing } = operation
    if (!bindings.has(name)) bindings.set(name, { name, address: undefined, addressing, operations: [] })
    bindings.get(name)!.operations.push(operation)
  }
  return [...ports.filter(port => port.isHttp && port.operations.length > 0), ...bindings.values()]
}

/** The port of the given name; or else the one at `url`, the first in the wanted SOAP version, or the first. */
export function choosePort(
  owner: string,
  definitions: Definitions,
  { port, url, soapVersion }: { port?: string; url?: unknown; soapVersion?: string }
): ChosenPort {
  const all = candidates(definitions)
  if (port === undefined) {
    const inVersion = all.filter(({ operations }) => operations[0].version === soapVersion)
    const eligible = inVersion.length > 0 ? inVersion : all
    return eligible.find(({ address }) => address === String(url)) ?? eligible[0]
  }
  const named = all.find(({ name }) => name === port)
  if (named !== undefined) return named
  const names = [...new Set(all.map(({ name }) => name))].join(', ')
  throw optionError(`${owner}.port`, `the name of an HTTP port or of a binding (${names})`, port)
}

/** Why an operation cannot be called on a port. */
export function whyMissing(definitions: Definitions, port: ChosenPort, name: string): string {
  if (definitions.disabled.has(name)) return `The operation "${name}" names a message that the WSDL does not define`
  const other = candidates(definitions).find(({ operations }) => operations.some(known => known.name === name))
  if (other !== undefined) {
    return `The operation "${name}" is not in the port "${port.name}"; make a client with port: '${other.name}'`
  }
  const names = [...new Set(port.operations.map(known => known.name))]
  const more = names.length > 30 ? ' and more' : ''
  return `The contract has no operation "${name}"; it has ${names.slice(0, 30).join(', ')}${more}`
}
