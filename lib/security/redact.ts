// Masks secrets. It reads text and not a parsed message, because broken messages hold passwords too.
import type { HttpHeaders } from '../message/http/headers.js'
import { isPlainObject } from '../platform/options/check.js'

const MASK = '***'
const SECRET =
  /pass(?:word|wd|phrase|code)|pwd|secret|token|cookie|signature|credential|authorization|(?:api|access|private|session|license|subscription)key|sessionid|hmac|^(?:pass|pin|sig|nonce|auth)$/

/** The local part of a name, without case or punctuation. */
const simplify = (name: string): string =>
  name
    .slice(Math.max(name.lastIndexOf(':'), name.lastIndexOf('}')) + 1)
    .toLowerCase()
    .replace(/[-_.\s]/g, '')

// XML is often nested in XML as escaped text.
const TAG = /(<|&lt;)(\/?)([^\s<>/&"'=]+)/g
const REST_OF_TAG = /(?:"[^"<]*"|'[^'<]*'|(?!&gt;)[^<>"'])*(?:>|&gt;)/y
const KEY_THEN_VALUE = /(>([^<>]{1,100})<\/(?:[\w.-]+:)?(?:key|name)>\s*<(?:[\w.-]+:)?value[^<>]*>)[^<]*/gi
const ASSIGNMENT = /(?<![\w:.-])([\w:.-]+)(?:\s*=\s*|"\s*:\s*)/g
const ASSIGNED_VALUE = /"[^"]*"?|'[^']*'?|&quot;[^]*?(?:&quot;|$)|[^\s<>"]*/y

export class Redactor {
  readonly #extra: Set<string>

  constructor(extraNames: string[]) {
    this.#extra = new Set(extraNames.map(simplify))
  }

  isSecret(name: string): boolean {
    const simple = simplify(name)
    // A UsernameToken is only the wrapper of a Password, and the user's name is worth having.
    return this.#extra.has(simple) || (SECRET.test(simple) && simple !== 'usernametoken')
  }

  headers(headers: HttpHeaders): HttpHeaders {
    const present = Object.entries(headers).filter(([, value]) => value !== undefined)
    return Object.fromEntries(
      present.map(([name, value]) => [
        name,
        this.isSecret(name) ? MASK : /^(?:referer|location)$/.test(name) ? this.url(String(value)) : value
      ])
    )
  }

  url(url: string): string {
    return url.replace(/([?&;])([^=?&;]*)=[^&;]*/g, (pair, separator: string, name: string) =>
      this.isSecret(name) ? `${separator}${name}=${MASK}` : pair
    )
  }

  value(value: unknown): unknown {
    if (Array.isArray(value)) return value.map(item => this.value(item))
    if (!isPlainObject(value)) return value
    return Object.fromEntries(
      Object.entries(value).map(([name, member]) => [name, this.isSecret(name) ? MASK : this.value(member)])
    )
  }

  xml(text: string): string {
    // UTF-16 that was read as something else has a NUL between its letters.
    return this.#assignments(this.#elements(this.#pairs(text.replaceAll('\0', ''))))
  }

  /** Maps and parameter lists put the name in one place and the value in the next. */
  #pairs(text: string): string {
    return text
      .replace(KEY_THEN_VALUE, (pair, head: string, key: string) => (this.isSecret(key) ? head + MASK : pair))
      .replace(/<[^<>]*/g, tag =>
        this.#hasSecretLabel(tag) ? tag.replace(/(\svalue\s*=\s*)(?:"[^"]*"?|'[^']*'?)/gi, `$1"${MASK}"`) : tag
      )
  }

  /** As in <Parameter name="password">. */
  #hasSecretLabel(tag: string): boolean {
    const label = /\s(?:name|key)\s*=\s*["']([^"']*)/i.exec(tag)?.[1]
    return label !== undefined && this.isSecret(label)
  }

  #elements(text: string): string {
    let output = ''
    let copied = 0
    TAG.lastIndex = 0
    for (let match = TAG.exec(text); match !== null; match = TAG.exec(text)) {
      const [, opener, slash, name] = match
      const nameEnd = (REST_OF_TAG.lastIndex = TAG.lastIndex)
      const rest = REST_OF_TAG.exec(text.length - nameEnd > 2000 ? text.slice(0, nameEnd + 2000) : text)?.[0] ?? ''
      if (!this.isSecret(name) && !this.#hasSecretLabel(rest)) continue

      // An end tag that nothing opened still says what the text before it was.
      const start = slash === '' ? nameEnd + rest.length : Math.max(copied, text.lastIndexOf('>', match.index) + 1)
      const end =
        slash !== '' ? match.index : /\/(?:>|&gt;)$/.test(rest) ? start : endOfElement(text, start, opener, name)
      if (end <= start) continue
      output += text.slice(copied, start) + MASK
      copied = end
      TAG.lastIndex = end + opener.length
    }
    return output + text.slice(copied)
  }

  #assignments(text: string): string {
    let output = ''
    let copied = 0
    ASSIGNMENT.lastIndex = 0
    for (let match = ASSIGNMENT.exec(text); match !== null; match = ASSIGNMENT.exec(text)) {
      if (match[1].startsWith('xmlns') || !this.isSecret(match[1])) continue
      ASSIGNED_VALUE.lastIndex = ASSIGNMENT.lastIndex
      const quote = /^(?:["']|&quot;)?/.exec(ASSIGNED_VALUE.exec(text)![0])![0]
      output += text.slice(copied, ASSIGNMENT.lastIndex) + quote + MASK + quote
      copied = ASSIGNMENT.lastIndex = ASSIGNED_VALUE.lastIndex
    }
    return output + text.slice(copied)
  }
}

/** Where an element's end tag starts. If it has none, everything that follows may be its content. */
function endOfElement(text: string, start: number, opener: string, name: string): number {
  const tokens = /<!\[CDATA\[[^]*?(?:\]\]>|$)|<!--[^]*?(?:-->|$)|(<|&lt;)(\/?)([^\s<>/&"'=]+)/g
  tokens.lastIndex = start
  let depth = 1
  for (let match = tokens.exec(text); match !== null; match = tokens.exec(text)) {
    if (match[1] !== opener || match[3] !== name) continue
    depth += match[2] === '' ? 1 : -1
    if (depth === 0) return match.index
  }
  return text.length
}
