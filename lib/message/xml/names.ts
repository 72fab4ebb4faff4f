import { randomInt } from 'node:crypto'
import { interned, isNcName } from './qname.js'

export const UNBOUND = -1
export const NO_NAMESPACE_ID = 0
export const XML_NAMESPACE_ID = 1
export const XMLNS_NAMESPACE_ID = 2

/** A namespace prefix, and the id of the URI it is bound to at the scanner's position. */
export interface Prefix {
  readonly text: string
  binding: number
}

/** An element or attribute name as written. */
export class Name {
  /** The element name that came next last time. Messages repeat themselves, so the scanner tries it first. */
  follower: Name = this
  /** Whether `{}[localName]` finds something, as it does for `constructor`. */
  readonly inherited: boolean
  readonly length: number
  /** The name and ">" in groups of four bytes, and the last four of them, for quick comparison. */
  readonly words: number[]
  readonly firstWord: number
  readonly lastWord: number

  constructor(
    readonly id: number,
    readonly written: string,
    readonly localName: string,
    readonly prefix: Prefix,
    /** For `xmlns` and `xmlns:*`, the prefix that the attribute binds. */
    readonly declares: Prefix | null,
    readonly offset: number,
    readonly sameHash: Name | undefined
  ) {
    this.inherited = localName in Object.prototype
    const tag = Buffer.from(`${written}>`)
    this.length = tag.length - 1
    this.words = Array.from({ length: tag.length >> 2 }, (_, i) => tag.readInt32LE(4 * i))
    this.firstWord = this.words[0] ?? 0
    this.lastWord = tag.length < 4 ? 0 : tag.readInt32LE(tag.length - 4)
  }
}

// Unknown to callers, so that they cannot prepare names that collide.
const HASH_SEED = randomInt(2 ** 30)

const MAX_SHARED_NAMES = 4096
/** As measured, with a prefix for each. */
const BYTES_PER_NAME = 300

/** The heap that an index's names take, unless they are few enough to be shared with other messages. */
export function heapOfNames(names: Name[]): number {
  return names.length > MAX_SHARED_NAMES ? names.length * BYTES_PER_NAME : 0
}

/** Makes each distinct name once, and keeps it from message to message. */
export class NameTable {
  readonly names: Name[] = []
  /** The bytes of every name, end to end. */
  #pool = new Uint8Array(4096)
  #used = 0
  readonly #byHash = new Map<number, Name>()
  readonly #prefixes = new Map<string, Prefix>([
    ['', { text: '', binding: NO_NAMESPACE_ID }],
    ['xml', { text: 'xml', binding: XML_NAMESPACE_ID }]
  ])

  readonly first = this.intern(Buffer.from('Envelope'), 0, 8)!

  /** A table that unusual messages have filled is replaced, so that it cannot grow for ever. */
  get isCrowded(): boolean {
    return this.names.length > MAX_SHARED_NAMES || this.#used > 262_144
  }

  /** Ends the table's use. Earlier indexes still hold its first names, and must not keep the rest alive through them. */
  retire(kept: number): void {
    this.names.length = kept
    for (const name of this.names) name.follower = name
  }

  isAt({ offset, length }: Name, bytes: Buffer, start: number): boolean {
    if (start + length > bytes.length) return false
    const pool = this.#pool
    for (let i = 0; i < length; i++) if (pool[offset + i] !== bytes[start + i]) return false
    return true
  }

  /** Returns `undefined` if the bytes are not a qualified name. */
  intern(bytes: Buffer, start: number, end: number): Name | undefined {
    let hash = HASH_SEED
    for (let i = start; i < end; i++) {
      hash = Math.imul(hash ^ bytes[i], 0x2c1b3c6d)
      hash ^= hash >>> 15
    }
    hash &= 0x3fffffff
    const head = this.#byHash.get(hash)
    for (let name = head; name !== undefined; name = name.sameHash) {
      if (name.length === end - start && this.isAt(name, bytes, start)) return name
    }
    const added = this.#add(bytes, start, end, head)
    if (added !== undefined) this.#byHash.set(hash, added)
    return added
  }

  #add(bytes: Buffer, start: number, end: number, sameHash: Name | undefined): Name | undefined {
    const written = bytes.toString('utf8', start, end)
    const colon = written.indexOf(':')
    const prefix = colon < 0 ? '' : written.slice(0, colon)
    const localName = interned(written.slice(colon + 1))
    if (!isNcName(localName) || (colon >= 0 && !isNcName(prefix))) return undefined

    const declares = written === 'xmlns' ? this.#prefix('') : prefix === 'xmlns' ? this.#prefix(localName) : null
    const name = new Name(this.names.length, written, localName, this.#prefix(prefix), declares, this.#used, sameHash)
    if (this.#used + name.length > this.#pool.length) {
      const grown = new Uint8Array((this.#used + name.length) * 2)
      grown.set(this.#pool)
      this.#pool = grown
    }
    for (let i = start; i < end; i++) this.#pool[this.#used++] = bytes[i]
    this.names.push(name)
    return name
  }

  #prefix(text: string): Prefix {
    let prefix = this.#prefixes.get(text)
    if (prefix === undefined) this.#prefixes.set(text, (prefix = { text, binding: UNBOUND }))
    return prefix
  }
}
