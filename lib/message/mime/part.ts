// One part of a multipart body: its headers, and the encoding of its content.
import { refusal } from '../faults/refusals.js'
import { withoutBrackets } from './content-id.js'

export interface PartHead {
  /** Without the angle brackets. */
  contentId: string | null
  contentType: string | null
  /** Names are in lower case. */
  headers: Record<string, string>
}

export interface Part extends PartHead {
  content: Buffer
}

export const MAX_HEADER_BYTES = 16_384

export const malformed = (problem: string): Error =>
  refusal('MalformedMultipart', `Malformed multipart message: ${problem}`)

/** Takes a whole part, or more than `MAX_HEADER_BYTES` of its start. `length` includes the blank line. */
export function readHead(bytes: Buffer): { head: PartHead; length: number } {
  const text = bytes.toString('latin1', 0, MAX_HEADER_BYTES)
  // A part without content needs no blank line.
  const blankLine = /^\r?\n|\r?\n\r?\n/.exec(text) ?? (bytes.length > text.length ? null : /\r?\n$/.exec(text))
  if (blankLine === null) throw malformed('the headers of a part do not end')
  const fields = new Map<string, string>()
  for (const line of text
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
    head: {
      contentId: contentId === undefined ? null : withoutBrackets(contentId),
      contentType: fields.get('content-type') ?? null,
      headers: Object.fromEntries(fields)
    },
    length: blankLine.index + blankLine[0].length
  }
}

function encodingOf({ headers }: PartHead): string {
  const encoding = headers['content-transfer-encoding']?.toLowerCase() ?? 'binary'
  if (/^(?:binary|[78]bit|base64|quoted-printable)$/.test(encoding)) return encoding
  throw malformed('a part has an unknown Content-Transfer-Encoding')
}

const base64Text = (content: Buffer): string => content.toString('latin1').replace(/\s/g, '')

/** Returns what checks a part's content piece by piece, if its encoding has any rule to break. */
export function contentCheck(head: PartHead): ((piece: Buffer) => void) | undefined {
  if (encodingOf(head) !== 'base64') return undefined
  let padding = ''
  return piece => {
    const match = /^[A-Za-z\d+/]*(={0,2})$/.exec(padding + base64Text(piece))
    if (match === null) throw malformed('a part is not valid base64')
    padding = match[1]
  }
}

/** For content that has passed its check. */
export function decodeContent(head: PartHead, content: Buffer): Buffer {
  const encoding = encodingOf(head)
  if (encoding === 'base64') return Buffer.from(base64Text(content), 'base64')
  if (encoding !== 'quoted-printable') return content
  return Buffer.from(
    content
      .toString('latin1')
      .replace(/=(?:\r?\n|([\dA-Fa-f]{2}))/g, (_, hex?: string) =>
        hex === undefined ? '' : String.fromCharCode(parseInt(hex, 16))
      ),
    'latin1'
  )
}
