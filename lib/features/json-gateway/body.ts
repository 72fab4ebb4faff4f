// Reads a request's body as JSON.
import { refusal } from '../../message/faults/refusals.js'
import { headerText, type HttpHeaders } from '../../message/http/headers.js'
import { charsetOf, parseMediaType } from '../../message/http/media-type.js'

const decoder = new TextDecoder('utf-8', { fatal: true })
const [QUOTE, COLON, BACKSLASH] = Buffer.from('":\\')

/** A type is required even of an empty body, as a page of any origin can have a browser post without one. */
export function requireJson(headers: HttpHeaders): void {
  const mediaType = parseMediaType(headerText(headers, 'content-type'))
  if (!/^application\/(?:[\w.-]+\+)?json$/.test(mediaType.type)) {
    throw refusal('UnsupportedMediaType', 'The request must have the Content-Type application/json')
  }
  if (!/^utf-?8$/i.test(charsetOf(mediaType) ?? 'utf-8')) throw refusal('UnsupportedCharset', 'JSON must be in UTF-8')
}

function membersWritten(json: Buffer): number {
  let count = 0
  let isInString = false
  for (let i = 0; i < json.length; i++) {
    if (json[i] === BACKSLASH) i++
    else if (json[i] === QUOTE) isInString = !isInString
    else if (json[i] === COLON && !isInString) count++
  }
  return count
}

function membersKept(value: unknown): number {
  let count = 0
  for (const waiting = [value]; waiting.length > 0;) {
    const next = waiting.pop()
    if (typeof next !== 'object' || next === null) continue
    const inner: unknown[] = Array.isArray(next) ? next : Object.values(next)
    if (inner !== next) count += inner.length
    for (const each of inner) if (typeof each === 'object') waiting.push(each)
  }
  return count
}

/** An empty body stands for no arguments. */
export function parseJson(body: Buffer): unknown {
  if (body.length === 0) return {}
  let value: unknown
  try {
    value = JSON.parse(decoder.decode(body))
  } catch (error) {
    // The parser's own message quotes the body, which may hold a secret, and a reason goes to the log.
    const position = / at position \d+/.exec((error as Error).message)?.[0] ?? ''
    throw refusal('MalformedJson', `The body is not ${error instanceof SyntaxError ? 'JSON' : 'UTF-8'}${position}`)
  }
  // JSON.parse silently keeps the last of two members that have one name.
  if (membersKept(value) !== membersWritten(body)) {
    throw refusal('MalformedJson', 'An object in the body has two members of the same name')
  }
  return value
}
