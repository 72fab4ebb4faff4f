import type { XmlIndex } from '../xml/xml-index.js'
import type { ValueReader } from './args.js'
import { isTrue, SOAP, type SoapVersion } from './namespaces.js'
import type { HeaderBlock } from './types.js'

/** A class, because object literals with getters are slow to make and keep their message alive for long. */
export class Block implements HeaderBlock {
  readonly namespace: string
  readonly localName: string
  readonly mustUnderstand: boolean
  readonly role: string | null
  readonly text: string
  readonly #element: number
  readonly #values: ValueReader

  constructor(message: { index: XmlIndex; version: SoapVersion | null; values: () => ValueReader }, element: number) {
    const { index } = message
    const soap = SOAP[message.version!]
    this.namespace = index.namespace(element)
    this.localName = index.localName(element)
    this.mustUnderstand = isTrue(index.attribute(element, 'mustUnderstand', soap.envelope))
    this.role = index.attribute(element, soap.roleAttribute, soap.envelope)?.trim() || null
    this.text = index.text(element)
    this.#element = element
    this.#values = message.values()
  }

  get value(): unknown {
    return this.#values.value(this.#element)
  }
}
