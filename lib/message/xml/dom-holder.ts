import { buildDom, type Dom } from './dom.js'
import type { HeapShare } from './heap-share.js'
import type { XmlIndex } from './xml-index.js'

/** There is at most one, however many requests wake in the same turn. */
let borrowed: { index: XmlIndex; dom: Dom } | undefined

function dropBorrowed(): void {
  borrowed = undefined
}

/** Builds a message's document when it is needed, and holds it no longer than it must. */
export class DomHolder {
  #kept: Dom | undefined

  constructor(
    private readonly index: XmlIndex,
    private readonly share: HeapShare
  ) {}

  /** For the kit's own XPath. The document is gone after this turn, so a request that waits for a backend has none. */
  borrow(): Dom {
    const { index } = this
    if (this.#kept !== undefined) return this.#kept
    if (borrowed?.index !== index) {
      dropBorrowed()
      borrowed = { index, dom: buildDom(index, this.share) }
      process.nextTick(dropBorrowed)
    }
    return borrowed.dom
  }

  /** For the app, which gets the same document, with any changes that it makes, until the request is over. */
  keep(): Dom {
    if (this.#kept !== undefined) return this.#kept
    const dom = (this.#kept = this.borrow())
    dropBorrowed()
    this.share.hold(dom.size, () => {
      this.#kept = undefined
    })
    return dom
  }
}
