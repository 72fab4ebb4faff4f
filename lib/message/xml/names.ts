import { interned, isNcName } from './qname.js'

export interface Prefix {
  readonly text: string
}

/** An element or attribute name as written. */
export interface Name {
  readonly written: string
  readonly localName: string
  readonly prefix: Prefix
  /** For `xmlns` and `xmlns:*`, the prefix that the attribute binds. */
  readonly declares: Prefix | null
  /** Whether `{}[localName]` finds something, as it does for `constructor`. */
  readonly inherited: boolean
  /** In bytes. */
  readonly length: number
}

const MAX_SHARED_NAMES = 4096
/** As measured, with a prefix for each. */
const BYTES_PER_NAME = 300

/** The heap that an index's names take, unless they are few enough to be shared with other messages. */
export function heapOfNames(names: Name[]): number {
  return names.length > MAX_SHARED_NAMES ? names.length * BYTES_PER_NAME : 0
}

/** The names that a scanner has seen, by id. They are kept from message to message. */
export class NameTable {
  readonly names: Name[] = []
  #bytes = 0
  readonly #prefixes = new Map<string, Prefix>()

  /** A table that unusual messages have filled is replaced, so that it cannot grow for ever. */
  get isCrowded(): boolean {
    return this.names.length > MAX_SHARED_NAMES || this.#bytes > 262_144
  }

  /** Ends the table's use. Earlier indexes still hold its first names, and must not keep the rest alive. */
  retire(kept: number): void {
    this.names.length = kept
  }

  /** Returns the new name's id, or `undefined` if the bytes are not a qualified name. */
  add(bytes: Buffer, start: number, end: number): number | undefined {
    const length = end - start
    this.#bytes += length
    const written = bytes.toString('utf8', start, end)
    const colon = written.indexOf(':')
    const prefix = colon < 0 ? '' : written.slice(0, colon)
    const localName = interned(written.slice(colon + 1))
    if (!isNcName(localName) || (colon >= 0 && !isNcName(prefix))) return undefined

    const declares = written === 'xmlns' ? this.#prefix('') : prefix === 'xmlns' ? this.#prefix(localName) : null
    const inherited = localName in Object.prototype
    return this.names.push({ written, localName, prefix: this.#prefix(prefix), declares, inherited, length }) - 1
  }

  #prefix(text: string): Prefix {
    let prefix = this.#prefixes.get(text)
    if (prefix === undefined) this.#prefixes.set(text, (prefix = { text }))
    return prefix
  }
}
