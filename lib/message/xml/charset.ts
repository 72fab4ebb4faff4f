import { isAscii, isUtf8 } from 'node:buffer'
import type Iconv from 'iconv-lite'
import { excerpt, refusal } from '../faults/refusals.js'
import { lazyModule } from '../../platform/lazy.js'
import { declaring, splitDeclaration } from './declaration.js'
import { foreignCodes } from './repertoire.js'
import { Byte, skipSpace, startsWith } from './syntax.js'

const iconv = lazyModule<typeof Iconv>('iconv-lite')

// iconv-lite also knows transforms that are no charsets, and UTF-7, in which markup can hide from a filter.
const REFUSED = /^(?:base64|hex|binary|cesu8|.*utf7.*|constructor|internal|[sd]bcs|utf(?:16|32)codec)$/
const simplify = (label: string): string => label.toLowerCase().replace(/[^a-z\d]/g, '')
const isUtf8Label = (label: string): boolean => label === 'utf-8' || simplify(label) === 'utf8'
const isWide = (label: string): boolean =>
  label !== 'utf-8' && /^(?:utf16|utf32|ucs2|ucs4|unicode$)/.test(simplify(label))

export function isKnownCharset(label: string): boolean {
  return (
    isUtf8Label(label) ||
    (/^[\w.:-]+$/.test(label) && !REFUSED.test(simplify(label)) && (isWide(label) || iconv().encodingExists(label)))
  )
}

const unsupported = (charset: string): Error =>
  refusal('UnsupportedCharset', `The charset "${excerpt(charset)}" is not supported`)

/** What the first bytes show: a byte order mark, or ASCII spread over wider units. */
function sniff(bytes: Buffer): { charset: string; mark: number } | undefined {
  if (bytes.length < 4) return undefined
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return { charset: 'utf-8', mark: 3 }
  if (bytes.readUInt32LE(0) === 0xfeff) return { charset: 'utf-32le', mark: 4 }
  if (bytes.readUInt32BE(0) === 0xfeff) return { charset: 'utf-32be', mark: 4 }
  if (bytes.readUInt16LE(0) === 0xfeff) return { charset: 'utf-16le', mark: 2 }
  if (bytes.readUInt16BE(0) === 0xfeff) return { charset: 'utf-16be', mark: 2 }
  if (bytes[1] === 0 && bytes[0] !== 0) return { charset: bytes[2] === 0 ? 'utf-32le' : 'utf-16le', mark: 0 }
  if (bytes[0] === 0) return { charset: bytes[1] === 0 ? 'utf-32be' : 'utf-16be', mark: 0 }
  return undefined
}

function declaredCharset(bytes: Buffer): string | undefined {
  const start = skipSpace(bytes, 0)
  if (!startsWith(bytes, start, '<?xml')) return undefined
  const declaration = bytes.toString('latin1', start, Math.max(start, bytes.indexOf('?>', start)))
  return /\sencoding\s*=\s*["']([A-Za-z][\w.-]*)["']/.exec(declaration)?.[1]
}

/** The charset is that of the byte order mark, then the `charset` parameter, then the XML declaration, then UTF-8. */
function detect(bytes: Buffer, parameter: string | undefined): { charset: string; mark: number } {
  const sniffed = sniff(bytes)
  if (sniffed !== undefined && (sniffed.mark > 0 || parameter === undefined || isWide(parameter))) return sniffed
  const charset = parameter ?? declaredCharset(bytes) ?? 'utf-8'
  if (!isKnownCharset(charset)) throw unsupported(charset)
  if (isWide(charset)) throw refusal('InvalidEncoding', `The XML is said to be in ${charset}, but its bytes are not`)
  return { charset, mark: 0 }
}

/** Returns an XML document as valid UTF-8 with no byte order mark. */
export function toUtf8(bytes: Buffer, parameter?: string): Buffer {
  const { charset, mark } = detect(bytes, parameter)
  const content = mark === 0 ? bytes : bytes.subarray(mark)
  // A backend may go by the declaration where we do not, and in these charsets it would find markup that we cannot see.
  const declared = declaredCharset(content)
  if (declared !== undefined && /utf-?7|2022|^hz/i.test(declared)) throw unsupported(declared)
  if (isUtf8Label(charset)) {
    if (isUtf8(content)) return content
  } else if (/^(?:iso-8859-1|windows-1252|us-ascii)$/i.test(charset) && isAscii(content)) {
    return content
  } else {
    const text = iconv().decode(content, charset, { stripBOM: false })
    // Only the Unicode charsets can hold U+FFFD itself, and those give back the same bytes.
    const valid =
      isWide(charset) || text.includes('\uFFFD')
        ? !/\p{Surrogate}/u.test(text) &&
          (isWide(charset) || simplify(charset) === 'gb18030') &&
          iconv().encode(text, charset).equals(content)
        : true
    if (valid) return Buffer.from(text)
  }
  throw refusal('InvalidEncoding', `The message has bytes that are not valid in its charset, ${charset}`)
}

/** Decodes what can be decoded, for a glance at a message that may be broken or cut short. */
export function decodeLoosely(bytes: Buffer, parameter?: string): string {
  const { charset, mark } = sniff(bytes) ?? { charset: parameter ?? declaredCharset(bytes) ?? 'utf-8', mark: 0 }
  const readable = isKnownCharset(charset) && !isUtf8Label(charset) && (!isWide(charset) || sniff(bytes) !== undefined)
  return readable ? iconv().decode(bytes.subarray(mark), charset) : bytes.toString('utf8', mark)
}

const TOKENS = /<!\[CDATA\[[^]*?\]\]>|<!--[^]*?-->|<\?[^]*?\?>|<(?:[^>"']|"[^"]*"|'[^']*')*>|[^<]+/g

/** Some national charsets have other signs in the place of these four of ASCII. */
const MAY_BE_LACKING = /[^\0-\x7F]|[$%\\~]/gu

/** The characters of a text that every reader of a charset gets back from their bytes. */
function heldBy(charset: string, text: string): Set<string> {
  const isForeign = foreignCodes(simplify(charset))
  const characters = [...new Set(text.match(MAY_BE_LACKING))]
  // One to a line, since a call of the library for each would be slow. No charset has that byte inside a character.
  const bytes = iconv().encode(`${characters.join('\n')}\n`, charset)
  const decoded = iconv().decode(bytes, charset, { stripBOM: false }).split('\n')
  let end = -1
  return new Set(
    characters.filter((character, i) => {
      const start = end + 1
      end = bytes.indexOf(Byte.LineFeed, start)
      // Each vendor maps private use in its own way.
      return (
        decoded[i] === character &&
        !/[\uFFFD\p{Co}]/u.test(character) &&
        !isForeign(bytes.readUIntBE(start, end - start))
      )
    })
  )
}

/** Writes a well-formed document in a charset, with references for what that cannot hold. */
export function encodeDocument(document: string, charset: string): Buffer {
  const [earlier, text] = splitDeclaration(document)
  const declaration = declaring(earlier, charset)
  if (isUtf8Label(charset)) return Buffer.from(declaration + text)
  if (isWide(charset)) return iconv().encode(declaration + text, simplify(charset) === 'unicode' ? 'utf-16' : charset)

  const held = heldBy(charset, text)
  const refer = (part: string, before = '', after = ''): string =>
    part.replace(MAY_BE_LACKING, character =>
      held.has(character) ? character : `${before}&#${character.codePointAt(0)!};${after}`
    )

  const escaped = text.replace(TOKENS, token => {
    if (token.startsWith('<![CDATA[')) return refer(token, ']]>', '<![CDATA[')
    if (!/^<[^!?]/.test(token)) return refer(token)
    const names = token.replace(/"[^"]*"|'[^']*'/g, '')
    if (refer(names) !== names) {
      throw refusal('InvalidEncoding', `The message has a name that cannot be written in ${charset}`)
    }
    return refer(token)
  })
  return iconv().encode(declaration + escaped, charset)
}
