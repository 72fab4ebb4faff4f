// Reads the operations of one SOAP binding.
import { isTrue, type AddressingVersion, type SoapVersion } from '../../message/soap/namespaces.js'
import { formatName } from '../../message/xml/qname.js'
import { NONE } from '../../message/xml/layout.js'
import type { BodyShape, BoundOperation } from './definitions.js'
import { defect, missingImport, targetNamespace } from './documents.js'
import { attribute, byName, child, children, exists, localPart, type Catalog, type Place } from './place.js'
import { documentationOf, type AbstractOperation, type PortTypes, type Use } from './port-types.js'

const BINDING_NAMESPACES: Record<SoapVersion, string> = {
  1.1: 'http://schemas.xmlsoap.org/wsdl/soap/',
  1.2: 'http://schemas.xmlsoap.org/wsdl/soap12/'
}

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

/** Overloads are told apart by the names of their input and output, or else by their order. */
function overloadFor(bound: Place, siblings: Place[], overloads: AbstractOperation[]): AbstractOperation | undefined {
  if (overloads.length <= 1) return overloads.at(0)
  const agreeing = (candidates: AbstractOperation[], direction: 'input' | 'output'): AbstractOperation[] => {
    const name = attribute(child(bound, direction), 'name')
    const same = candidates.filter(candidate => candidate[direction]?.name === name)
    return same.length > 0 ? same : candidates
  }
  const candidates = agreeing(agreeing(overloads, 'input'), 'output')
  const inSamePlace = overloads[siblings.indexOf(bound)]
  return candidates.includes(inSamePlace) ? inSamePlace : candidates[0]
}

class BindingReader {
  readonly #soap: string
  readonly #name: string
  readonly #style: string | undefined
  readonly #portType: Place

  constructor(
    private readonly portTypes: PortTypes,
    private readonly binding: Place,
    private readonly version: SoapVersion,
    private readonly addressing: AddressingVersion | null
  ) {
    const { catalog } = portTypes
    this.#soap = BINDING_NAMESPACES[version]
    this.#name = attribute(binding, 'name') ?? ''
    // Microsoft's SOAP Toolkit puts a "binding" of its own first, and Mono mixes the two SOAP versions' namespaces.
    this.#style = [this.#soap, ...Object.values(BINDING_NAMESPACES)]
      .map(namespace => attribute(child(binding, 'binding', namespace), 'style'))
      .find(style => style !== undefined)
    const portType = catalog.find('portType', binding, 'type')
    if (portType === undefined) {
      throw defect(binding.document, binding.element, notDefined(catalog, 'portType', binding, 'type'))
    }
    this.#portType = portType
  }

  read(): Binding {
    const result: Binding = { version: this.version, operations: [], disabled: [] }
    const declared = this.portTypes.operations(this.#portType)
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
        const { input, dangling } = abstract
        // A notification has no request to dispatch.
        if (input === undefined) continue
        if (dangling === undefined) {
          result.operations.push(this.#operation(name, abstract, input, bound))
        } else {
          result.disabled.push({
            name,
            place: dangling,
            problem: notDefined(this.portTypes.catalog, 'message', dangling, 'message')
          })
        }
      }
    }
    return result
  }

  #operation(
    name: string,
    { output, faults, documentation }: AbstractOperation,
    input: Use,
    bound: Place
  ): BoundOperation {
    const settings = child(bound, 'operation', this.#soap)
    const isRpc = (attribute(settings, 'style') ?? this.#style) === 'rpc'
    return {
      name,
      binding: this.#name,
      version: this.version,
      addressing: this.addressing,
      documentation: documentation ?? documentationOf(bound),
      soapAction: attribute(settings, 'soapAction') ?? '',
      isActionRequired: isTrue(attribute(settings, 'soapActionRequired') ?? 'true'),
      input: this.#shape(input, child(bound, 'input'), isRpc ? name : undefined),
      output: output && this.#shape(output, child(bound, 'output'), isRpc ? `${name}Response` : undefined),
      faults
    }
  }

  /** `usage` is the binding's input or output. */
  #shape(use: Use, usage: Place, wrapper: string | undefined): BodyShape {
    const headers: BodyShape['headers'] = []
    const elsewhere: Array<string | undefined> = []
    let body = { ...usage, element: NONE }
    // The elements are children of `usage`, or else inside its MIME parts.
    const { document } = usage
    const end = exists(usage) ? document.index.after(usage.element) : NONE
    for (let element = usage.element + 1; element < end; element++) {
      const place = { document, element }
      if (document.index.is(element, this.#soap, 'body')) {
        if (!exists(body)) body = place
      } else if (document.index.is(element, this.#soap, 'header')) {
        const name = attribute(place, 'part')
        const part = this.portTypes.parts(place)?.find(one => one.name === name)
        const encoded = attribute(place, 'use') === 'encoded'
        if (part !== undefined) headers.push({ part, encoded, namespace: attribute(place, 'namespace') })
        if (localPart(attribute(place, 'message') ?? '') === use.message) elsewhere.push(name)
      } else if (document.index.localName(element) === 'content' && document.index.parent(element) !== usage.element) {
        elsewhere.push(attribute(place, 'part'))
      }
    }
    const listed = attribute(body, 'parts')?.split(/\s+/)
    return {
      wrapper:
        wrapper === undefined
          ? undefined
          : { namespace: attribute(body, 'namespace') ?? targetNamespace(this.#portType.document), localName: wrapper },
      parts: use.parts.filter(part => listed?.includes(part.name) ?? !elsewhere.includes(part.name)),
      headers,
      encoded: attribute(body, 'use') === 'encoded',
      action: use.action,
      isActionStated: use.isActionStated
    }
  }
}

/** Returns `undefined` if it is not a SOAP binding. */
export function readBinding(
  portTypes: PortTypes,
  place: Place,
  addressing: AddressingVersion | null
): Binding | undefined {
  const versionOf = (parent: Place, name: string): SoapVersion | undefined =>
    (['1.1', '1.2'] as const).find(version => exists(child(parent, name, BINDING_NAMESPACES[version])))
  const declared = versionOf(place, 'binding')
  // Mono declares every binding as SOAP 1.1, and shows the true version only in its operations.
  const version = declared === '1.1' ? (versionOf(child(place, 'operation'), 'operation') ?? declared) : declared
  return version && new BindingReader(portTypes, place, version, addressing).read()
}
