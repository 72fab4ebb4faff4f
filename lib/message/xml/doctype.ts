// For contracts and configuration only: a message with a DOCTYPE is always refused.
import { Byte, faultAt, skipDeclaration, skipSpace, skipSpecial, startsWith } from './syntax.js'

const isMisc = (bytes: Buffer, position: number): boolean =>
  startsWith(bytes, position, '<?') || startsWith(bytes, position, '<!--')

function skipDoctype(bytes: Buffer, start: number): number {
  let isInSubset = false
  for (let position = start; position < bytes.length; position++) {
    const byte = bytes[position]
    if (isMisc(bytes, position)) {
      position = skipSpecial(bytes, position) - 1
    } else if (byte === Byte.Quote || byte === Byte.Apostrophe) {
      position = bytes.indexOf(byte, position + 1)
      if (position < 0) break
    } else if (byte === Byte.OpenBracket || byte === Byte.CloseBracket) {
      isInSubset = byte === Byte.OpenBracket
    } else if (byte === Byte.Greater && !isInSubset) {
      return position + 1
    }
  }
  throw faultAt(bytes, start, 'a DOCTYPE that is never closed')
}

/**
 * Leaves only the line breaks of a DOCTYPE, such as the W3C's schemas have. Nothing that it names is read, and its
 * entities stay undefined.
 */
export function withoutDoctype(bytes: Buffer): Buffer {
  let start = skipSpace(bytes, skipDeclaration(bytes, skipSpace(bytes, 0)))
  while (isMisc(bytes, start)) start = skipSpace(bytes, skipSpecial(bytes, start))
  if (!startsWith(bytes, start, '<!DOCTYPE')) return bytes
  const end = skipDoctype(bytes, start)
  const lineBreaks = bytes.subarray(start, end).filter(byte => byte === Byte.LineFeed || byte === Byte.Return)
  return Buffer.concat([bytes.subarray(0, start), lineBreaks, bytes.subarray(end)])
}
