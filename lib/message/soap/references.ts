import { excerpt, refusal } from '../faults/refusals.js'
import { findPart } from '../mime/content-id.js'
import type { Part } from '../mime/part.js'
import { DOCUMENT, Element, NONE, ROOT } from '../xml/layout.js'
import type { XmlIndex } from '../xml/xml-index.js'
import { isEncodingNamespace, SOAP, XOP } from './namespaces.js'

const ENCODING_12 = SOAP['1.2'].encoding
const LONGEST_USUAL_NAMESPACE = 256

export function idOf(index: XmlIndex, element: number): string | undefined {
  return index.attribute(element, 'id', ENCODING_12) ?? index.attribute(element, 'id')
}

/** The id that an element points to, by SOAP 1.1's `href` or SOAP 1.2's `ref`. */
export function referenceOf(index: XmlIndex, element: number): string | undefined {
  if (index.firstAttribute(element) === index.afterAttributes(element) || index.hasChildren(element)) return undefined
  const href = index.attribute(element, 'href')
  const id =
    href?.startsWith('#') === true ? href.slice(1) : index.attribute(element, 'ref', ENCODING_12)?.replace(/^#/, '')
  return id !== undefined && index.text(element).trim() === '' ? id : undefined
}

/**
 * Follows `href` and `xop:Include` for one reading of a message. A few references can stand for a vast or endless
 * value, so each is charged the size of what it points to.
 */
export class References {
  #targets: Map<string, number | 'repeated'> | undefined
  #encoded: Map<number, boolean> | undefined
  readonly #open: number[] = []
  readonly #allowance: number
  #spent = 0

  constructor(
    private readonly index: XmlIndex,
    private readonly message: { readonly attachments: readonly Part[] },
    messageSize: number,
    private readonly maxDepth: number
  ) {
    this.#allowance = Math.max(1_048_576, 4 * messageSize)
  }

  /**
   * The element that this one stands for, or `NONE`. Where an href `mayBeData`, only an `encodingStyle` makes it a
   * reference.
   */
  target(element: number, mayBeData = false): number {
    const id = referenceOf(this.index, element)
    if (id === undefined || (mayBeData && !this.#isEncoded(element))) return NONE
    const target = (this.#targets ??= this.#findTargets()).get(id)
    if (typeof target === 'number') return target
    // In a literal message, an href that leads nowhere is just an attribute.
    if (target === undefined && !this.#isEncoded(element)) return NONE
    throw refusal(
      'InvalidReference',
      `The href "#${excerpt(id)}" matches ${target === undefined ? 'no element' : 'several elements'}`
    )
  }

  follow<T>(target: number, read: () => T): T {
    if (this.#open.includes(target)) throw refusal('InvalidReference', 'The href references form a cycle')
    this.checkDepth(this.#open.length)
    this.#charge(this.index.end(target) - this.index.cell(target, Element.Start))
    this.#open.push(target)
    const value = read()
    this.#open.pop()
    return value
  }

  checkDepth(depth: number): void {
    if (depth > this.maxDepth) {
      throw refusal('LimitExceeded', `The href references nest deeper than the depth limit of ${this.maxDepth}`)
    }
  }

  /** The attachment that is an element's content, by an `xop:Include` child. */
  included(element: number): Buffer | undefined {
    const { index } = this
    if (index.after(element) !== element + 2 || !index.is(element + 1, XOP, 'Include')) return undefined
    return this.attachment(index.attribute(element + 1, 'href') ?? '')
  }

  attachment(href: string): Buffer {
    const part = findPart(this.message.attachments, href)
    if (part === undefined) throw refusal('InvalidReference', `The message has no attachment "${excerpt(href)}"`)
    this.#charge(part.content.length)
    return part.content
  }

  /** A namespace is declared once, but a value repeats it for each name, and so would a reply made from the value. */
  chargeNamespace(namespace: string): void {
    if (namespace.length > LONGEST_USUAL_NAMESPACE) this.#charge(namespace.length, 'long namespace names')
  }

  #isEncoded(element: number): boolean {
    if (element === DOCUMENT) return false
    const { index } = this
    let isEncoded = this.#encoded?.get(element)
    if (isEncoded === undefined) {
      const style =
        index.attribute(element, 'encodingStyle', SOAP['1.1'].envelope) ??
        index.attribute(element, 'encodingStyle', SOAP['1.2'].envelope)
      isEncoded = style?.split(/\s+/).some(isEncodingNamespace) ?? this.#isEncoded(index.parent(element))
      ;(this.#encoded ??= new Map()).set(element, isEncoded)
    }
    return isEncoded
  }

  #charge(size: number, what = 'href references'): void {
    this.#spent += size
    if (this.#spent > this.#allowance) {
      throw refusal('LimitExceeded', `The ${what} expand past the limit of ${this.#allowance} bytes`)
    }
  }

  #findTargets(): Map<string, number | 'repeated'> {
    const targets = new Map<string, number | 'repeated'>()
    for (let element = ROOT; element < this.index.after(ROOT); element++) {
      const id = idOf(this.index, element)
      if (id !== undefined) targets.set(id, targets.has(id) ? 'repeated' : element)
    }
    return targets
  }
}
