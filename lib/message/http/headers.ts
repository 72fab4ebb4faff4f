/** Header names are in lower case. */
export type HttpHeaders = Record<string, string | string[] | undefined>

export const isHeaderName = (name: string): boolean => /^[\w!#$%&'*+.^`|~-]+$/.test(name)
export const isHeaderValue = (value: string): boolean => !/[^\t\x20-\x7E\x80-\xFF]/.test(value)

export function headerText(headers: HttpHeaders, name: string): string | undefined {
  const value: unknown = headers[name]
  return typeof value === 'string' ? value : Array.isArray(value) ? value.join(', ') : undefined
}

export function lowerCaseNames<T>(headers: Record<string, T> | undefined): Record<string, T> {
  return Object.fromEntries(Object.entries(headers ?? {}).map(([name, value]) => [name.toLowerCase(), value]))
}

/** For headers that the app has computed, perhaps from a caller's text. */
export function checkedHeaders(headers: HttpHeaders): HttpHeaders {
  for (const [name, value] of Object.entries(headers)) {
    if (!isHeaderName(name) || !isHeaderValue(String(value))) {
      throw new TypeError(`The header ${JSON.stringify(name)} has a character that HTTP does not allow`)
    }
  }
  return lowerCaseNames(headers)
}

/** Each line of a header as it arrived. Node's own `headers` joins some repeats and drops others. */
export function headerLines(rawHeaders: readonly string[], name: string): string[] {
  const lines: string[] = []
  for (let i = 0; i < rawHeaders.length; i += 2) {
    if (rawHeaders[i].length === name.length && rawHeaders[i].toLowerCase() === name) lines.push(rawHeaders[i + 1])
  }
  return lines
}

export function splitList(value: string | undefined): string[] {
  return (value ?? '')
    .split(',')
    .map(item => item.trim())
    .filter(item => item !== '')
}

// RFC 9110, section 7.6.1.
const HOP_BY_HOP = new Set([
  'connection',
  'keep-alive',
  'proxy-connection',
  'proxy-authenticate',
  'proxy-authorization',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
  'http2-settings'
])

/** The headers that describe a body's bytes, and are wrong once those change. */
export const BODY_DIGESTS = ['content-md5', 'content-digest', 'repr-digest', 'digest', 'etag']

/** A copy for another body, without what described the old one. */
export function forNewBody(headers: HttpHeaders, contentType: string | undefined): HttpHeaders {
  const copy: HttpHeaders = { ...headers, 'content-type': contentType }
  for (const name of ['content-length', 'content-encoding', 'transfer-encoding', ...BODY_DIGESTS]) delete copy[name]
  if (contentType === undefined) delete copy['content-type']
  return copy
}

/** A copy without what concerns only one connection, and without the names in `omit`. */
export function endToEndHeaders(headers: HttpHeaders, omit?: ReadonlySet<string>): HttpHeaders {
  const connection = headerText(headers, 'connection')
  const named =
    connection === undefined || connection === 'keep-alive' ? undefined : splitList(connection.toLowerCase())
  const copy: HttpHeaders = {}
  for (const name of Object.keys(headers)) {
    if (
      HOP_BY_HOP.has(name) ||
      omit?.has(name) === true ||
      named?.includes(name) === true ||
      name[0] === ':' ||
      name === '__proto__'
    ) {
      continue
    }
    copy[name] = headers[name]
  }
  return copy
}

/** Makes one line of a reply's header that a server and its proxy have both added. */
export function mergeRepeats(headers: HttpHeaders): HttpHeaders {
  for (const name in headers) {
    const lines = headers[name]
    if (!Array.isArray(lines) || name === 'set-cookie') continue
    // Of several Content-Types, browsers take the last.
    if (name === 'content-type' || lines.every(line => line === lines[0])) headers[name] = lines.at(-1)
  }
  return headers
}
