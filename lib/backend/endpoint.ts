import { BODY_DIGESTS, checkedHeaders, headerText, lowerCaseNames, type HttpHeaders } from '../message/http/headers.js'
import { readableCodings } from '../message/http/inflate.js'
import type { HttpReply } from '../message/http/reply.js'
import * as rules from '../message/option-rules.js'
import type { SoapVersion } from '../message/soap/namespaces.js'
import { checkValue } from '../platform/options/check.js'
import { createSigner, type Sign } from '../security/http-signatures/sign.js'
import { Answer } from './answer.js'
import { Call } from './call.js'
import { Jar, type Compartment } from './cookie-jar.js'
import { spellingsOf, type Delivery, type Sending } from './delivery.js'
import { callFunction } from './direct-call.js'
import { inspected } from './inspect.js'
import { requireConsistent, type EndpointOptions, type UrlFunction } from './options.js'
import { outboundCall, prepare, type Prepared } from './prepare.js'
import { repaired } from './repair.js'
import { scopeOf, type Scope } from './scope.js'
import { withSession, type Login } from './session.js'
import { inCharset } from './shape-request.js'
import { Statuses } from './statuses.js'
import { targetOf, type Target } from './target.js'
import { closedError, Transport } from './transport/transport.js'

/** The options that leave a request as it is. */
const PLAIN = /^(?:url|timeout|failoverOn|tls|proxy|maxConnections|maxQueued|keepAlive|forwardTenant)$/

/** A backend, and everything that a call to it needs. */
export class Endpoint {
  /** `undefined` if a function computes it. */
  readonly url: URL | undefined
  /** `undefined` keeps each message's own. */
  readonly version: SoapVersion | null | undefined
  readonly authorization: string | undefined
  /** Whether the options ask for anything but sending a message on. */
  readonly shapes: boolean
  readonly #timeout: number
  readonly #statuses: Statuses
  readonly #transport: Transport
  readonly #jar: Jar | undefined
  readonly #sign: Sign | undefined
  readonly #readsReplies: boolean
  #directCalls = 0
  #onIdle: (() => void) | undefined
  #closing: Promise<void> | undefined

  /** `owner` is the path of the options, for errors. `name` is for the log, which otherwise shows the URL. */
  constructor(
    private readonly owner: string,
    readonly options: EndpointOptions,
    private readonly name?: string
  ) {
    requireConsistent(owner, options)
    const { url, soapVersion, session, cookies = session === undefined ? 'pass' : 'jar', hmac, basicAuth } = options
    this.url = typeof url === 'function' ? undefined : new URL(url)
    this.version = soapVersion === 'none' ? null : soapVersion
    this.authorization =
      basicAuth && `Basic ${Buffer.from(`${basicAuth.username}:${basicAuth.password}`).toString('base64')}`
    this.shapes = this.url === undefined || Object.keys(options).some(option => !PLAIN.test(option))
    this.#timeout = options.timeout ?? 60_000
    this.#statuses = new Statuses(options.failoverOn)
    this.#transport = new Transport(options)
    this.#jar = cookies === 'jar' ? new Jar() : cookies instanceof Jar ? cookies : undefined
    this.#sign = hmac && createSigner(`${owner}.hmac`, hmac)
    this.#readsReplies = (session ?? options.inspectors ?? options.repairReply) !== undefined
  }

  get keepsCookies(): boolean {
    return this.#jar !== undefined
  }

  deliver(delivery: Delivery): Sending {
    const { message, headers, spellings, scope, cancellation } = delivery
    const call = new Call(scope, this.#timeout, cancellation)
    const answer =
      this.shapes || delivery.soapHeaders || delivery.sharedHeaders
        ? this.#deliverShaped(call, delivery)
        : this.#send(call, delivery, {
            target: targetOf(this.url!, undefined, this.options),
            message,
            headers,
            spellings
          })
    return { call, answer }
  }

  /** Asks for a document of the backend's contract. */
  get(url: URL): Promise<HttpReply> {
    // Computed headers are functions of a message, and here there is none.
    const own: HttpHeaders = {}
    for (const [name, value] of Object.entries(this.options.headers ?? {})) {
      if (typeof value === 'string') own[name] = value
    }
    const headers: HttpHeaders = { 'accept-encoding': 'gzip, deflate', ...lowerCaseNames(own) }
    headers['accept-encoding'] = readableCodings(headerText(headers, 'accept-encoding')!)
    if (this.authorization !== undefined) headers.authorization = this.authorization
    Object.assign(headers, lowerCaseNames(this.#sign?.({ method: 'GET', url, headers })))
    const call = new Call(scopeOf(undefined), this.#timeout)
    return this.#transport.send(call, { method: 'GET', url, headers, spellings: spellingsOf(own) })
  }

  /** Counts a call that the app makes itself. While others finish, only the calls of their logins are let in. */
  enter({ login }: Scope): void {
    if (this.#closing !== undefined && login?.state !== 'running') throw closedError()
    this.#directCalls++
  }

  leave(): void {
    if (--this.#directCalls === 0) this.#onIdle?.()
  }

  close(): Promise<void> {
    return (this.#closing ??= new Promise<void>(resolve => {
      if (this.#directCalls === 0) resolve()
      else this.#onIdle = resolve
    }).then(() => this.#transport.close()))
  }

  async #computeUrl(call: Call, { message }: Delivery): Promise<URL> {
    const compute = this.options.url as UrlFunction
    const url = await call.before('url', () => compute(outboundCall(call, message, '')))
    checkValue(`${this.owner}.url()`, url, rules.httpUrl)
    return new URL(url)
  }

  async #deliverShaped(call: Call, delivery: Delivery): Promise<Answer> {
    const { session } = this.options
    const compartment = this.#jar?.compartment(call.scope)
    const base = delivery.url ?? this.url ?? (await this.#computeUrl(call, delivery))
    const target = targetOf(base, delivery.below, this.options)
    const send = (login?: Login): Promise<Answer> => this.#shapeAndSend(call, delivery, target, compartment, login)
    if (session === undefined) return send()
    const slot = compartment!.session(session.login, this.url === undefined ? base.origin : '')
    return withSession(
      { options: session, slot, callIn: scope => callFunction(this, { scope, url: base }) },
      call,
      send
    )
  }

  async #shapeAndSend(
    call: Call,
    delivery: Delivery,
    target: Target,
    compartment: Compartment | undefined,
    login: Login | undefined
  ): Promise<Answer> {
    const { url } = target
    const prepared = await prepare(this, call, delivery, target, login?.credentials)
    const { message, headers, spellings } = prepared
    compartment?.addCookies(url.href, headers)
    const outbound = { ...outboundCall(call, message, url.href), headers }

    return inspected(this.options.inspectors ?? [], call, outbound, () => {
      // An inspector finds names in lower case, so only the others say how it wants them written.
      for (const name of Object.keys(headers)) if (/[A-Z]/.test(name)) spellings.set(name.toLowerCase(), name)
      return this.#send(call, delivery, { ...prepared, headers: checkedHeaders(headers) }, reply => {
        const isCurrent = (login?.isCurrent() ?? true) && call.scope.login?.state !== 'abandoned'
        compartment?.takeCookies(url.href, reply.headers, isCurrent)
      })
    })
  }

  async #send(
    call: Call,
    { isBlind, mayStream }: Delivery,
    { target, message, headers, spellings }: Prepared,
    onReply?: (reply: HttpReply) => void
  ): Promise<Answer> {
    const { url } = target
    const { exchange } = call.scope
    const { charset, repairReply } = this.options
    const { bytes: body, contentType } = charset === undefined ? message : inCharset(message, charset)
    headers['content-type'] ??= contentType
    if (body !== exchange?.wire) {
      for (const name of BODY_DIGESTS) if (headers[name] !== undefined) headers[name] = undefined
    }
    if (headers['accept-encoding'] !== undefined && (isBlind !== true || this.#readsReplies)) {
      headers['accept-encoding'] = readableCodings(headerText(headers, 'accept-encoding') ?? '')
    }
    if (this.#sign !== undefined) {
      const signature = this.#sign({ method: 'POST', url, headers, body })
      Object.assign(headers, lowerCaseNames(signature))
      exchange?.secrets.push(...Object.keys(signature))
    }

    const report = exchange?.observeCall?.({ endpoint: this.name ?? url.origin + url.pathname, message, headers, body })
    const streams = mayStream === true && !this.#readsReplies ? this.#statuses.isAnswer : undefined
    let reply
    try {
      reply = await this.#transport.send(call, { method: 'POST', url, headers, spellings, body, streams })
    } catch (error) {
      report?.({ error })
      throw error
    }
    report?.({ reply })
    onReply?.(reply)

    const meaning = this.#statuses.meaningOf(reply)
    let answer = new Answer(reply, target, meaning)
    if (repairReply !== undefined) answer = new Answer(await repaired(answer, call, repairReply), target, meaning)
    if (!this.#statuses.isAnswer(reply.status)) {
      call.failure = answer.statusError
      call.mayHaveRun = call.failure?.mayHaveRun ?? true
    }
    return answer
  }
}
