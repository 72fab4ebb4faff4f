// The string functions that JavaScript's own would get wrong, or take too long over. Characters are UTF-16 units.
import { IS_SPACE } from '../xml/syntax.js'

/** V8's search takes time in proportion to both lengths multiplied, for a crafted part that is longer than this. */
const LONGEST_NATIVE_PART = 200

export function indexOf(text: string, part: string): number {
  if (part.length <= LONGEST_NATIVE_PART || part.length > text.length) return text.indexOf(part)
  // Knuth, Morris and Pratt: after a mismatch, go on with the longest start of the part that still matches.
  const borders = new Int32Array(part.length)
  const extend = (matched: number, code: number): number => {
    while (matched > 0 && part.charCodeAt(matched) !== code) matched = borders[matched - 1]
    return part.charCodeAt(matched) === code ? matched + 1 : 0
  }
  for (let i = 1; i < part.length; i++) borders[i] = extend(borders[i - 1], part.charCodeAt(i))
  for (let i = 0, matched = 0; i < text.length; i++) {
    matched = extend(matched, text.charCodeAt(i))
    if (matched === part.length) return i + 1 - matched
  }
  return -1
}

/** Positions count from 1, and a bound that is NaN selects nothing. */
export function substring(text: string, start: number, length: number | undefined): string {
  const first = Math.round(start)
  const end = length === undefined ? Infinity : first + Math.round(length)
  return first < end ? text.slice(Math.max(first, 1) - 1, Math.max(end, 1) - 1) : ''
}

/** Each character's replacement, or NaN to remove it. */
export type Translation = Map<number, number>

export function translation(from: string, to: string): Translation {
  const table: Translation = new Map()
  // Backwards, so that the first of a repeated character counts.
  for (let i = from.length - 1; i >= 0; i--) table.set(from.charCodeAt(i), to.charCodeAt(i))
  return table
}

/** Replaces each character, or drops it for NaN. A replacing regular expression takes ten times as long on many matches. */
function rewrite(text: string, replace: (code: number, last: number) => number): string {
  const units = Buffer.allocUnsafe(2 * text.length)
  let length = 0
  for (let i = 0, last = NaN; i < text.length; i++) {
    const code = replace(text.charCodeAt(i), last)
    if (Number.isNaN(code)) continue
    units[length++] = last = code
    units[length++] = code >> 8
  }
  return units.toString('utf16le', 0, length)
}

export function translate(text: string, table: Translation): string {
  return rewrite(text, code => table.get(code) ?? code)
}

const SPACE = 0x20

export function normalizeSpace(text: string): string {
  if (!/[\t\r\n]|^ | (?: |$)/.test(text)) return text
  const spaced = rewrite(text, (code, last) => {
    if (code > SPACE || IS_SPACE[code] !== 1) return code
    return last === SPACE || Number.isNaN(last) ? NaN : SPACE
  })
  return spaced.endsWith(' ') ? spaced.slice(0, -1) : spaced
}
