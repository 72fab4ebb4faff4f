import { randomUUID } from 'node:crypto'
import { messageOf } from '../../platform/errors/describe.js'
import { lowerCaseNames, type HttpHeaders } from '../../message/http/headers.js'
import {
  bytes,
  checkOptions,
  checkValue,
  either,
  integer,
  required,
  text,
  type Shape
} from '../../platform/options/check.js'
import * as rules from '../../message/option-rules.js'
import { hmacOf, keyFrom } from './scheme.js'
import { coverageRule, resolveScheme, schemeRule, type SchemeOption } from './schemes.js'

export interface SigningOptions {
  /** Needed by `rfc9421` and `amx`. */
  keyId?: string
  secret: string | Uint8Array
  /** Default `'rfc9421'`. */
  scheme?: SchemeOption
  /** The components that an `rfc9421` signature covers. */
  require?: string[]
}

export interface RequestToSign {
  method: string
  url: string | URL
  headers?: HttpHeaders
  body?: string | Uint8Array
}

/** For repeating a signature exactly, as tests do. Default: now, and a random nonce. */
export interface Moment {
  /** Seconds since 1970. */
  timestamp?: number
  nonce?: string
}

export const signingShape: Shape = {
  keyId: text,
  secret: required(either(text, bytes)),
  scheme: schemeRule,
  require: coverageRule
}

export type Sign = (request: RequestToSign, moment?: Moment) => Record<string, string>

export function createSigner(owner: string, options: SigningOptions): Sign {
  const scheme = resolveScheme(owner, options.scheme, options.require)
  const { sign } = scheme
  if (sign === undefined) throw new TypeError(`${owner}.scheme: expected a scheme with sign()`)
  if (options.keyId === undefined && [undefined, 'rfc9421', 'amx'].includes(options.scheme as string)) {
    throw new TypeError(`${owner}.keyId: expected a non-empty string, got undefined`)
  }
  let key: Buffer
  try {
    key = keyFrom(scheme, options.secret)
  } catch (cause) {
    throw new TypeError(`${owner}.secret: ${messageOf(cause)}`, { cause })
  }

  return (
    { method, url, headers, body = '' },
    { timestamp = Math.floor(Date.now() / 1000), nonce = randomUUID().replaceAll('-', '') } = {}
  ) => {
    // In the form that HTTP clients send it.
    const { origin, pathname, search } = new URL(url)
    const request = {
      method,
      url: origin + pathname + search,
      headers: lowerCaseNames(headers),
      body: Buffer.isBuffer(body) ? body : Buffer.from(body)
    }
    return sign(request, { keyId: options.keyId, timestamp, nonce, hmac: content => hmacOf(scheme, key, content) })
  }
}

/**
 * Returns the headers to add to a request.
 *
 * @example
 * await fetch(url, { method, body, headers: { ...headers, ...signRequest({ method, url, headers, body }, { keyId, secret }) } })
 */
export function signRequest(request: RequestToSign, options: SigningOptions & Moment): Record<string, string> {
  checkValue('signRequest.method', request.method, text)
  checkValue('signRequest.url', request.url, rules.httpUrl)
  checkOptions('signRequest', options, { ...signingShape, timestamp: integer(1, 1e11), nonce: text })
  return createSigner('signRequest', options)(request, options)
}
