/** Where base64 made of a binary value starts and ends in markup. */
type Span = readonly [start: number, end: number]

/** Beside the class, whose members are public. */
const binaries = new WeakMap<Xml, Span[]>()

/** Markup. It is a class so that no string, and no parsed JSON, can pass for it. */
export class Xml {
  readonly #markup: string

  constructor(markup: string) {
    this.#markup = markup
  }

  toString(): string {
    return this.#markup
  }
}

export type XmlValue =
  Xml | string | number | bigint | boolean | Date | Uint8Array | null | undefined | readonly XmlValue[]

const ESCAPES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&apos;',
  '\r': '&#13;',
  '\n': '&#10;',
  '\t': '&#9;'
}
const FORBIDDEN = /[^\t\n\r\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu
const NEEDS_CARE = /[^\x20\x21\x23-\x25\x28-\x3B\x3D\x3F-\uD7FF]/

const codePointOf = (character: string): string =>
  `U+${character.codePointAt(0)!.toString(16).toUpperCase().padStart(4, '0')}`

function escapeWith(pattern: RegExp, text: string): string {
  if (!NEEDS_CARE.test(text)) return text
  const forbidden = text.match(FORBIDDEN)
  if (forbidden !== null) throw new TypeError(`XML cannot hold the character ${codePointOf(forbidden[0])}`)
  return text.replace(pattern, character => ESCAPES[character])
}

/** Safe in element content and in an attribute value with either kind of quotes. */
export const escape = (text: string): string => escapeWith(/[&<>"'\r\n\t]/g, text)
export const escapeContent = (text: string): string => escapeWith(/[&<>\r]/g, text)

/** Spells out the characters that XML cannot hold, for text that must be written whatever it has in it. */
export const printable = (text: string): string => text.replace(FORBIDDEN, codePointOf)

/** A value's text in XML Schema's notation, or `undefined` if it is not a single value. */
export function scalarText(value: unknown): string | undefined {
  switch (typeof value) {
    case 'string':
      return value
    case 'number':
      return value === Infinity ? 'INF' : value === -Infinity ? '-INF' : String(value)
    case 'bigint':
    case 'boolean':
      return String(value)
  }
  if (value instanceof Date) return value.toISOString()
  return value instanceof Uint8Array
    ? Buffer.from(value.buffer, value.byteOffset, value.length).toString('base64')
    : undefined
}

/** `offset` is where the text will stand in the markup. */
function interpolate(value: unknown, offset: number, spans: Span[]): string {
  if (value instanceof Xml) {
    for (const [start, end] of binaries.get(value) ?? []) spans.push([offset + start, offset + end])
    return value.toString()
  }
  if (value === null || value === undefined) return ''
  if (Array.isArray(value)) {
    return value.reduce<string>((markup, item) => markup + interpolate(item, offset + markup.length, spans), '')
  }
  const text = scalarText(value)
  if (text === undefined) {
    throw new TypeError(
      `xml: expected text, a number, a boolean, a Date, a Buffer, xml or an array of them, got ${typeof value}`
    )
  }
  if (!(value instanceof Uint8Array)) return escape(text)
  if (text !== '') spans.push([offset, offset + text.length])
  return text
}

/**
 * Builds markup. What is interpolated is escaped, unless it is `xml` itself.
 *
 * @example
 * xml`<Names xmlns="urn:people">${names.map(name => xml`<Name>${name}</Name>`)}</Names>`
 */
export function xml(strings: TemplateStringsArray, ...values: XmlValue[]): Xml {
  if (typeof strings !== 'object' || !('raw' in strings)) {
    throw new TypeError('xml: expected to be used as a template tag, as in xml`<a>${text}</a>`')
  }
  let markup = strings[0]
  const spans: Span[] = []
  for (let i = 0; i < values.length; i++) markup += interpolate(values[i], markup.length, spans) + strings[i + 1]
  const result = new Xml(markup)
  if (spans.length > 0) binaries.set(result, spans)
  return result
}

/** Takes a string as markup, unescaped. Never give it a caller's text. */
xml.raw = (markup: string): Xml => {
  if (typeof markup !== 'string') throw new TypeError(`xml.raw: expected a string, got ${typeof markup}`)
  return new Xml(markup)
}

/** Takes the bytes that are an element's content, and returns markup to stand for them, or `undefined` for base64. */
export type BinarySink = (content: Uint8Array, contentType?: string) => string | undefined

const SECTION_OR_START_TAG =
  /<!\[CDATA\[[^]*?\]\]>|<!--[^]*?-->|<\?[^]*?\?>|(<[^/!?](?:[^>"']|"[^"]*"|'[^']*')*(?<!\/)>)\s*/g
const END_TAG = /\s*(?=<\/)/y

/** The markup, with each interpolated Buffer that is the whole content of an element given to `sink`. */
export function markupWith(content: Xml, sink: BinarySink | undefined): string {
  const markup = content.toString()
  const spans = sink && binaries.get(content)
  if (spans === undefined) return markup
  const ends = new Map(spans)
  let written = ''
  let position = 0
  for (const { 0: token, 1: tag, index } of markup.matchAll(SECTION_OR_START_TAG)) {
    const end = ends.get(index + token.length)
    if (tag === undefined || end === undefined) continue
    END_TAG.lastIndex = end
    if (!END_TAG.test(markup)) continue
    const contentType = /\s[^\s:=]+:contentType\s*=\s*["']([^"'&]*)["']/.exec(tag)?.[1]
    const replacement = sink!(Buffer.from(markup.slice(index + token.length, end), 'base64'), contentType)
    if (replacement === undefined) continue
    written += markup.slice(position, index + tag.length) + replacement
    position = END_TAG.lastIndex
  }
  return written + markup.slice(position)
}
