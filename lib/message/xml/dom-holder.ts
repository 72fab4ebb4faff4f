import { buildDom, type Dom } from './dom.js'
import type { HeapShare } from './heap-share.js'
import type { XmlIndex } from './xml-index.js'

/** Builds a message's document when it is needed, and holds it no longer than it must. */
export class DomHolder {
  #kept: Dom | undefined

  constructor(
    private readonly index: XmlIndex,
    private readonly share: HeapShare
  ) {}

  /** The app gets the same document, with any changes that it makes, until the request is over. */
  keep(): Dom {
    if (this.#kept !== undefined) return this.#kept
    const dom = (this.#kept = buildDom(this.index, this.share))
    this.share.hold(dom.size, () => {
      this.#kept = undefined
    })
    return dom
  }
}
