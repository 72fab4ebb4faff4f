// The spellings of a part's id: in Content-ID, in the "start" parameter, and in a cid: URL (RFC 2392).
import { excerpt, refusal } from '../faults/refusals.js'
import type { Part } from './part.js'

export const withoutBrackets = (id: string): string => id.trim().replace(/^<|>$/g, '').trim()

const withoutScheme = (id: string): string => withoutBrackets(withoutBrackets(id).replace(/^cid:/i, ''))

const unescaped = (id: string): string =>
  id.replace(/%([\dA-Fa-f]{2})/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)))

/**
 * What all spellings of an id have in common. Stacks differ in whether they write brackets and "cid:", in which of
 * the three places they percent-encode, and in whether a plus is a space.
 */
export const foldedId = (id: string): string => withoutScheme(unescaped(unescaped(id))).replaceAll('+', ' ')

const directories = new WeakMap<readonly Part[], Map<string, Part[]>>()

function directoryOf(parts: readonly Part[]): Map<string, Part[]> {
  let directory = directories.get(parts)
  if (directory === undefined) {
    directories.set(parts, (directory = new Map<string, Part[]>()))
    for (const part of parts) {
      if (part.contentId === null) continue
      const id = foldedId(part.contentId)
      directory.set(id, [...(directory.get(id) ?? []), part])
    }
  }
  return directory
}

/** The part that a reference names. A Sender fault if two readers could take it for different parts. */
export function findPart(parts: readonly Part[], href: string): Part | undefined {
  // Headers are read byte by byte.
  const written = Buffer.from(href).toString('latin1')
  const directory = directoryOf(parts)
  const alike = directory.get(foldedId(written)) ?? directory.get(foldedId(href)) ?? []
  if (alike.length < 2) return alike[0]
  const literal = withoutScheme(written)
  const readings = [literal, unescaped(literal)]
  const exact = alike.filter(part => readings.includes(part.contentId!))
  if (exact.length === 1) return exact[0]
  throw refusal('InvalidReference', `The reference "${excerpt(href)}" could name several attachments`)
}
