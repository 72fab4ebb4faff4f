// The lines that part a multipart body, in bytes that may end in the middle of one.
import { Byte } from '../xml/syntax.js'
import { malformed, MAX_HEADER_BYTES } from './part.js'

/** The boundary alone on a line. It owns the line break before it. */
export interface Delimiter {
  start: number
  end: number
  isLast: boolean
}

/** Some bytes of a body. */
export interface Window {
  bytes: Buffer
  isFirst: boolean
  isFinal: boolean
}

const lineBreakBefore = (bytes: Buffer, line: number): number => line - (bytes[line - 2] === Byte.Return ? 2 : 1)

/** `marker` is the boundary with its two dashes. A line that later bytes will decide is not found. */
export function findDelimiter(
  { bytes, isFirst, isFinal }: Window,
  marker: Buffer,
  from: number
): Delimiter | undefined {
  for (let at = bytes.indexOf(marker, from); at >= 0; at = bytes.indexOf(marker, at + marker.length)) {
    if (at === 0 ? !isFirst : bytes[at - 1] !== Byte.LineFeed) continue
    let end = at + marker.length
    if (!isFinal && end + 1 === bytes.length && bytes[end] === Byte.Dash) return undefined
    const isLast = bytes[end] === Byte.Dash && bytes[end + 1] === Byte.Dash
    if (isLast) end += 2
    const longest = end + MAX_HEADER_BYTES
    while (end < longest && (bytes[end] === Byte.Space || bytes[end] === Byte.Tab || bytes[end] === Byte.Return)) end++
    if (!isFinal && end === bytes.length) return undefined
    // Some readers take this for a delimiter and others for content, so a backend might see other parts than we do.
    if (end < bytes.length && bytes[end] !== Byte.LineFeed) {
      throw malformed('a line starts with the boundary but is no delimiter')
    }
    return { start: Math.max(from, lineBreakBefore(bytes, at)), end: end + 1, isLast }
  }
  return undefined
}

/** Where the bytes start that may yet turn out to be a delimiter. */
export function undecidedFrom({ bytes, isFirst }: Window, marker: Buffer): number {
  const line = bytes.lastIndexOf(Byte.LineFeed) + 1
  const start = bytes.subarray(line, line + marker.length)
  if ((line > 0 || isFirst) && start.equals(marker.subarray(0, start.length))) return lineBreakBefore(bytes, line)
  return bytes.length - (bytes.at(-1) === Byte.Return ? 1 : 0)
}
