// Makes the caller's reply from the backend's.
import type { Answer } from '../../backend/answer.js'
import { convertReplyAddressing } from '../../backend/convert-addressing.js'
import type { Endpoint } from '../../backend/endpoint.js'
import { refusal } from '../../message/faults/refusals.js'
import { EMPTY } from '../../message/http/body.js'
import { SMALL_BODY } from '../../message/http/byte-share.js'
import { endToEndHeaders, forNewBody, headerText } from '../../message/http/headers.js'
import type { HttpReply } from '../../message/http/reply.js'
import { conventionalAction } from '../../message/soap/action.js'
import { bridge } from '../../message/soap/bridge.js'
import type { Message } from '../../message/soap/message.js'
import { inlineMtom } from '../../message/soap/mtom.js'
import { wantsNoReply } from '../../message/soap/reply-endpoint.js'
import type { Exchange } from '../../pipeline/exchange.js'
import { messageOf } from '../../platform/errors/describe.js'
import { publicLocation } from './addresses.js'
import type { ContentRouterOptions } from './options.js'

const ADDRESS_HEADERS = ['location', 'content-location']

export const acceptance = (): HttpReply => ({ status: 202, headers: {}, body: EMPTY })

/** Turns the replies of one request back into the form that its caller used. */
export class Replies {
  constructor(
    private readonly request: Message,
    private readonly exchange: Exchange,
    private readonly options: ContentRouterOptions<never>
  ) {}

  /** Whether this endpoint's replies may have to be changed. */
  mustRead(endpoint: Endpoint): boolean {
    return this.#inlines(endpoint) || this.#converts(endpoint)
  }

  from(answer: Answer, endpoint: Endpoint): HttpReply {
    if (this.#inlines(endpoint) && answer.message !== null) blamingTheBackend(answer, inlineMtom)
    if (this.#converts(endpoint) && this.#isConvertible(answer, endpoint)) {
      if (this.#convertsAddressing(endpoint) && wantsNoReply(this.request.addressing, answer.message!.isFault)) {
        return acceptance()
      }
      blamingTheBackend(answer, reply => this.#convert(reply, endpoint))
    }
    return this.#toHttp(answer)
  }

  #inlines({ options }: Endpoint): boolean {
    return Boolean(options.mtom) && !this.request.cameAsMtom
  }

  #converts(endpoint: Endpoint): boolean {
    const { version = this.request.version } = endpoint
    return version !== this.exchange.version || this.#convertsAddressing(endpoint)
  }

  #convertsAddressing({ options: { addressing } }: Endpoint): boolean {
    return addressing !== undefined && addressing !== (this.request.addressing?.version ?? 'none')
  }

  /** An HTTP error passes as it is; a success that the caller could not read does not. */
  #isConvertible(answer: Answer, endpoint: Endpoint): boolean {
    const { message: reply } = answer
    if (reply === null || (reply.version === null && endpoint.version !== null)) {
      const error = answer.http.status < 300 ? answer.error : undefined
      if (error !== undefined) throw error
      return false
    }
    if (reply.version === null && answer.statusError !== undefined) throw answer.statusError
    if ((this.exchange.version ?? null) === null && reply.bodyElement === null) {
      throw refusal('BadGateway', "The backend's reply has an empty Body")
    }
    return true
  }

  /** Puts a reply in the SOAP and addressing versions that the caller used. */
  #convert(reply: Message, endpoint: Endpoint): void {
    const { version = null } = this.exchange
    const { isFault, action } = reply
    bridge(reply, version)
    // SOAP 1.1 has no status but 500 for a fault.
    if (isFault && reply.status === 400) reply.status = 500
    if (version === null || !this.#convertsAddressing(endpoint)) return

    const { request } = this
    const replyAction =
      action ??
      `${request.action ?? conventionalAction(request.bodyElement ?? { namespace: '', localName: '' })}Response`
    convertReplyAddressing(reply, request.addressing, isFault ? undefined : replyAction)
  }

  #toHttp(answer: Answer): HttpReply {
    const { status, headers: given, body } = answer.toHttp()
    // The transport has counted it while it arrived. It is held on until the caller has read it.
    if (Buffer.isBuffer(body) && body.length > SMALL_BODY) this.exchange.byteShare.add(body.length)
    let headers = endToEndHeaders(given)
    // Node garbles or refuses a Content-Disposition that is not ASCII once it knows the length.
    const disposition = headers['content-disposition']
    if (disposition !== undefined) headers = { 'content-disposition': disposition, ...headers }

    for (const name of ADDRESS_HEADERS) {
      const location = headerText(headers, name)
      if (location !== undefined) headers[name] = publicLocation(location, answer.target, this.exchange, this.options)
    }
    if (status < 300 || status > 399 || headers.location === given.location) return { status, headers, body }
    // The page that comes with a redirect repeats the address.
    answer.discard()
    return { status, headers: forNewBody(headers, undefined), body: EMPTY }
  }
}

/** What is wrong with a reply is not the caller's fault, and the call has run. */
function blamingTheBackend(answer: Answer, change: (reply: Message) => void): void {
  try {
    change(answer.message!)
  } catch (error) {
    throw answer.unreadable(messageOf(error))
  }
}
