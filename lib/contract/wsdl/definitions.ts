// Reads the operations of a WSDL 1.1.
import { isTrue, type SoapVersion } from '../../message/soap/namespaces.js'
import { formatName, type QName } from '../../message/xml/qname.js'
import { NONE, ROOT } from '../../message/xml/xml-index.js'
import { defect, WSDL, type ContractDocument } from './documents.js'

const BINDING_NAMESPACES: Record<SoapVersion, string> = {
  1.1: 'http://schemas.xmlsoap.org/wsdl/soap/',
  1.2: 'http://schemas.xmlsoap.org/wsdl/soap12/'
}
const ACTION_NAMESPACES = [
  'http://www.w3.org/2007/05/addressing/metadata',
  'http://www.w3.org/2006/05/addressing/wsdl',
  'http://schemas.xmlsoap.org/ws/2004/08/addressing'
]

export interface MessagePart {
  name: string
  element?: QName
  type?: QName
}

export interface BodyShape {
  /** The element around the parts, in the rpc style. */
  wrapper: QName | undefined
  parts: MessagePart[]
  encoded: boolean
  /** Its WS-Addressing action, stated or by the default pattern. */
  action: string
  isActionStated: boolean
}

/** One operation of one binding. */
export interface BoundOperation {
  name: string
  version: SoapVersion
  soapAction: string
  isActionRequired: boolean
  input: BodyShape
  output: BodyShape | undefined
  faults: Array<{ name: string; part: MessagePart }>
}

export const partName = (part: MessagePart): QName => part.element ?? { namespace: '', localName: part.name }

/** The children that the Body has. */
export const bodyElements = (shape: BodyShape): QName[] =>
  shape.wrapper === undefined ? shape.parts.map(partName) : [shape.wrapper]

interface Place {
  document: ContractDocument
  element: number
}

const attribute = ({ document, element }: Place, name: string): string | undefined =>
  document.index.attribute(element, name)?.trim()
const targetNamespace = ({ document }: Place): string => document.index.attribute(ROOT, 'targetNamespace') ?? ''
const children = ({ document, element }: Place, name: string, namespace = WSDL): Place[] =>
  document.index.children(element, namespace, name).map(child => ({ document, element: child }))
const child = (place: Place, name: string, namespace = WSDL): Place =>
  children(place, name, namespace)[0] ?? { document: place.document, element: NONE }

function reference(place: Place, name: string): QName | undefined {
  const written = attribute(place, name)
  if (written === undefined) return undefined
  const resolved = place.document.index.resolve(place.element, written)
  if (resolved === undefined) {
    throw defect(place.document, place.element, `the prefix of ${name}="${written}" is not bound to a namespace`)
  }
  return resolved
}

class Definitions {
  constructor(private readonly documents: ContractDocument[]) {}

  all(kind: string): Place[] {
    return this.documents.flatMap(document => children({ document, element: ROOT }, kind))
  }

  /** A reference with the wrong namespace is common, and harmless while only one definition has the name. */
  find(kind: string, from: Place, attributeName: string): Place {
    const written = attribute(from, attributeName) ?? ''
    const wanted = from.document.index.resolve(from.element, written)
    const named = this.all(kind).filter(place => attribute(place, 'name') === written.slice(written.indexOf(':') + 1))
    const found =
      named.find(place => targetNamespace(place) === wanted?.namespace) ?? (named.length === 1 ? named[0] : undefined)
    if (found === undefined) {
      throw defect(
        from.document,
        from.element,
        `the ${kind} "${wanted === undefined ? written : formatName(wanted)}" is not defined`
      )
    }
    return found
  }

  parts(use: Place): MessagePart[] {
    return children(this.find('message', use, 'message'), 'part').map(part => ({
      name: attribute(part, 'name') ?? '',
      element: reference(part, 'element'),
      type: reference(part, 'type')
    }))
  }

  operations(binding: Place): BoundOperation[] {
    const version = (['1.1', '1.2'] as const).find(
      candidate => child(binding, 'binding', BINDING_NAMESPACES[candidate]).element !== NONE
    )
    if (version === undefined) return []
    const portType = this.find('portType', binding, 'type')
    return children(binding, 'operation').flatMap(bound => this.#operation(binding, portType, bound, version))
  }

  #operation(binding: Place, portType: Place, bound: Place, version: SoapVersion): BoundOperation[] {
    const soap = BINDING_NAMESPACES[version]
    const name = attribute(bound, 'name') ?? ''
    const overloads = children(portType, 'operation').filter(place => attribute(place, 'name') === name)
    const abstract =
      overloads.find(place => attribute(child(place, 'input'), 'name') === attribute(child(bound, 'input'), 'name')) ??
      overloads.at(0)
    if (abstract === undefined) {
      throw defect(
        bound.document,
        bound.element,
        `the operation "${name}" is not in the portType "${attribute(portType, 'name')}"`
      )
    }
    // A notification has no request to dispatch.
    if (child(abstract, 'input').element === NONE) return []

    const settings = child(bound, 'operation', soap)
    const isRpc = (attribute(settings, 'style') ?? attribute(child(binding, 'binding', soap), 'style')) === 'rpc'
    const isOneWay = child(abstract, 'output').element === NONE

    const shape = (direction: 'input' | 'output'): BodyShape => {
      const use = child(abstract, direction)
      const usage = child(bound, direction)
      const mimeParts = children(child(usage, 'multipartRelated', '*'), 'part', '*')
      const body =
        [usage, ...mimeParts].map(place => child(place, 'body', soap)).find(place => place.element !== NONE) ??
        child(usage, 'body', soap)
      const listed = attribute(body, 'parts')?.split(/\s+/)
      const elsewhere = [
        ...children(usage, 'header', soap).filter(
          header => attribute(header, 'message')?.split(':').pop() === attribute(use, 'message')?.split(':').pop()
        ),
        ...mimeParts.flatMap(place => children(place, 'content', '*'))
      ].map(place => attribute(place, 'part'))
      const stated = ACTION_NAMESPACES.map(namespace =>
        use.document.index.attribute(use.element, 'Action', namespace)
      ).find(action => action)
      const suffix = direction === 'output' ? 'Response' : isOneWay ? '' : 'Request'
      return {
        wrapper: isRpc
          ? {
              namespace: attribute(body, 'namespace') ?? targetNamespace(portType),
              localName: direction === 'output' ? `${name}Response` : name
            }
          : undefined,
        parts: this.parts(use).filter(part => listed?.includes(part.name) ?? !elsewhere.includes(part.name)),
        encoded: attribute(body, 'use') === 'encoded',
        action: stated ?? defaultAction(portType, attribute(use, 'name') ?? name + suffix),
        isActionStated: stated !== undefined
      }
    }

    return [
      {
        name,
        version,
        soapAction: attribute(settings, 'soapAction') ?? '',
        isActionRequired: isTrue(attribute(settings, 'soapActionRequired') ?? 'true'),
        input: shape('input'),
        output: isOneWay ? undefined : shape('output'),
        faults: children(abstract, 'fault').flatMap(fault =>
          this.parts(fault).map(part => ({ name: attribute(fault, 'name') ?? part.name, part }))
        )
      }
    ]
  }
}

/** WS-Addressing Metadata, section 4.4.4. */
function defaultAction(portType: Place, messageName: string): string {
  const namespace = targetNamespace(portType)
  return [namespace.replace(/\/$/, ''), attribute(portType, 'name'), messageName].join(
    namespace.startsWith('urn:') ? ':' : '/'
  )
}

export function readOperations(documents: ContractDocument[]): BoundOperation[] {
  const [main] = documents
  if (!main.index.is(ROOT, WSDL, 'definitions')) {
    throw defect(
      main,
      ROOT,
      `expected WSDL 1.1 definitions, got <${main.index.name(ROOT).written}> in "${main.index.namespace(ROOT)}"`
    )
  }
  const definitions = new Definitions(documents)
  const operations = definitions.all('binding').flatMap(binding => definitions.operations(binding))
  if (operations.length === 0) throw defect(main, ROOT, 'there is no SOAP binding with an operation')
  return operations
}
