// The index has no rows for text, comments and processing instructions, so they are read from the bytes between tags.
import { readLeaves, type Leaf } from '../xml/character-data.js'
import { Byte, IS_SPACE } from '../xml/syntax.js'
import { DOCUMENT, Element, ROOT, Text } from '../xml/layout.js'
import type { XmlIndex } from '../xml/xml-index.js'
import type { Work } from './work.js'

const EMPTY_CDATA = '<![CDATA[]]>'

const isCdata = (bytes: Buffer, position: number): boolean =>
  bytes[position + 1] === Byte.Bang && bytes[position + 2] === Byte.OpenBracket

export function leafKind(bytes: Buffer, position: number): Leaf['kind'] {
  if (bytes[position] !== Byte.Less || isCdata(bytes, position)) return 'text'
  return bytes[position + 1] === Byte.Question ? 'instruction' : 'comment'
}

export function hasTarget(bytes: Buffer, instruction: number, target: Buffer): boolean {
  let at = instruction + '<?'.length
  for (const byte of target) if (bytes[at++] !== byte || byte === Byte.Question || IS_SPACE[byte] === 1) return false
  return bytes[at] === Byte.Question || IS_SPACE[bytes[at]] === 1
}

/** An empty CDATA section starts no text node. */
export function leafStart(bytes: Buffer, position: number, work: Work): number {
  while (bytes[position] === Byte.Less && isCdata(bytes, position)) {
    work.spend(30)
    if (bytes.toString('latin1', position, position + EMPTY_CDATA.length) !== EMPTY_CDATA) break
    position += EMPTY_CDATA.length
  }
  return position
}

/** As `skipSpecial`, without the checks that the scanner has made. */
function markupEnd(bytes: Buffer, start: number): number {
  const isInstruction = bytes[start + 1] === Byte.Question
  const last = isInstruction ? Byte.Question : isCdata(bytes, start) ? Byte.CloseBracket : Byte.Dash
  let end = start + (isInstruction ? '<?a?' : '<!----').length
  while (bytes[end] !== Byte.Greater || bytes[end - 1] !== last || (!isInstruction && bytes[end - 2] !== last)) end++
  return end + 1
}

export function leafEnd(bytes: Buffer, start: number, work: Work): number {
  const isText = leafKind(bytes, start) === 'text'
  let end = start
  do {
    const from = end
    const isMarkup = bytes[from] === Byte.Less
    end = isMarkup ? markupEnd(bytes, from) : bytes.indexOf(Byte.Less, from)
    if (end < 0) end = bytes.length
    work.spend(12 + ((end - from) >> (isMarkup ? 0 : 5)))
  } while (isText && end < bytes.length && leafKind(bytes, end) === 'text')
  return end
}

/** The steps that turning bytes into a string took. References, line ends and markup are the slow part. */
export function decodingSteps(bytes: number, text: string, flags: Text): number {
  if ((flags & Text.Encoded) !== 0) return 80 + 2 * bytes + 20 * (bytes - text.length)
  return 25 + (bytes === text.length ? bytes >> 3 : bytes)
}

export function leafContent(bytes: Buffer, start: number, work: Work): string {
  const end = leafEnd(bytes, start, work)
  const kind = leafKind(bytes, start)
  const written = bytes.toString('utf8', start, end)
  work.spend(decodingSteps(end - start, written, Text.Plain))
  if (kind === 'comment' && !written.includes('\r')) return written.slice('<!--'.length, -'-->'.length)
  if (!/[<&\r]/.test(written)) return written
  const [{ value }] = readLeaves(bytes, start, end)
  work.spend(decodingSteps(end - start, value, Text.Encoded))
  return value
}

/** The first row that starts at or after a byte position. */
export function elementAfter(index: XmlIndex, position: number, work: Work): number {
  work.spend(25)
  const { elements } = index.tables
  let low = ROOT
  for (let high = index.after(DOCUMENT); low < high;) {
    const middle = (low + high) >>> 1
    if (elements[middle * Element.Width + Element.Start] < position) low = middle + 1
    else high = middle
  }
  return low
}

export function leafParent(index: XmlIndex, position: number, work: Work): number {
  let parent = elementAfter(index, position, work) - 1
  for (; parent !== DOCUMENT && index.cell(parent, Element.Close) <= position; work.spend(2)) {
    parent = index.parent(parent)
  }
  return parent
}

/** The byte position after an element. Its end tag can hold any amount of white space. */
export function elementEnd(index: XmlIndex, element: number, work: Work): number {
  const end = index.end(element)
  work.spend(4 + ((end - index.cell(element, Element.Close)) >> 1))
  return end
}
