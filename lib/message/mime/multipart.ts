// multipart/related (RFC 2387), as MTOM and SOAP with Attachments use it.
import { refusal } from '../faults/refusals.js'
import { Byte } from '../xml/syntax.js'
import type { MediaType } from '../http/media-type.js'
import { foldedId, withoutBrackets } from './content-id.js'

export interface Part {
  /** Without the angle brackets. */
  contentId: string | null
  contentType: string | null
  /** Names are in lower case. */
  headers: Record<string, string>
  content: Buffer
}

export interface Multipart {
  root: Part
  first: Part
  attachments: Part[]
  /** Where the root part, with its headers, lies in the body. */
  rootStart: number
  rootEnd: number
  boundary: string
}

const MAX_HEADER_BYTES = 16_384

const malformed = (problem: string): Error => refusal('MalformedMultipart', `Malformed multipart message: ${problem}`)

interface Delimiter {
  start: number
  end: number
  isLast: boolean
}

/** A delimiter is the boundary alone on a line. It owns the line break before it. */
function findDelimiter(body: Buffer, marker: Buffer, from: number): Delimiter | undefined {
  for (let at = body.indexOf(marker, from); at >= 0; at = body.indexOf(marker, at + marker.length)) {
    if (at > 0 && body[at - 1] !== Byte.LineFeed) continue
    let end = at + marker.length
    const isLast = body[end] === Byte.Dash && body[end + 1] === Byte.Dash
    if (isLast) end += 2
    while (body[end] === Byte.Space || body[end] === Byte.Tab || body[end] === Byte.Return) end++
    // Some readers take this for a delimiter and others for content, so a backend might see other parts than we do.
    if (end < body.length && body[end] !== Byte.LineFeed) {
      throw malformed('a line starts with the boundary but is no delimiter')
    }
    return { start: Math.max(from, at - (body[at - 2] === Byte.Return ? 2 : 1)), end: end + 1, isLast }
  }
  return undefined
}

function decodeContent(content: Buffer, encoding = 'binary'): Buffer {
  switch (encoding.toLowerCase()) {
    case 'binary':
    case '8bit':
    case '7bit':
      return content
    case 'base64': {
      const text = content.toString('latin1').replace(/\s/g, '')
      if (!/^[A-Za-z\d+/]*={0,2}$/.test(text)) throw malformed('a part is not valid base64')
      return Buffer.from(text, 'base64')
    }
    case 'quoted-printable':
      return Buffer.from(
        content
          .toString('latin1')
          .replace(/=(?:\r?\n|([\dA-Fa-f]{2}))/g, (_, hex?: string) =>
            hex === undefined ? '' : String.fromCharCode(parseInt(hex, 16))
          ),
        'latin1'
      )
    default:
      throw malformed('a part has an unknown Content-Transfer-Encoding')
  }
}

function readPart(bytes: Buffer): Part {
  const head = bytes.toString('latin1', 0, MAX_HEADER_BYTES)
  const blankLine = /^\r?\n|\r?\n\r?\n|\r?\n$/.exec(head)
  if (blankLine === null) throw malformed('the headers of a part do not end')
  const fields = new Map<string, string>()
  for (const line of head
    .slice(0, blankLine.index)
    .replace(/\r?\n(?=[ \t])/g, '')
    .split(/\r?\n/)) {
    if (line === '') continue
    const colon = line.indexOf(':')
    if (colon < 1 || line.includes('\r')) throw malformed('a part has a line that is no header')
    const name = line.slice(0, colon).trim().toLowerCase()
    const value = line.slice(colon + 1).trim()
    if (name.startsWith('content-') && (fields.get(name) ?? value) !== value) {
      throw malformed('a part repeats a Content- header')
    }
    fields.set(name, value)
  }
  const contentId = fields.get('content-id')
  return {
    contentId: contentId === undefined ? null : withoutBrackets(contentId),
    contentType: fields.get('content-type') ?? null,
    headers: Object.fromEntries(fields),
    content: decodeContent(
      bytes.subarray(blankLine.index + blankLine[0].length),
      fields.get('content-transfer-encoding')
    )
  }
}

function rootPosition(parts: Part[], start = ''): number {
  const id = foldedId(start)
  if (id === '') return 0
  const isNamed = ({ contentId }: Part): boolean => contentId !== null && foldedId(contentId) === id
  const position = parts.findIndex(isNamed)
  // Even if one is spelled exactly so: a backend that is more forgiving might run the other.
  if (position !== parts.findLastIndex(isNamed)) throw malformed('"start" could name two parts')
  if (position >= 0) return position
  if (parts[0].contentId === null) return 0
  throw malformed('no part has the Content-ID that "start" names')
}

export function readMultipart(body: Buffer, mediaType: MediaType, maxParts: number): Multipart {
  const boundary = mediaType.parameters.get('boundary')
  if (!boundary) throw malformed('the Content-Type has no boundary')
  const marker = Buffer.from(`--${boundary}`, 'latin1')
  const parts: Array<{ part: Part; start: number; end: number }> = []
  const ids = new Set<string>()

  let delimiter = findDelimiter(body, marker, 0)
  if (delimiter === undefined) throw malformed('the boundary does not occur in the body')
  while (!delimiter.isLast) {
    if (parts.length === maxParts) {
      throw refusal('LimitExceeded', `The message has more parts than the parts limit of ${maxParts}`)
    }
    const start: number = delimiter.end
    delimiter = findDelimiter(body, marker, start)
    if (delimiter === undefined) throw malformed('the closing boundary is missing')
    const part = readPart(body.subarray(start, delimiter.start))
    if (part.contentId !== null && ids.size === ids.add(part.contentId).size) {
      throw malformed('two parts have one Content-ID')
    }
    parts.push({ part, start, end: delimiter.start })
  }

  if (parts.length === 0) throw malformed('there are no parts')
  const root =
    parts[
      rootPosition(
        parts.map(({ part }) => part),
        mediaType.parameters.get('start')
      )
    ]
  return {
    root: root.part,
    first: parts[0].part,
    attachments: parts.filter(entry => entry !== root).map(({ part }) => part),
    rootStart: root.start,
    rootEnd: root.end,
    boundary
  }
}

/** Returns the body with another root part. Attachments keep their bytes. */
export function replaceRoot(body: Buffer, multipart: Multipart, contentType: string, content: Buffer): Buffer {
  // A value that a rewrite unescaped or inserted must not be able to end the part.
  if (content.includes(`\n--${multipart.boundary}`, 0, 'latin1')) {
    throw malformed('the rewritten message contains its own boundary')
  }
  let head = `Content-Type: ${contentType}\r\nContent-Transfer-Encoding: binary\r\n`
  for (const [name, value] of Object.entries(multipart.root.headers)) {
    if (!/^content-(?:type|transfer-encoding|length|md5)$/.test(name)) {
      head += `${name === 'content-id' ? 'Content-ID' : name}: ${value}\r\n`
    }
  }
  return Buffer.concat([
    body.subarray(0, multipart.rootStart),
    Buffer.from(`${head}\r\n`, 'latin1'),
    content,
    body.subarray(multipart.rootEnd)
  ])
}
