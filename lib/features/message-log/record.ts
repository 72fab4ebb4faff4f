import { SoapFault, subcodeOf } from '../../message/faults/fault.js'
import { messageOf } from '../../platform/errors/describe.js'
import { Chunks } from '../../message/http/body.js'
import { headerText, type HttpHeaders } from '../../message/http/headers.js'
import { inflate } from '../../message/http/inflate.js'
import { charsetOf, mayCarryXml, parseMediaType } from '../../message/http/media-type.js'
import { decodeLoosely } from '../../message/xml/charset.js'
import type { Redactor } from '../../security/redact.js'

export interface LoggedMessage {
  headers: HttpHeaders
  /** Masked, and cut at `maxBytes`. */
  body: string
  /** Bytes on the wire. */
  size: number
  truncated: boolean
}

export interface LogRecord {
  id: string
  /** Shared by an inbound record and the outbound ones that it caused. */
  requestId: string
  /** `wsa:MessageID`. */
  messageId: string | null
  direction: 'inbound' | 'outbound'
  /** When the exchange began, in ISO 8601. */
  time: string
  /** Milliseconds. */
  duration: number
  /** The URL that the caller asked for. */
  url: string
  tenant: string | null
  operation: string | null
  action: string | null
  /** The endpoint called; of an inbound record, the last one tried. */
  endpoint: string | null
  /** `null` if there was no reply. */
  status: number | null
  request: LoggedMessage
  reply: LoggedMessage | null
  error: { code: string; message: string; cause?: string } | null
}

const MAX_FIELD_LENGTH = 1024

/** A name or id that a caller chose may be as long as the message. It is copied, as a slice would hold it whole. */
export function bounded(text: string | null | undefined): string | null {
  if (text === null || text === undefined) return null
  return text.length > MAX_FIELD_LENGTH ? `${Buffer.from(text.slice(0, MAX_FIELD_LENGTH)).toString()}...` : text
}

/** The start of a body that may be too large to keep. */
export class Capture {
  size = 0
  readonly #chunks = new Chunks()
  readonly #room: number

  constructor(private readonly maxBytes: number) {
    // Masking and decoding shorten a body, so more is kept than is logged.
    this.#room = 4 * maxBytes + 1024
  }

  add(chunk: Buffer): this {
    this.size += chunk.length
    if (this.#chunks.length < this.#room) this.#chunks.add(chunk.subarray(0, this.#room - this.#chunks.length))
    return this
  }

  /** `xml` is the message in UTF-8, if it was parsed; it has no attachments. */
  toLogged(headers: HttpHeaders, redactor: Redactor, xml?: Buffer): LoggedMessage {
    const [text, isPart] =
      xml === undefined ? this.#decode(headers) : [xml.toString('utf8', 0, this.#room), xml.length > this.#room]
    const masked = Buffer.from(redactor.xml(text))
    let end = Math.min(masked.length, this.maxBytes)
    while (end < masked.length && (masked[end] & 0xc0) === 0x80) end--
    return {
      headers: redactor.headers(headers),
      body: masked.toString('utf8', 0, end),
      size: this.size,
      truncated: isPart || end < masked.length
    }
  }

  /** Gives no text where secrets could be in a form that masking cannot see. */
  #decode(headers: HttpHeaders): [text: string, isPart: boolean] {
    const mediaType = parseMediaType(headerText(headers, 'content-type'))
    try {
      const bytes = inflate(this.#chunks.join(), headerText(headers, 'content-encoding'), 256 * this.#room, true)
      const text = decodeLoosely(bytes.subarray(0, this.#room), charsetOf(mediaType))
      const isReadable =
        (mayCarryXml(mediaType) || /^\s*</.test(text)) &&
        text.includes('<') &&
        !/content-transfer-encoding:\s*(?:base64|quoted)/i.test(text)
      if (isReadable) return [text, this.size > this.#chunks.length || bytes.length > this.#room]
    } catch {
      // Its compression is broken, and the record's error says so.
    }
    return ['', this.size > 0]
  }
}

export function describeError(error: unknown, redactor: Redactor): LogRecord['error'] {
  if (error === undefined) return null
  const code =
    error instanceof SoapFault
      ? (subcodeOf(error)?.localName ?? error.code)
      : ((error as NodeJS.ErrnoException | null)?.code ?? 'Error')
  const cause =
    error instanceof SoapFault && error.cause !== undefined ? { cause: redactor.xml(messageOf(error.cause)) } : {}
  return { code, message: redactor.xml(messageOf(error)), ...cause }
}
