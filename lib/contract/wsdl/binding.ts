// Reads the operations of one SOAP binding.
import { isTrue, type AddressingVersion, type SoapVersion } from '../../message/soap/namespaces.js'
import { formatName } from '../../message/xml/qname.js'
import type { BodyShape, BoundOperation, MessagePart } from './definitions.js'
import { defect, missingImport, targetNamespace } from './documents.js'
import { attribute, byName, child, children, exists, localPart, reference, type Catalog, type Place } from './place.js'

const BINDING_NAMESPACES: Record<SoapVersion, string> = {
  1.1: 'http://schemas.xmlsoap.org/wsdl/soap/',
  1.2: 'http://schemas.xmlsoap.org/wsdl/soap12/'
}
const ACTION_NAMESPACES = [
  'http://www.w3.org/2007/05/addressing/metadata',
  'http://www.w3.org/2006/05/addressing/wsdl',
  'http://schemas.xmlsoap.org/ws/2004/08/addressing'
]

export interface Binding {
  version: SoapVersion
  operations: BoundOperation[]
  /** The operations that name a message which is not defined. */
  disabled: Array<{ name: string; place: Place; problem: string }>
}

function notDefined(catalog: Catalog, kind: string, from: Place, attributeName: string): string {
  const written = attribute(from, attributeName) ?? ''
  const wanted = from.document.index.resolve(from.element, written)
  return `the ${kind} "${wanted === undefined ? written : formatName(wanted)}" is not defined${missingImport(catalog.documents, wanted?.namespace)}`
}

/** WS-Addressing Metadata, section 4.4.4. */
function defaultAction(portType: Place, messageName: string): string {
  const namespace = targetNamespace(portType.document)
  return [namespace.replace(/\/$/, ''), attribute(portType, 'name'), messageName].join(
    namespace.startsWith('urn:') ? ':' : '/'
  )
}

/** Overloads are told apart by the names of their input and output, or else by their order. */
function overloadFor(bound: Place, siblings: Place[], overloads: Place[]): Place | undefined {
  const agreeing = (candidates: Place[], direction: string): Place[] => {
    const name = attribute(child(bound, direction), 'name')
    const same = candidates.filter(place => attribute(child(place, direction), 'name') === name)
    return same.length > 0 ? same : candidates
  }
  const candidates = overloads.length > 1 ? agreeing(agreeing(overloads, 'input'), 'output') : overloads
  const inSamePlace = overloads[siblings.indexOf(bound)]
  return candidates.includes(inSamePlace) ? inSamePlace : candidates.at(0)
}

function documentationOf(place: Place): string | undefined {
  return place.document.index.text(child(place, 'documentation').element).trim() || undefined
}

class BindingReader {
  readonly #soap: string
  readonly #style: string | undefined
  readonly #portType: Place

  constructor(
    private readonly catalog: Catalog,
    private readonly binding: Place,
    private readonly version: SoapVersion,
    private readonly addressing: AddressingVersion | null
  ) {
    this.#soap = BINDING_NAMESPACES[version]
    this.#style = attribute(child(binding, 'binding', this.#soap), 'style')
    const portType = catalog.find('portType', binding, 'type')
    if (portType === undefined) {
      throw defect(binding.document, binding.element, notDefined(catalog, 'portType', binding, 'type'))
    }
    this.#portType = portType
  }

  read(): Binding {
    const result: Binding = { version: this.version, operations: [], disabled: [] }
    const declared = byName(children(this.#portType, 'operation'))
    for (const [name, siblings] of byName(children(this.binding, 'operation'))) {
      for (const bound of siblings) {
        const abstract = overloadFor(bound, siblings, declared.get(name) ?? [])
        if (abstract === undefined) {
          throw defect(
            bound.document,
            bound.element,
            `the operation "${name}" is not in the portType "${attribute(this.#portType, 'name')}"`
          )
        }
        // A notification has no request to dispatch.
        if (!exists(child(abstract, 'input'))) continue
        const place = ['input', 'output', 'fault']
          .flatMap(kind => children(abstract, kind))
          .find(use => this.catalog.find('message', use, 'message') === undefined)
        if (place === undefined) result.operations.push(this.#operation(name, abstract, bound))
        else result.disabled.push({ name, place, problem: notDefined(this.catalog, 'message', place, 'message') })
      }
    }
    return result
  }

  #parts(use: Place): MessagePart[] {
    const message = this.catalog.find('message', use, 'message')
    return (message === undefined ? [] : children(message, 'part')).map(part => ({
      name: attribute(part, 'name') ?? '',
      element: reference(part, 'element'),
      type: reference(part, 'type')
    }))
  }

  #operation(name: string, abstract: Place, bound: Place): BoundOperation {
    const settings = child(bound, 'operation', this.#soap)
    const isRpc = (attribute(settings, 'style') ?? this.#style) === 'rpc'
    const isOneWay = !exists(child(abstract, 'output'))
    const shape = (direction: 'input' | 'output', wrapper: string, defaultName: string): BodyShape =>
      this.#shape(child(abstract, direction), child(bound, direction), isRpc ? wrapper : undefined, defaultName)
    return {
      name,
      binding: attribute(this.binding, 'name') ?? '',
      version: this.version,
      addressing: this.addressing,
      documentation: documentationOf(abstract) ?? documentationOf(bound),
      soapAction: attribute(settings, 'soapAction') ?? '',
      isActionRequired: isTrue(attribute(settings, 'soapActionRequired') ?? 'true'),
      input: shape('input', name, isOneWay ? name : `${name}Request`),
      output: isOneWay ? undefined : shape('output', `${name}Response`, `${name}Response`),
      faults: children(abstract, 'fault').flatMap(fault =>
        this.#parts(fault).map(part => ({ name: attribute(fault, 'name') ?? part.name, part }))
      )
    }
  }

  /** `use` is the portType's input or output, and `usage` the binding's. */
  #shape(use: Place, usage: Place, wrapper: string | undefined, defaultName: string): BodyShape {
    const mimeParts = children(child(usage, 'multipartRelated', '*'), 'part', '*')
    const inside = (name: string): Place[] => [usage, ...mimeParts].flatMap(place => children(place, name, this.#soap))
    const body = inside('body').at(0) ?? child(usage, 'body', this.#soap)
    const headers = inside('header')
    const listed = attribute(body, 'parts')?.split(/\s+/)
    const messageOf = (place: Place): string => localPart(attribute(place, 'message') ?? '')
    const elsewhere = [
      ...headers.filter(header => messageOf(header) === messageOf(use)),
      ...mimeParts.flatMap(place => children(place, 'content', '*'))
    ].map(place => attribute(place, 'part'))
    const stated = ACTION_NAMESPACES.map(namespace => attribute(use, 'Action', namespace)).find(action => action)
    const namespace = attribute(body, 'namespace') ?? targetNamespace(this.#portType.document)
    return {
      wrapper: wrapper === undefined ? undefined : { namespace, localName: wrapper },
      parts: this.#parts(use).filter(part => listed?.includes(part.name) ?? !elsewhere.includes(part.name)),
      headers: headers.flatMap(header =>
        this.#parts(header)
          .filter(({ name }) => name === attribute(header, 'part'))
          .map(part => ({
            part,
            encoded: attribute(header, 'use') === 'encoded',
            namespace: attribute(header, 'namespace')
          }))
      ),
      encoded: attribute(body, 'use') === 'encoded',
      action: stated ?? defaultAction(this.#portType, attribute(use, 'name') ?? defaultName),
      isActionStated: stated !== undefined
    }
  }
}

/** Returns `undefined` if it is not a SOAP binding. */
export function readBinding(catalog: Catalog, place: Place, addressing: AddressingVersion | null): Binding | undefined {
  const version = (['1.1', '1.2'] as const).find(one => exists(child(place, 'binding', BINDING_NAMESPACES[one])))
  return version && new BindingReader(catalog, place, version, addressing).read()
}
