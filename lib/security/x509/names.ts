// Distinguished names, as node:crypto shows them and as XML signatures write them.
import { derValues } from './der.js'

const ATTRIBUTE = /=\s*("(?:[^"]|"")*"|(?:\\[^]|[^\\,;+\n])*)/g
const BMP_STRING = 0x1e

function unescape(value: string): string {
  if (value.startsWith('"')) return value.slice(1, -1).replaceAll('""', '"')
  if (/^#(?:[\da-f]{2}){3,}$/i.test(value)) {
    try {
      const [{ tag, content }] = derValues(Buffer.from(value.slice(1), 'hex'))
      return tag === BMP_STRING ? content.swap16().toString('utf16le') : content.toString()
    } catch {
      return value
    }
  }
  return value.replace(/(?:\\[\da-f]{2})+|\\[^]/gi, escaped =>
    escaped.length === 2 ? escaped[1] : Buffer.from(escaped.replaceAll('\\', ''), 'hex').toString()
  )
}

/**
 * What two spellings of a name have in common. Stacks differ in order, spacing, quoting and the keywords (ST or S,
 * E or an OID), so only the values count. It serves to find a certificate, never to trust one.
 */
export function comparableName(name: string): string {
  return [...name.matchAll(ATTRIBUTE)]
    .map(([, value]) => unescape(value.trimEnd()).trim().replace(/\s+/g, ' ').toLowerCase())
    .sort()
    .join('\n')
}

/** A name of node:crypto's, which has a line for each part, in the form of RFC 2253. */
export const toRfc2253 = (name = ''): string => name.split('\n').reverse().join(',')

/** Whether Java, .NET and OpenSSL all read the name as we write it. */
export const isPortableName = (name = ''): boolean => /^(?:(?:CN|OU|O|L|ST|C|DC)=[^\\+\n]+(?:\n|$))+$/.test(name)

export function commonName(name = ''): string | undefined {
  const last = name.split(/\n| \+ /).findLast(part => part.startsWith('CN='))
  return last === undefined ? undefined : unescape(last.slice(3))
}
