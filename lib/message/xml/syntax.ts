// The byte-level productions of XML 1.0 that are too rare to be worth a place in assembly/.
import type { SoapFault } from '../faults/fault.js'
import { refusal, type Refusal } from '../faults/refusals.js'
import { Byte } from './layout.js'
import { isNcName } from './qname.js'

export { Byte }

const byteTable = (test: (byte: number) => boolean): Uint8Array =>
  Uint8Array.from({ length: 256 }, (_, byte) => Number(test(byte)))

export const IS_SPACE = byteTable(
  byte => byte === Byte.Space || byte === Byte.Tab || byte === Byte.LineFeed || byte === Byte.Return
)
/** Bytes beyond ASCII pass here; a name is checked in full when it is first seen. */
const IS_NAME = byteTable(byte => byte >= 0x80 || /[\w.:-]/.test(String.fromCharCode(byte)))

export const FORBIDDEN_CHARACTER = 'a character that XML does not allow'

const ENTITIES = new Map([
  ['lt', 0x3c],
  ['gt', 0x3e],
  ['amp', 0x26],
  ['quot', 0x22],
  ['apos', 0x27]
])

const SPACE = '[ \\t\\r\\n]'
const pseudoAttribute = (name: string, value: string): string =>
  `${SPACE}+${name}${SPACE}*=${SPACE}*(?:"${value}"|'${value}')`
const DECLARATION = new RegExp(
  `^<\\?xml${pseudoAttribute('version', '1\\.\\d+')}(?:${pseudoAttribute('encoding', '[A-Za-z][\\w.-]*')})?` +
    `(?:${pseudoAttribute('standalone', '(?:yes|no)')})?${SPACE}*\\?>$`
)

export function locate(bytes: Buffer, position: number): { line: number; column: number } {
  let line = 1
  let column = 1
  for (let i = 0; i < position && i < bytes.length; i++) {
    if (bytes[i] === Byte.LineFeed || (bytes[i] === Byte.Return && bytes[i + 1] !== Byte.LineFeed)) {
      line++
      column = 1
    } else if ((bytes[i] & 0xc0) !== 0x80) {
      column++
    }
  }
  return { line, column }
}

/** `problem` never quotes character data, which may be a password. */
export function faultAt(
  bytes: Buffer,
  position: number,
  problem: string,
  subcode: Refusal = 'MalformedXml'
): SoapFault {
  const { line, column } = locate(bytes, position)
  return refusal(
    subcode,
    `${subcode === 'MalformedXml' ? 'Malformed XML: ' : ''}${problem} at line ${line}, column ${column}`
  )
}

export function startsWith(bytes: Buffer, position: number, ascii: string): boolean {
  if (position + ascii.length > bytes.length) return false
  for (let i = 0; i < ascii.length; i++) if (bytes[position + i] !== ascii.charCodeAt(i)) return false
  return true
}

export function skipSpace(bytes: Buffer, position: number): number {
  while (position < bytes.length && IS_SPACE[bytes[position]] === 1) position++
  return position
}

function skipName(bytes: Buffer, position: number): number {
  while (position < bytes.length && IS_NAME[bytes[position]] === 1) position++
  return position
}

/** The bytes are valid UTF-8, which leaves control characters, U+FFFE and U+FFFF to refuse. */
function checkCharacter(bytes: Buffer, position: number): void {
  const byte = bytes[position]
  if (
    byte < Byte.Space
      ? IS_SPACE[byte] === 0
      : byte === 0xef && bytes[position + 1] === 0xbf && bytes[position + 2] >= 0xbe
  ) {
    throw faultAt(bytes, position, FORBIDDEN_CHARACTER)
  }
}

/** The code point that `&reference;` stands for, or -1. */
export function resolveReference(reference: string): number {
  const named = ENTITIES.get(reference)
  if (named !== undefined) return named
  if (!/^#(?:\d+|x[\dA-Fa-f]+)$/.test(reference)) return -1
  const code = reference[1] === 'x' ? parseInt(reference.slice(2), 16) : Number(reference.slice(1))
  const allowed =
    code < Byte.Space
      ? IS_SPACE[code] === 1
      : code < 0xd800 || (code >= 0xe000 && code <= 0xfffd) || (code >= 0x10000 && code <= 0x10ffff)
  return allowed ? code : -1
}

export function checkReference(bytes: Buffer, start: number): void {
  const end = skipName(bytes, start + 2)
  if (
    end >= bytes.length ||
    bytes[end] !== Byte.Semicolon ||
    resolveReference(bytes.toString('latin1', start + 1, end)) < 0
  ) {
    throw faultAt(bytes, start, '"&" that starts no predefined entity or valid character reference')
  }
}

function skipThrough(bytes: Buffer, start: number, terminator: string, construct: string): number {
  const first = terminator.charCodeAt(0)
  for (let i = start; i < bytes.length; i++) {
    const byte = bytes[i]
    if (byte === first && startsWith(bytes, i, terminator)) return i + terminator.length
    if (byte < Byte.Space || byte === 0xef) checkCharacter(bytes, i)
  }
  throw faultAt(bytes, start, `${construct} that is never closed`)
}

/** Skips what starts with `<!` or `<?`: a comment, a CDATA section or a processing instruction. */
export function skipSpecial(bytes: Buffer, start: number): number {
  if (bytes[start + 1] === Byte.Question) return skipInstruction(bytes, start)
  if (startsWith(bytes, start, '<![CDATA[')) return skipThrough(bytes, start + 9, ']]>', 'a CDATA section')
  if (startsWith(bytes, start, '<!DOCTYPE')) {
    throw faultAt(bytes, start, 'A DTD (DOCTYPE) is not allowed: found one', 'DtdNotAllowed')
  }
  if (!startsWith(bytes, start, '<!--')) throw faultAt(bytes, start, '"<!" that starts no comment or CDATA section')
  const end = skipThrough(bytes, start + 4, '--', 'a comment')
  if (bytes[end] !== Byte.Greater) throw faultAt(bytes, end - 2, '"--" inside a comment')
  return end + 1
}

function skipInstruction(bytes: Buffer, start: number): number {
  const targetEnd = skipName(bytes, start + 2)
  const target = bytes.toString('utf8', start + 2, targetEnd)
  if (target.toLowerCase() === 'xml') throw faultAt(bytes, start, 'an XML declaration that is misplaced or malformed')
  if (!isNcName(target) || !(IS_SPACE[bytes[targetEnd]] === 1 || startsWith(bytes, targetEnd, '?>'))) {
    throw faultAt(bytes, start, 'a processing instruction without a valid target')
  }
  return skipThrough(bytes, targetEnd, '?>', 'a processing instruction')
}

/** Returns `start` if no declaration is there. */
export function skipDeclaration(bytes: Buffer, start: number): number {
  if (!startsWith(bytes, start, '<?xml') || IS_SPACE[bytes[start + 5]] !== 1) return start
  const end = skipThrough(bytes, start, '?>', 'an XML declaration')
  if (!DECLARATION.test(bytes.toString('latin1', start, end))) throw faultAt(bytes, start, 'an invalid XML declaration')
  return end
}

/** Skips the white space, comments and processing instructions that may surround the root. */
export function skipMisc(bytes: Buffer, position: number): number {
  for (;;) {
    position = skipSpace(bytes, position)
    if (!startsWith(bytes, position, '<?') && !startsWith(bytes, position, '<!')) return position
    if (bytes[position + 2] === Byte.OpenBracket) throw faultAt(bytes, position, 'text outside the root element')
    position = skipSpecial(bytes, position)
  }
}
