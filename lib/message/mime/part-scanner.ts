// The rules of multipart/related (RFC 2387), for a body that is whole and for one that is still arriving.
import { refusal } from '../faults/refusals.js'
import { EMPTY } from '../http/body.js'
import type { MediaType } from '../http/media-type.js'
import { foldedId } from './content-id.js'
import { findDelimiter, undecidedFrom, type Window } from './delimiter.js'
import { contentCheck, malformed, MAX_HEADER_BYTES, readHead, type PartHead } from './part.js'

/** A part, and where it lies in the body. */
export interface Span {
  head: PartHead
  start: number
  contentStart: number
  end: number
}

export class PartScanner {
  readonly boundary: string
  readonly spans: Span[] = []
  /** Where the second part starts, once that is known. */
  secondStart: number | undefined
  /** The part that `start` names, or without that parameter the first. */
  root: Span | undefined
  /** Whether the closing delimiter has come. What follows it has no rules, and must not be pushed. */
  isClosed = false
  /** The bytes that have been pushed and not returned. In the end, they start with the closing delimiter. */
  held = EMPTY

  readonly #marker: Buffer
  readonly #rootId: string
  readonly #ids = new Set<string>()
  /** Where `held` lies in the body. */
  #offset = 0
  /** Where in `held` a part starts whose headers have yet to be read. */
  #headAt: number | undefined
  #check: ((piece: Buffer) => void) | undefined

  constructor(
    { parameters }: MediaType,
    private readonly maxParts: number
  ) {
    this.boundary = parameters.get('boundary') ?? ''
    if (this.boundary === '') throw malformed('the Content-Type has no boundary')
    this.#marker = Buffer.from(`--${this.boundary}`, 'latin1')
    this.#rootId = foldedId(parameters.get('start') ?? '')
  }

  /** Takes the next bytes, and returns those that have now passed every check. It throws at the first fault. */
  push(chunk: Buffer, isFinal = false): Buffer {
    const bytes = this.held.length === 0 ? chunk : Buffer.concat([this.held, chunk])
    const passed = this.#scan({ bytes, isFirst: this.#offset === 0, isFinal })
    this.held = bytes.subarray(passed)
    this.#offset += passed
    if (this.#headAt !== undefined) this.#headAt -= passed
    return bytes.subarray(0, passed)
  }

  #scan(window: Window): number {
    for (let passed = 0; ;) {
      let from = this.#headAt ?? 0
      const delimiter = findDelimiter(window, this.#marker, from)
      if (delimiter === undefined && window.isFinal) {
        const hasBegun = this.#headAt !== undefined || this.spans.length > 0
        throw malformed(hasBegun ? 'the closing boundary is missing' : 'the boundary does not occur in the body')
      }
      const end = delimiter?.start ?? Math.max(from, undecidedFrom(window, this.#marker))
      if (this.#headAt !== undefined) {
        if (delimiter === undefined && end - from <= MAX_HEADER_BYTES) return passed
        from += this.#open(window.bytes.subarray(from, end), this.#offset + from)
      }
      this.#check?.(window.bytes.subarray(from, end))
      passed = end
      if (delimiter === undefined) return passed
      if (this.spans.length > 0) this.spans.at(-1)!.end = this.#offset + end
      if (delimiter.isLast) {
        this.#close()
        return passed
      }
      if (this.spans.length === this.maxParts) {
        throw refusal('LimitExceeded', `The message has more parts than the parts limit of ${this.maxParts}`)
      }
      if (this.spans.length === 1) this.secondStart = this.#offset + delimiter.end
      this.#headAt = delimiter.end
    }
  }

  /** Returns the length of the part's headers. */
  #open(bytes: Buffer, start: number): number {
    const { head, length } = readHead(bytes)
    const { contentId } = head
    const span = { head, start, contentStart: start + length, end: Infinity }
    this.#headAt = undefined
    this.#check = contentCheck(head)
    if (contentId !== null && this.#ids.size === this.#ids.add(contentId).size) {
      throw malformed('two parts have one Content-ID')
    }
    if (this.#rootId === '') this.root ??= span
    else if (contentId !== null && foldedId(contentId) === this.#rootId) {
      // Even if one is spelled exactly so: a backend that is more forgiving might run the other.
      if (this.root !== undefined) throw malformed('"start" could name two parts')
      this.root = span
    }
    this.spans.push(span)
    return length
  }

  #close(): void {
    const [first] = this.spans
    if (first === undefined) throw malformed('there are no parts')
    if (this.root === undefined && first.head.contentId !== null) {
      throw malformed('no part has the Content-ID that "start" names')
    }
    this.isClosed = true
  }
}
