import { LRUCache } from 'lru-cache'
import { isHeaderName } from './headers.js'

export interface MediaType {
  /** `type/subtype` in lower case. */
  readonly type: string
  /** Names are in lower case. */
  readonly parameters: ReadonlyMap<string, string>
  /** A parameter given twice with different values, which two readers may take differently. */
  readonly conflict?: string
  /** Whether it is written as RFC 9110 asks. */
  readonly isStrict: boolean
}

// Looser than RFC 9110, as clients are: spaces around "=", single quotes, and URLs without quotes.
const PARAMETER = /;([^=;]*)(?:=[ \t]*(?:"((?:[^"\\]|\\[^])*)"|'([^';]*)'|([^;]*)))?/g

const STRICT = /^[\w.+-]+\/[\w.+-]+(?:[ \t]*;[ \t]*[\w-]+=(?:[\w.+-]+|"(?:[^"\\]|\\.)*"))*$/

const parsed = new LRUCache<string, MediaType>({ max: 200 })

/** Several steps of one request ask about the same header. */
let latest = { header: '', mediaType: readMediaType('') }

export function parseMediaType(header = ''): MediaType {
  if (header !== latest.header) latest = { header, mediaType: readMediaType(header) }
  return latest.mediaType
}

function readMediaType(header: string): MediaType {
  const known = parsed.get(header)
  if (known !== undefined) return known
  const parameters = new Map<string, string>()
  let conflict: string | undefined
  for (const [, written, quoted, singleQuoted, bare] of header.matchAll(PARAMETER)) {
    const name = written.trim().toLowerCase()
    const value = quoted?.replace(/\\([^])/g, '$1') ?? singleQuoted ?? bare?.trim()
    if (!isHeaderName(name) || value === undefined) continue
    const earlier = parameters.get(name)
    if (earlier === undefined) parameters.set(name, value)
    else if (name === 'charset' ? earlier.toLowerCase() !== value.toLowerCase() : earlier !== value) conflict = name
  }
  const mediaType = {
    type: header.split(';', 1)[0].trim().toLowerCase(),
    parameters,
    conflict,
    isStrict: STRICT.test(header)
  }
  if (header.length < 300) parsed.set(header, mediaType)
  return mediaType
}

/** Writes a media type with some parameters changed; `undefined` removes one. */
export function formatMediaType({ type, parameters }: MediaType, changes: Record<string, string | undefined>): string {
  let header = type
  for (const [name, value] of new Map([...parameters, ...Object.entries(changes)])) {
    if (value !== undefined) {
      header += `; ${name}=${name === 'charset' && /^[\w.-]+$/.test(value) ? value : quote(value)}`
    }
  }
  return header
}

export const quote = (value: string): string => `"${value.replace(/["\\]/g, '\\$&')}"`

export function charsetOf(mediaType: MediaType): string | undefined {
  return mediaType.parameters.get('charset')?.trim() || undefined
}

export function isXmlType(type: string): boolean {
  return type === 'text/xml' || type === 'application/xml' || type.endsWith('+xml')
}

/** Whether a body of this type is XML, or a package that may have an XML root. */
export function mayCarryXml(mediaType: MediaType): boolean {
  if (mediaType.type !== 'multipart/related') return isXmlType(mediaType.type)
  const root = mediaType.parameters.get('type')
  return root === undefined || isXmlType(parseMediaType(root).type)
}
