import { EndpointError, type EndpointErrorCode } from '../platform/errors/endpoint-error.js'
import { messageOf } from '../platform/errors/describe.js'
import { EMPTY } from '../message/http/body.js'
import { headerText } from '../message/http/headers.js'
import { inflate } from '../message/http/inflate.js'
import { charsetOf, mayCarryXml, parseMediaType, type MediaType } from '../message/http/media-type.js'
import type { HttpReply } from '../message/http/reply.js'
import type { Message } from '../message/soap/message.js'
import { isBlank, readReply, replyOf, REPLY_LIMITS } from '../message/soap/reply.js'
import { decodeLoosely } from '../message/xml/charset.js'
import type { Target } from './target.js'

/** Old servers send envelopes as text/html, or with no type. */
export const looksLikeXml = (text: string): boolean => /^\s*(?:<\?xml\s|<(?:[\w.-]+:)?Envelope\s)/.test(text)

/** What a status says of the call, when no SOAP fault comes with it. */
export type StatusMeaning = 'not run' | 'timed out' | 'unknown'

/** A backend's reply, parsed only if something needs its message. */
export class Answer {
  #read: { message: Message | null; bytes?: Buffer; problem?: string } | undefined

  constructor(
    readonly http: HttpReply,
    readonly target: Target,
    private readonly meaning: StatusMeaning = 'unknown'
  ) {}

  /** `null` if the reply is empty, not XML or malformed. */
  get message(): Message | null {
    return (this.#read ??= this.#parse()).message
  }

  #parse(): { message: Message | null; bytes?: Buffer; problem?: string } {
    const { status, headers, body } = this.http
    if (!Buffer.isBuffer(body)) return { message: null }
    try {
      const { mediaType } = this
      const isLabelled = mayCarryXml(mediaType)
      const charset = charsetOf(mediaType)
      if (!isLabelled && !looksLikeXml(decodeLoosely(this.inflated(), charset))) return { message: null }
      const message = readReply(
        status,
        isLabelled
          ? headers
          : { ...headers, 'content-type': `text/xml${charset === undefined ? '' : `; charset=${charset}`}` },
        body
      )
      return { message, bytes: message?.bytes }
    } catch (error) {
      return { message: null, problem: messageOf(error) }
    }
  }

  /** The body without its Content-Encoding. */
  inflated(): Buffer {
    const { headers, body } = this.http
    return Buffer.isBuffer(body)
      ? inflate(body, headerText(headers, 'content-encoding'), REPLY_LIMITS.bodyLimit)
      : EMPTY
  }

  get mediaType(): MediaType {
    return parseMediaType(headerText(this.http.headers, 'content-type'))
  }

  /** The body as text. It is empty if the body cannot be inflated. */
  text(): string {
    try {
      return decodeLoosely(this.inflated(), charsetOf(this.mediaType))
    } catch {
      return ''
    }
  }

  /** Why the HTTP status says that the call failed, unless a SOAP fault came with it. */
  get statusError(): EndpointError | undefined {
    const { status } = this.http
    if (status < 300 || this.message?.isFault === true) return undefined
    const said = `The backend answered with HTTP ${status} and no SOAP fault`
    if (this.meaning === 'timed out') return this.#error('SOAP_KIT_ENDPOINT_TIMEOUT', `${said}, after a long wait`)
    // XML that we cannot read might be a fault, and then the call has run.
    return this.#error(
      'SOAP_KIT_ENDPOINT_STATUS',
      said,
      this.meaning !== 'not run' || this.#read?.problem !== undefined
    )
  }

  /** Why this is neither a message nor an empty success. */
  get error(): EndpointError | undefined {
    const {
      statusError,
      message,
      http: { body }
    } = this
    if (statusError !== undefined || message !== null || (Buffer.isBuffer(body) && isBlank(body))) {
      return statusError
    }
    return this.unreadable(this.#read?.problem ?? 'it is not XML')
  }

  unreadable(problem: string): EndpointError {
    return this.#error('SOAP_KIT_ENDPOINT_BAD_REPLY', `The backend's reply cannot be read: ${problem}`)
  }

  untrusted(problem: string): EndpointError {
    return this.#error(
      'SOAP_KIT_ENDPOINT_BAD_REPLY',
      `The backend's reply has failed its WS-Security check: ${problem}`
    )
  }

  #error(code: EndpointErrorCode, message: string, mayHaveRun = true): EndpointError {
    const { status, headers } = this.http
    return new EndpointError(code, message, {
      mayHaveRun,
      backendStatus: status,
      cause: new Error(this.target.url.origin),
      readReply: () => ({ status, headers, body: this.text() })
    })
  }

  /** The reply as it came, unless its message has been changed. */
  toHttp(): HttpReply {
    const message = this.#read?.message
    return message && message.bytes !== this.#read!.bytes ? replyOf(message) : this.http
  }

  discard(): void {
    if (!Buffer.isBuffer(this.http.body)) this.http.body.destroy()
  }
}
