import { Chunks } from '../../message/http/body.js'
import { headerText, type HttpHeaders } from '../../message/http/headers.js'
import { inflate } from '../../message/http/inflate.js'
import { charsetOf, mayCarryXml, parseMediaType } from '../../message/http/media-type.js'
import { decodeLoosely } from '../../message/xml/charset.js'
import type { Masks } from './masks.js'
import type { LoggedMessage } from './record.js'

/** Words, as opposed to binary data or a bare token. */
const isProse = (text: string): boolean => /\S +\S/.test(text) && !/[^\P{Cc}\t\r\n]/u.test(text)

export const isJson = (headers: HttpHeaders): boolean =>
  /[/+]json$/.test(parseMediaType(headerText(headers, 'content-type')).type)

/** What is known of a body beside its bytes. */
interface Known {
  /** The message in UTF-8, if it was parsed. It has no attachments. */
  xml?: Buffer
  /** The text, if the app's parser has read the bytes. */
  json?: string
  /** What it stands for, if it is JSON. */
  name?: string
  /** Its whole size, if it was streamed and only its start is here. */
  size?: number
}

/** The start of a body that may be too large to keep. */
export class Capture {
  size = 0
  readonly #chunks = new Chunks()
  readonly #room: number

  /** `status` is that of a backend's reply. */
  constructor(
    private readonly maxBytes: number,
    private readonly status?: number
  ) {
    // Masking and decoding shorten a body, so more is kept than is logged.
    this.#room = 4 * maxBytes + 1024
  }

  add(chunk: Buffer): this {
    this.size += chunk.length
    if (this.#chunks.length < this.#room) this.#chunks.add(chunk.subarray(0, this.#room - this.#chunks.length))
    return this
  }

  toLogged(headers: HttpHeaders, masks: Masks, { xml, json, name, size = 0 }: Known = {}): LoggedMessage {
    const maskJson = xml === undefined && isJson(headers) ? masks.json : undefined
    const parsed = xml ?? (json === undefined ? undefined : Buffer.from(json.slice(0, this.#room + 1)))
    const [text, isPart] =
      parsed === undefined
        ? this.#decode(headers, maskJson !== undefined)
        : [parsed.toString('utf8', 0, this.#room), parsed.length > this.#room]
    const masked = Buffer.from(maskJson?.(text, name) ?? masks.body(text))
    let end = Math.min(masked.length, this.maxBytes)
    while (end < masked.length && (masked[end] & 0xc0) === 0x80) end--
    return {
      headers: masks.redactor.headers(headers),
      body: masked.toString('utf8', 0, end),
      size: Math.max(this.size, size),
      truncated: isPart || end < masked.length
    }
  }

  /** Gives no text where secrets could be in a form that masking cannot see. */
  #decode(headers: HttpHeaders, asJson: boolean): [text: string, isPart: boolean] {
    const contentType = headerText(headers, 'content-type')
    const mediaType = parseMediaType(contentType)
    try {
      const bytes = inflate(this.#chunks.join(), headerText(headers, 'content-encoding'), 256 * this.#room, true)
      const text = decodeLoosely(bytes.subarray(0, this.#room), charsetOf(mediaType))
      const claimsMarkup = mayCarryXml(mediaType) || /^\s*text\/html/i.test(contentType ?? '')
      // A backend that sends something else in place of XML is usually saying what went wrong.
      const isComplaint = this.status !== undefined && (claimsMarkup || this.status >= 400) && isProse(text)
      const isReadable =
        (isComplaint || (claimsMarkup ? text.includes('<') : /^\s*</.test(text))) &&
        !/content-transfer-encoding:\s*(?:base64|quoted)/i.test(text)
      if (isReadable || asJson) return [text, this.size > this.#chunks.length || bytes.length > this.#room]
    } catch {
      // Its compression is broken, and the record's error says so.
    }
    return ['', this.size > 0]
  }
}
