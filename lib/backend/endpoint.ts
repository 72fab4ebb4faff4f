import type { Awaitable } from '../platform/awaitable.js'
import { EndpointError } from '../platform/errors/endpoint-error.js'
import { BODY_DIGESTS, checkedHeaders, headerText, lowerCaseNames, type HttpHeaders } from '../message/http/headers.js'
import { inflate } from '../message/http/inflate.js'
import { charsetOf, parseMediaType } from '../message/http/media-type.js'
import { checkOptions, toArray } from '../platform/options/check.js'
import { currentExchange } from '../pipeline/ambient.js'
import type { Exchange } from '../pipeline/exchange.js'
import { createSigner, type Sign } from '../security/http-signatures/sign.js'
import { writeAction } from '../message/soap/action.js'
import { Message } from '../message/soap/message.js'
import type { SoapVersion } from '../message/soap/namespaces.js'
import { REPLY_LIMITS } from '../message/soap/reply.js'
import type { SoapMessage } from '../message/soap/types.js'
import { markupFrom } from '../message/xml/app-markup.js'
import { toUtf8 } from '../message/xml/charset.js'
import type { Xml } from '../message/xml/markup.js'
import { Answer } from './answer.js'
import { Jar, type Compartment } from './cookie-jar.js'
import { inspected } from './inspect.js'
import { callShape, type CallOptions, type Computed, type EndpointOptions, type OutboundCall } from './options.js'
import { withSession, type Login } from './session.js'
import {
  convertAddressing,
  convertVersion,
  inCharset,
  setDestination,
  setHeaders,
  withoutCredentials
} from './shape-request.js'
import { Cancellation, Transport } from './transport/transport.js'

/**
 * One message for a backend. The message is not changed, so a backup can take it as it is; the headers are this
 * delivery's own.
 */
export interface Delivery {
  message: Message
  /** Without a Content-Type, the message's own is sent. */
  headers: HttpHeaders
  exchange: Exchange | undefined
  /** Header blocks to add. */
  soapHeaders?: string
  cancellation?: Cancellation
  /** Whether a large reply with this status may be passed on unread. */
  streams?: (status: number) => boolean
}

const joinMarkup = (blocks: Xml | Xml[] | null | undefined): string =>
  toArray(blocks)
    .map(block => markupFrom('soapHeaders', block))
    .join('')

async function compute<T>(value: Computed<T> | undefined, call: OutboundCall): Promise<T | undefined> {
  return (
    (typeof value === 'function' ? await (value as (call: OutboundCall) => Awaitable<T>)(call) : value) ?? undefined
  )
}

/** A backend, and everything that a call to it needs. */
export class Endpoint {
  readonly name: string
  readonly url: URL
  /** `undefined` keeps each message's own. */
  readonly version: SoapVersion | null | undefined
  readonly #path: string
  readonly #transport: Transport
  readonly #jar: Jar | undefined
  readonly #sign: Sign | undefined
  readonly #authorization: string | undefined
  readonly #readsReplies: boolean
  /** Whether the options ask for anything but sending a message on. */
  readonly #shapes: boolean
  #closing: Promise<void> | undefined

  /** `owner` is the path of the options, for errors. */
  constructor(
    owner: string,
    readonly options: EndpointOptions,
    name?: string
  ) {
    const { url, timeout = 60_000, tls, ...shaping } = options
    const { soapVersion, session, cookies = session === undefined ? 'pass' : 'jar', hmac, basicAuth } = shaping
    if (session !== undefined && cookies === 'pass') {
      throw new TypeError(`${owner}.cookies: expected 'jar' or cookieJar() with a session, got "pass"`)
    }
    if (basicAuth !== undefined && hmac?.scheme === 'amx') {
      throw new TypeError(`${owner}: basicAuth and the amx scheme both need the Authorization header`)
    }
    this.url = new URL(url)
    this.name = name ?? this.url.origin + this.url.pathname
    if (tls !== undefined && this.url.protocol !== 'https:') {
      throw new TypeError(`${owner}.tls: expected an https url with it, got an http one`)
    }
    this.version = soapVersion === 'none' ? null : soapVersion
    this.#path = this.url.pathname + this.url.search
    this.#jar = cookies === 'jar' ? new Jar() : cookies instanceof Jar ? cookies : undefined
    this.#sign = hmac && createSigner(`${owner}.hmac`, hmac)
    this.#authorization =
      basicAuth && `Basic ${Buffer.from(`${basicAuth.username}:${basicAuth.password}`).toString('base64')}`
    this.#readsReplies = session !== undefined || options.inspectors !== undefined
    this.#shapes = Object.keys(shaping).length > 0
    this.#transport = new Transport(this.url.origin, timeout, tls)
  }

  deliver(delivery: Delivery): Promise<Answer> {
    const { exchange } = delivery
    const { session } = this.options
    if (!this.#shapes && !delivery.soapHeaders) return this.#send(delivery, delivery.message, delivery.headers)
    const compartment = this.#jar?.compartment(exchange)
    if (session === undefined) return this.#shapeAndSend(delivery, compartment)
    const context = {
      call: (body: Xml | SoapMessage, options?: CallOptions) => this.call(body, options, exchange),
      tenant: exchange?.tenant ?? null
    }
    return withSession(session, compartment!, context, login => this.#shapeAndSend(delivery, compartment, login))
  }

  async call(
    body: Xml | SoapMessage,
    options: CallOptions = {},
    exchange = currentExchange()
  ): Promise<Message | null> {
    checkOptions('call', options, callShape)
    const message =
      body instanceof Message
        ? withoutCredentials(body.copy())
        : Message.of(markupFrom('call', body), this.version === undefined ? '1.1' : this.version)
    const carried = this.options.forwardTenant === false ? undefined : exchange?.carried
    const headers: HttpHeaders = { ...lowerCaseNames(options.headers), ...carried?.httpHeaders() }
    writeAction(message, headers, (options.action ?? message.action ?? message.addressing?.action) || null)
    headers['content-type'] = lowerCaseNames(options.headers)['content-type']
    setHeaders(message, joinMarkup(options.soapHeaders))

    const { signal } = options
    const cancellation = new Cancellation()
    const cancel = (): void => cancellation.cancel()
    if (signal?.aborted === true) cancel()
    signal?.addEventListener('abort', cancel)
    try {
      const answer = await this.deliver({
        message,
        headers,
        exchange,
        cancellation,
        soapHeaders: carried?.soapHeaders().join('')
      })
      const failure = answer.error ?? answer.message?.fault
      if (failure) throw failure
      return answer.message
    } finally {
      signal?.removeEventListener('abort', cancel)
    }
  }

  /** Gets a document of the backend's contract, as UTF-8. */
  async fetchDocument(url: URL): Promise<Buffer> {
    const headers: HttpHeaders = { 'accept-encoding': 'gzip, deflate' }
    const { headers: own } = this.options
    // Computed headers are functions of a message, and here there is none.
    for (const [name, value] of Object.entries(typeof own === 'object' ? own : {})) {
      if (typeof value === 'string') headers[name.toLowerCase()] = value
    }
    if (this.#authorization !== undefined) headers.authorization = this.#authorization
    Object.assign(headers, this.#sign?.({ method: 'GET', url, headers }))
    const reply = await this.#transport.send({ method: 'GET', path: url.pathname + url.search, headers })
    if (reply.status !== 200) {
      throw new EndpointError('SOAP_KIT_ENDPOINT_STATUS', `${url.href} answered with HTTP ${reply.status}`, {
        mayHaveRun: true,
        backendStatus: reply.status
      })
    }
    const bytes = inflate(reply.body as Buffer, headerText(reply.headers, 'content-encoding'), REPLY_LIMITS.bodyLimit)
    return toUtf8(bytes, charsetOf(parseMediaType(headerText(reply.headers, 'content-type'))))
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#transport.close())
  }

  async #shapeAndSend(delivery: Delivery, compartment: Compartment | undefined, login?: Login): Promise<Answer> {
    const { options } = this
    const { exchange } = delivery
    const url = this.url.href
    const message = delivery.message.copy()
    const headers = { ...delivery.headers }
    const call: OutboundCall = { message, tenant: exchange?.tenant ?? null, request: exchange?.request, url }

    if (this.version !== undefined) convertVersion(message, this.version, headers)
    const destination = typeof options.rewriteTo === 'string' ? options.rewriteTo : url
    if (options.addressing !== undefined) convertAddressing(message, options.addressing, destination, headers)
    if (options.rewriteTo) setDestination(message, destination)
    setHeaders(message, delivery.soapHeaders ?? '')
    setHeaders(message, joinMarkup(await compute(options.soapHeaders, call)))
    setHeaders(message, joinMarkup(login?.credentials?.soapHeaders))

    // With a jar, the caller's cookies stay here; the endpoint's own may join the jar's.
    if (compartment !== undefined) headers.cookie = undefined
    const own = { ...(await compute(options.headers, call)), ...login?.credentials?.headers }
    for (const [name, value] of Object.entries(own)) headers[name.toLowerCase()] = await compute(value, call)
    if (this.#authorization !== undefined) headers.authorization = this.#authorization
    compartment?.addCookies(url, headers)

    return inspected(options.inspectors ?? [], message, { ...call, headers }, async () => {
      const answer = await this.#send(delivery, message, checkedHeaders(headers))
      compartment?.takeCookies(url, answer.http.headers, login?.isCurrent() ?? true)
      return answer
    })
  }

  async #send(delivery: Delivery, message: Message, headers: HttpHeaders): Promise<Answer> {
    const { charset } = this.options
    const { bytes: body, contentType } = charset === undefined ? message : inCharset(message, charset)
    headers['content-type'] ??= contentType
    if (body !== delivery.exchange?.wire) {
      for (const name of BODY_DIGESTS) if (headers[name] !== undefined) headers[name] = undefined
    }
    if (this.#sign !== undefined) {
      const signature = this.#sign({ method: 'POST', url: this.url, headers, body })
      Object.assign(headers, lowerCaseNames(signature))
      delivery.exchange?.secrets.push(...Object.keys(signature))
    }

    const report = delivery.exchange?.observeCall?.({ endpoint: this.name, message, headers, body })
    try {
      const streams = this.#readsReplies ? undefined : delivery.streams
      const reply = await this.#transport.send({
        method: 'POST',
        path: this.#path,
        headers,
        body,
        streams,
        cancellation: delivery.cancellation
      })
      report?.({ reply })
      return new Answer(reply, this.url.origin)
    } catch (error) {
      report?.({ error })
      throw error
    }
  }
}
