import { EndpointError } from '../platform/errors/endpoint-error.js'
import { messageOf } from '../platform/errors/describe.js'
import { headerText } from '../message/http/headers.js'
import { inflate } from '../message/http/inflate.js'
import { charsetOf, mayCarryXml, parseMediaType } from '../message/http/media-type.js'
import type { HttpReply } from '../message/http/reply.js'
import type { Message } from '../message/soap/message.js'
import { isBlank, readReply, replyOf, REPLY_LIMITS } from '../message/soap/reply.js'
import { decodeLoosely } from '../message/xml/charset.js'

/** A backend's reply, parsed only if something needs its message. */
export class Answer {
  #read: { message: Message | null; bytes?: Buffer; problem?: string } | undefined

  constructor(
    readonly http: HttpReply,
    private readonly origin: string
  ) {}

  /** `null` if the reply is empty, not XML or malformed. */
  get message(): Message | null {
    return (this.#read ??= this.#parse()).message
  }

  #parse(): { message: Message | null; bytes?: Buffer; problem?: string } {
    const { status, headers, body } = this.http
    if (!Buffer.isBuffer(body)) return { message: null }
    try {
      const mediaType = parseMediaType(headerText(headers, 'content-type'))
      const isLabelled = mayCarryXml(mediaType)
      // Old servers send envelopes as text/html, or with no type.
      if (!isLabelled && !/^\s*(?:<\?xml\s|<(?:[\w.-]+:)?Envelope\s)/.test(this.text())) return { message: null }
      const charset = charsetOf(mediaType)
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

  text(): string {
    const { headers, body } = this.http
    if (!Buffer.isBuffer(body)) return ''
    return decodeLoosely(
      inflate(body, headerText(headers, 'content-encoding'), REPLY_LIMITS.bodyLimit),
      charsetOf(parseMediaType(headerText(headers, 'content-type')))
    )
  }

  /** Why the HTTP status says that the call failed, unless a SOAP fault came with it. */
  get statusError(): EndpointError | undefined {
    const { status } = this.http
    if (status < 300 || this.message?.isFault === true) return undefined
    // XML that we cannot read might be a fault, and then the call has run.
    const provablyNotRun = (status === 404 || status === 503) && this.#read?.problem === undefined
    return new EndpointError(
      'SOAP_KIT_ENDPOINT_STATUS',
      `${this.origin} answered with HTTP ${status} and no SOAP fault`,
      { mayHaveRun: !provablyNotRun, backendStatus: status }
    )
  }

  /** Why this is neither a message nor an empty success. */
  get error(): EndpointError | undefined {
    const {
      statusError,
      message,
      http: { status, body }
    } = this
    if (statusError !== undefined || message !== null || (Buffer.isBuffer(body) && isBlank(body))) {
      return statusError
    }
    const problem = this.#read?.problem ?? 'it is not XML'
    return new EndpointError('SOAP_KIT_ENDPOINT_BAD_REPLY', `The reply of ${this.origin} cannot be read: ${problem}`, {
      mayHaveRun: true,
      backendStatus: status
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
