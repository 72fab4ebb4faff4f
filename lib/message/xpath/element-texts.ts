import { decodeText } from '../xml/character-data.js'
import { DOCUMENT, Element, ROOT, Text } from '../xml/layout.js'
import type { XmlIndex } from '../xml/xml-index.js'
import { decodingSteps, elementEnd } from './leaves.js'
import type { Work } from './work.js'

/**
 * The string values of elements. Once these add up to more than the message, some are being read again, so all its text
 * is joined once and each value is cut from that.
 */
export class ElementTexts {
  #bytesRead = 0
  #whole: string | undefined
  /** For each element, where its text starts and ends in the whole. */
  #bounds: Int32Array | undefined

  constructor(
    private readonly index: XmlIndex,
    private readonly work: Work
  ) {}

  of(node: number): string {
    const { index } = this
    const element = node === DOCUMENT ? ROOT : node
    if (this.#whole === undefined) {
      this.#bytesRead += index.cell(element, Element.Close) - index.cell(element, Element.Content)
      if (this.#bytesRead <= index.bytes.length) return this.#append('', element, undefined)
      this.#bounds = new Int32Array(2 * index.after(DOCUMENT))
      this.#whole = this.work.once(() => this.#append('', ROOT, this.#bounds))
    }
    this.work.spend(6)
    return this.#whole.slice(this.#bounds![2 * element], this.#bounds![2 * element + 1])
  }

  #append(text: string, element: number, bounds: Int32Array | undefined): string {
    const { index } = this
    if (bounds !== undefined) bounds[2 * element] = text.length
    let position = index.cell(element, Element.Content)
    for (let child = element + 1, end = index.after(element); child < end; child = index.after(child)) {
      text = this.#append(text + this.#span(element, position, index.cell(child, Element.Start)), child, bounds)
      position = elementEnd(index, child, this.work)
    }
    text += this.#span(element, position, index.cell(element, Element.Close))
    if (bounds !== undefined) bounds[2 * element + 1] = text.length
    return text
  }

  #span(element: number, start: number, end: number): string {
    if (start === end) return ''
    const { bytes } = this.index
    const flags = this.index.cell(element, Element.Name)
    const text = (flags & Text.Encoded) === 0 ? bytes.toString('utf8', start, end) : decodeText(bytes, start, end)
    this.work.spend(decodingSteps(end - start, text, flags))
    return text
  }
}
