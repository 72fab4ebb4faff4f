import type { ValueReader } from './args.js'
import { isMandatory, mustUnderstandOf, roleOf, type Enveloped } from './header-rules.js'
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

  constructor(message: Enveloped & { values: () => ValueReader }, element: number) {
    const { index } = message
    this.namespace = index.namespace(element)
    this.localName = index.localName(element)
    this.mustUnderstand = isMandatory(mustUnderstandOf(message, element))
    this.role = roleOf(message, element)
    this.text = index.text(element)
    this.#element = element
    this.#values = message.values()
  }

  get value(): unknown {
    return this.#values.value(this.#element)
  }
}
