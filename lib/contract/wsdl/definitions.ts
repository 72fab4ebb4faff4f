// Reads the operations and ports of a WSDL 1.1.
import type { AddressingVersion, SoapVersion } from '../../message/soap/namespaces.js'
import type { QName } from '../../message/xml/qname.js'
import { ROOT } from '../../message/xml/layout.js'
import { addressingReader } from './addressing-policy.js'
import { readBinding, type Binding } from './binding.js'
import { defect, isWsdl, type ContractDocument } from './documents.js'
import { attribute, Catalog, child, children, type Place } from './place.js'
import { PortTypes } from './port-types.js'

export interface MessagePart {
  name: string
  element?: QName
  type?: QName
}

export interface BodyShape {
  /** The element around the parts, in the rpc style. */
  wrapper: QName | undefined
  parts: MessagePart[]
  /** The parts that the binding sends as header blocks. */
  headers: Array<{ part: MessagePart; encoded: boolean; namespace: string | undefined }>
  encoded: boolean
  /** Its WS-Addressing action, stated or by the default pattern. */
  action: string
  isActionStated: boolean
}

/** One operation of one binding. */
export interface BoundOperation {
  name: string
  /** The binding's name. */
  binding: string
  version: SoapVersion
  /** The WS-Addressing that the binding says it uses. */
  addressing: AddressingVersion | null
  documentation: string | undefined
  soapAction: string
  isActionRequired: boolean
  input: BodyShape
  output: BodyShape | undefined
  faults: Array<{ name: string; part: MessagePart }>
}

export interface Port {
  service: string
  name: string
  address: string
  /** False for net.tcp, JMS and the like. */
  isHttp: boolean
  version: SoapVersion
  /** The WS-Addressing that the port or its binding says it uses. */
  addressing: AddressingVersion | null
  operations: BoundOperation[]
}

export interface Definitions {
  /** Those of every SOAP binding. Overloads share a name. */
  operations: BoundOperation[]
  /** Those that have a SOAP binding. */
  ports: Port[]
  /** The names of the operations that were left out, because they name a message that is not defined. */
  disabled: Set<string>
  /** For the log, at start-up. */
  warnings: string[]
}

export const partName = (part: MessagePart): QName => part.element ?? { namespace: '', localName: part.name }

/** The children that the Body has. */
export const bodyElements = (shape: BodyShape): QName[] =>
  shape.wrapper === undefined ? shape.parts.map(partName) : [shape.wrapper]

/** A placeholder, such as `REPLACE_WITH_ACTUAL_URL`, counts as HTTP. */
export const isHttpAddress = (address: string): boolean =>
  !/^\s*(?:(?!https?:|file:)[a-z][\w+.-]*:\/\/|jms:|mailto:)/i.test(address)

export function readDefinitions(documents: ContractDocument[]): Definitions {
  const [main] = documents
  if (!isWsdl(main)) {
    throw defect(
      main,
      ROOT,
      `expected WSDL 1.1 definitions, got <${main.index.name(ROOT).written}> in "${main.index.namespace(ROOT)}"`
    )
  }
  const catalog = new Catalog(documents)
  const portTypes = new PortTypes(catalog)
  const addressingOf = addressingReader(documents)
  const bindings = new Map<Place | undefined, Binding>()
  for (const place of catalog.all('binding')) {
    const binding = readBinding(portTypes, place, addressingOf(place))
    if (binding !== undefined) bindings.set(place, binding)
  }

  const operations = [...bindings.values()].flatMap(binding => binding.operations)
  const disabled = [...bindings.values()].flatMap(binding => binding.disabled)
  if (operations.length === 0) {
    const [cause] = disabled
    throw cause === undefined
      ? defect(main, ROOT, 'there is no SOAP binding with an operation')
      : defect(cause.place.document, cause.place.element, cause.problem)
  }
  const warnings = disabled.map(
    ({ name, place, problem }) => `${place.document.label}: the operation "${name}" is disabled, as ${problem}`
  )

  const ports = catalog.all('service').flatMap(service =>
    children(service, 'port').flatMap((port): Port[] => {
      const place = catalog.find('binding', port, 'binding')
      const binding = bindings.get(place)
      if (binding === undefined) return []
      const address = attribute(child(port, 'address', '*'), 'location') ?? ''
      return [
        {
          service: attribute(service, 'name') ?? '',
          name: attribute(port, 'name') ?? '',
          address,
          isHttp: isHttpAddress(address),
          version: binding.version,
          addressing: addressingOf(port) ?? addressingOf(place!),
          operations: binding.operations
        }
      ]
    })
  )
  return { operations, ports, disabled: new Set(disabled.map(({ name }) => name)), warnings: [...new Set(warnings)] }
}
