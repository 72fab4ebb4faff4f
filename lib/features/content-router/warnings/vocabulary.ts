// The names and actions that a WSDL has.
import { Component } from '../../../contract/schema/component.js'
import { schemaSources } from '../../../contract/schema/sources.js'
import { bodyElements, partName, type BoundOperation } from '../../../contract/wsdl/definitions.js'
import type { ContractDocument } from '../../../contract/wsdl/documents.js'
import { XSD } from '../../../message/soap/namespaces.js'
import type { QName } from '../../../message/xml/qname.js'
import { PREDEFINED_PREFIXES } from '../../../message/xpath/wcf-functions.js'

export const isStandard = (namespace: string): boolean =>
  /^https?:\/\/(?:www\.w3\.org|schemas\.xmlsoap\.org|docs\.oasis-open\.org|schemas\.microsoft\.com)\//.test(namespace)

export class Vocabulary {
  readonly actions = new Set<string>()
  /** What a request's Body may start with. */
  readonly bodyElements: QName[] = []
  /** Every element, at any depth. */
  readonly elements: QName[] = []
  /** The namespaces whose elements are all known. */
  readonly namespaces = new Set<string>()
  /** Whether a message may hold elements that the WSDL does not name. */
  isOpen = false

  constructor(documents: ContractDocument[], operations: BoundOperation[]) {
    for (const { soapAction, input } of operations) {
      this.actions.add(soapAction).add(input.action)
      this.bodyElements.push(...bodyElements(input).slice(0, 1))
      this.elements.push(...bodyElements(input), ...input.parts.map(partName))
      for (const { part, namespace = '' } of input.headers) {
        this.elements.push(partName(part), part.element ?? { namespace, localName: part.name })
      }
      if (input.wrapper !== undefined) this.namespaces.add(input.wrapper.namespace)
      this.isOpen ||= input.encoded || input.parts.some(({ type }) => type?.localName === 'anyType')
    }
    for (const source of schemaSources(documents)) {
      // Every WCF service has this schema, with an anyType that few of them use.
      if (source.namespace === PREDEFINED_PREFIXES.ser) continue
      this.namespaces.add(source.namespace)
      const { index } = source.document
      for (let row = source.element; row < index.after(source.element); row++) {
        if (index.namespace(row) === XSD) this.#read(new Component(source, row))
      }
    }
    const imported = documents.flatMap(({ index, imports }) =>
      imports.map(({ element }) => index.attribute(element, 'namespace') ?? '')
    )
    this.isOpen ||= imported.some(other => other !== '' && !this.namespaces.has(other) && !isStandard(other))
    this.namespaces.delete('')
  }

  #read(component: Component): void {
    if (component.kind === 'any') this.isOpen = true
    if (component.kind !== 'element' || component.attribute('name') === undefined) return
    this.elements.push(component.name)
    const type = component.reference('type')
    this.isOpen ||=
      type === undefined ? component.child('complexType', 'simpleType') === undefined : type.localName === 'anyType'
  }
}
