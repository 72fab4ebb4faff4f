import { brotliDecompressSync, constants, gunzipSync, inflateRawSync, inflateSync, type ZlibOptions } from 'node:zlib'
import type { SoapFault } from '../faults/fault.js'
import { excerpt, refusal } from '../faults/refusals.js'
import { splitList } from './headers.js'

export const tooLarge = (limit: number): SoapFault =>
  refusal('BodyTooLarge', `The body is too large: the limit is ${limit} bytes`)

// "deflate" means the zlib format, but .NET's DeflateStream leaves out zlib's header.
const hasZlibHeader = (body: Buffer): boolean =>
  body.length > 1 && (body[0] & 0x0f) === 8 && body.readUInt16BE(0) % 31 === 0

const DECODERS = new Map<string, (body: Buffer, options: ZlibOptions) => Buffer>([
  ['gzip', gunzipSync],
  ['x-gzip', gunzipSync],
  ['deflate', (body, options) => (hasZlibHeader(body) ? inflateSync : inflateRawSync)(body, options)],
  ['br', brotliDecompressSync]
])

/** An Accept-Encoding without the codings that `inflate` cannot undo. */
export function readableCodings(acceptEncoding: string): string {
  const readable = splitList(acceptEncoding).filter(offer => {
    const coding = offer.split(';', 1)[0].trim().toLowerCase()
    return coding === 'identity' || DECODERS.has(coding)
  })
  return readable.join(', ') || 'identity'
}

/** Undoes a Content-Encoding. `partial` accepts a body that was cut short. */
export function inflate(body: Buffer, contentEncoding: string | undefined, limit: number, partial = false): Buffer {
  if (contentEncoding === undefined || body.length === 0) return body
  const encoding = contentEncoding.trim().toLowerCase()
  if (encoding === '' || encoding === 'identity') return body
  const decode = DECODERS.get(encoding)
  if (decode === undefined) {
    throw refusal('UnsupportedEncoding', `The Content-Encoding "${excerpt(contentEncoding)}" is not supported`)
  }
  try {
    const flush = encoding === 'br' ? constants.BROTLI_OPERATION_FLUSH : constants.Z_SYNC_FLUSH
    return decode(body, { maxOutputLength: limit, finishFlush: partial ? flush : undefined })
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE') throw tooLarge(limit)
    throw refusal('MalformedCompression', `The body is not valid ${encoding} data`, { cause })
  }
}
