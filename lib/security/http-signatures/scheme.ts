import { createHmac } from 'node:crypto'
import type { HttpHeaders } from '../../message/http/headers.js'

/** A request as its signer saw it. */
export interface SignedRequest {
  method: string
  /** Absolute. */
  url: string
  /** Names are in lower case. A repeated header is an array. */
  headers: HttpHeaders
  body: Buffer
}

/** What a request says was signed. The kit looks up the key, computes the HMAC and compares it. */
export interface Claim {
  /** Without one, every key of the table is tried. */
  keyId?: string
  /** The claim holds if any of these is right. */
  signatures: Buffer[]
  /** What the HMAC is of, in pieces. */
  content: Array<string | Buffer>
  /** Seconds since 1970, covered by the signature. With it come the tolerance and replay protection. */
  timestamp?: number
  /** Covered by the signature, and refused a second time even on other content. */
  nonce?: string
}

export interface SigningContext {
  keyId: string | undefined
  /** Seconds since 1970. */
  timestamp: number
  nonce: string
  hmac: (content: Claim['content']) => Buffer
}

export interface SignatureScheme {
  /** The headers that carry the signature. Browsers may send them, and backends do not get them. */
  headers: string[]
  /** A hash of node:crypto. Default `sha256`. */
  algorithm?: string
  /** Returns nothing, or throws with the cause for the log, if the request has no usable signature. */
  read: (request: SignedRequest) => Claim | Claim[] | undefined
  /** Returns the headers to add. Needed only for `signRequest` and endpoints. */
  sign?: (request: SignedRequest, context: SigningContext) => Record<string, string>
  /** Turns a secret given as a string into the key. Default: its UTF-8 bytes. */
  decodeSecret?: (secret: string) => Buffer
}

export function hmacOf(scheme: SignatureScheme, key: Buffer, content: Claim['content']): Buffer {
  const hmac = createHmac(scheme.algorithm ?? 'sha256', key)
  for (const piece of content) hmac.update(piece)
  return hmac.digest()
}

export function keyFrom(scheme: SignatureScheme, secret: string | Uint8Array): Buffer {
  const key = typeof secret === 'string' ? (scheme.decodeSecret?.(secret) ?? Buffer.from(secret)) : Buffer.from(secret)
  if (key.length === 0) throw new TypeError('the secret is empty')
  return key
}

/** Node's own decoders skip what they do not know, which would let many spellings pass for one signature. */
export function decodeStrictly(text: string, encoding: 'hex' | 'base64', what: string): Buffer {
  const decoded = Buffer.from(text, encoding)
  const canonical = decoded.toString(encoding)
  const isSame =
    encoding === 'hex' ? canonical === text.toLowerCase() : canonical === text.padEnd(canonical.length, '=')
  if (!isSame) throw new TypeError(`${what} is not valid ${encoding}`)
  return decoded
}

export function singleHeader({ headers }: SignedRequest, name: string): string {
  const value = headers[name]
  if (typeof value !== 'string') {
    throw new Error(`the ${name} header is ${value === undefined ? 'missing' : 'repeated'}`)
  }
  return value
}

/** No leading zero: where pieces are joined with nothing between, one could be moved here from the piece before. */
export function readSeconds(text: string): number {
  if (!/^[1-9]\d{0,11}$/.test(text)) throw new Error('the timestamp is not a number of seconds')
  return Number(text)
}
