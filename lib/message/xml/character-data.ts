// Turns spans of scanned bytes into strings. The scanner has already proved them well-formed.
import { Byte, resolveReference, skipSpecial } from './syntax.js'

const normalizeLines = (text: string): string => (text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text)

function expandReferences(text: string): string {
  return text.includes('&')
    ? text.replace(/&([^;]+);/g, (_, reference: string) => String.fromCodePoint(resolveReference(reference)))
    : text
}

export function decodeAttribute(bytes: Buffer, start: number, end: number): string {
  return expandReferences(bytes.toString('utf8', start, end).replace(/\r\n?|[\t\n]/g, ' '))
}

/** What stands between two tags. As in XPath, CDATA is one with the text beside it. */
export interface Leaf {
  kind: 'text' | 'comment' | 'instruction'
  position: number
  value: string
}

export function readLeaves(bytes: Buffer, start: number, end: number): Leaf[] {
  const leaves: Leaf[] = []
  const addText = (position: number, value: string): void => {
    const last = leaves.at(-1)
    if (last?.kind === 'text') last.value += value
    else if (value !== '') leaves.push({ kind: 'text', position, value })
  }
  const read = (from: number, to: number): string => normalizeLines(bytes.toString('utf8', from, to))

  for (let position = start, next; position < end; position = next) {
    if (bytes[position] !== Byte.Less) {
      next = bytes.indexOf(Byte.Less, position)
      if (next < 0 || next > end) next = end
      addText(position, expandReferences(read(position, next)))
      continue
    }
    next = skipSpecial(bytes, position)
    if (bytes[position + 1] === Byte.Question) {
      leaves.push({ kind: 'instruction', position, value: read(position + 2, next - 2) })
    } else if (bytes[position + 2] === Byte.Dash) {
      leaves.push({ kind: 'comment', position, value: read(position + 4, next - 3) })
    } else addText(position, read(position + 9, next - 3))
  }
  return leaves
}

export function decodeText(bytes: Buffer, start: number, end: number): string {
  let text = ''
  for (const leaf of readLeaves(bytes, start, end)) if (leaf.kind === 'text') text += leaf.value
  return text
}
