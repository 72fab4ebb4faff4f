// The values of a request's components (RFC 9421, section 2).
import {
  isInnerList,
  parseDictionary,
  parseList,
  serializeDictionary,
  serializeInnerList,
  serializeItem,
  serializeList,
  type Parameters
} from 'structured-headers'
import { toArray } from '../../platform/options/check.js'
import type { SignedRequest } from './scheme.js'

export interface Target {
  scheme: string
  authority: string
  path: string
  /** With its "?", or empty. */
  query: string
}

/** The path and query stay as they were sent: `URL` would resolve dots and change escapes. */
export function targetOf(url: string): Target {
  const [, scheme, authority, path, query = ''] = /^(https?):\/\/([^/?#]*)([^?#]*)(\?[^#]*)?$/i.exec(url) ?? []
  if (scheme === undefined) throw new TypeError('the URL is not an absolute http or https URL without a fragment')
  const lower = scheme.toLowerCase()
  return {
    scheme: lower,
    authority: authority.toLowerCase().replace(lower === 'http' ? /:80$/ : /:443$/, ''),
    path: path || '/',
    query
  }
}

function queryParameter(query: string, name: unknown): string {
  const encode = (text: string): string =>
    encodeURIComponent(text).replace(/[!'()~]/g, character => `%${character.charCodeAt(0).toString(16).toUpperCase()}`)
  const values = [...new URLSearchParams(query)].filter(([key]) => encode(key) === name)
  if (values.length !== 1) throw new Error('a covered query parameter is missing or repeated')
  return encode(values[0][1])
}

function derived(
  name: string,
  parameters: Parameters,
  method: string,
  { scheme, authority, path, query }: Target
): string {
  if (name === '@query-param' && parameters.size === 1) return queryParameter(query, parameters.get('name'))
  switch (parameters.size === 0 ? name : '') {
    case '@method':
      return method.toUpperCase()
    case '@scheme':
      return scheme
    case '@authority':
      return authority
    case '@path':
      return path
    case '@query':
      return query || '?'
    case '@request-target':
      return path + query
    case '@target-uri':
      return `${scheme}://${authority}${path}${query}`
    default:
      throw new Error(`the component ${name} is not supported with these parameters`)
  }
}

function canonical(value: string): string {
  try {
    return serializeList(parseList(value))
  } catch {
    return serializeDictionary(parseDictionary(value))
  }
}

export function componentValue(name: string, parameters: Parameters, request: SignedRequest, target: Target): string {
  if (name.startsWith('@')) return derived(name, parameters, request.method, target)
  const header = Object.hasOwn(request.headers, name) ? request.headers[name] : undefined
  if (typeof header === 'string' && parameters.size === 0) return header.trim()
  const lines = toArray(header).map(line => String(line).trim())
  if (lines.length === 0) throw new Error(`the covered header ${name} is missing`)
  const value = lines.join(', ')
  switch ([...parameters.keys()].sort().join()) {
    case '':
      return value
    case 'sf':
      return canonical(value)
    case 'bs':
      return lines.map(line => `:${Buffer.from(line, 'latin1').toString('base64')}:`).join(', ')
    case 'key':
    case 'key,sf': {
      const member = parseDictionary(value).get(parameters.get('key') as string)
      if (member === undefined) throw new Error(`the covered member of ${name} is missing`)
      return isInnerList(member) ? serializeInnerList(member) : serializeItem(member)
    }
    default:
      throw new Error(`the component ${name} is not supported with these parameters`)
  }
}
