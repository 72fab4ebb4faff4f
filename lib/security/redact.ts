import { unescape } from 'node:querystring'
import type { HttpHeaders } from '../message/http/headers.js'
import { isPlainObject } from '../platform/options/check.js'
import { JsonMasker, OPEN, standingOf, type Standing } from './masking/mask-json.js'
import { MarkupMasker, MASK, type Names } from './masking/mask-markup.js'
import { simplify, suggestsSecret } from './masking/secret-names.js'

const DEEPEST_VALUE = 32

/** Masks secrets, by their names, in what is about to be logged. */
export class Redactor implements Names {
  readonly #listed: Set<string>
  readonly #shown: Set<string>

  /** A name in both lists is masked. */
  constructor(listed: string[], shown: string[] = []) {
    this.#listed = new Set(listed.map(simplify))
    this.#shown = new Set(shown.map(simplify))
  }

  isListed(name: string): boolean {
    return this.#listed.size > 0 && this.#listed.has(simplify(name))
  }

  isShown(name: string): boolean {
    return this.#shown.size > 0 && this.#shown.has(simplify(name))
  }

  isSecret(name: string): boolean {
    return this.isListed(name) || (suggestsSecret(name) && !this.isShown(name))
  }

  headers(headers: HttpHeaders): HttpHeaders {
    const present = Object.entries(headers).filter(([, value]) => value !== undefined)
    return Object.fromEntries(
      present.map(([name, value]) => [
        name,
        this.isSecret(name) ? MASK : /^(?:referer|location)$/i.test(name) ? this.url(String(value)) : value
      ])
    )
  }

  url(url: string): string {
    return url.replace(/([?&;])([^=?&;]*)=[^&;]*/g, (pair, separator: string, name: string) =>
      this.isSecret(name) || this.isSecret(unescape(name)) ? `${separator}${name}=${MASK}` : pair
    )
  }

  /** A copy of plain data. What contains itself, or cannot be read, is masked too. */
  value(value: unknown): unknown {
    try {
      return this.#member(value, OPEN, [])
    } catch {
      return MASK
    }
  }

  xml(text: string): string {
    return new MarkupMasker(this).mask(text)
  }

  /** `name` is what the text stands for, such as an operation. */
  json(text: string, name?: string): string {
    return new JsonMasker(this, inner => this.#text(inner), text).mask(name)
  }

  #text(text: string): string {
    if (/^\s*(?:\[\s*)*\{\s*"/.test(text)) return this.json(text)
    return text.includes('<') ? this.xml(text) : this.url(text)
  }

  #member(value: unknown, standing: Standing, holders: unknown[]): unknown {
    if (standing.isListed || holders.includes(value) || holders.length > DEEPEST_VALUE) return MASK
    const inner = [...holders, value]
    if (Array.isArray(value)) return value.map(item => this.#member(item, standing, inner))
    if (!isPlainObject(value)) return standing.isHidden ? MASK : value
    return Object.fromEntries(
      Object.entries(value).map(([name, member]) => [
        name,
        this.#member(member, standingOf(this, name, standing), inner)
      ])
    )
  }
}
