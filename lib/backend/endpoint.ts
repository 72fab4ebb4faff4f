import { checkedHeaders } from '../message/http/headers.js'
import type { HttpReply } from '../message/http/reply.js'
import * as rules from '../message/option-rules.js'
import type { SoapVersion } from '../message/soap/namespaces.js'
import { checkValue } from '../platform/options/check.js'
import type { Answer } from './answer.js'
import { Call } from './call.js'
import type { Cancellation } from './cancellation.js'
import { Jar, type Compartment } from './cookie-jar.js'
import type { Delivery, Sending } from './delivery.js'
import { callFunction } from './direct-call.js'
import { inspected } from './inspect.js'
import { requireConsistent, type EndpointOptions, type UrlFunction } from './options.js'
import { outboundCall, prepare } from './prepare.js'
import { scopeOf, type Scope } from './scope.js'
import { requireSoap } from './secured.js'
import { Sender } from './sender.js'
import { withSession, type Login } from './session.js'
import { targetOf, type Target } from './target.js'
import { closedError } from './transport/transport.js'

/** The options that leave a request as it is. */
const PLAIN = /^(?:url|timeout|failoverOn|tls|proxy|maxConnections|maxQueued|keepAlive|forwardTenant)$/

/** A backend, and everything that a call to it needs. */
export class Endpoint {
  /** `undefined` if a function computes it. */
  readonly url: URL | undefined
  /** `undefined` keeps each message's own. */
  readonly version: SoapVersion | null | undefined
  /** Whether the options ask for anything but sending a message on. */
  readonly shapes: boolean
  readonly #timeout: number
  readonly #sender: Sender
  readonly #jar: Jar | undefined
  #directCalls = 0
  #onIdle: (() => void) | undefined
  #closing: Promise<void> | undefined

  /** `owner` is the path of the options, for errors. `name` is for the log, which otherwise shows the URL. */
  constructor(
    private readonly owner: string,
    readonly options: EndpointOptions,
    name?: string
  ) {
    requireConsistent(owner, options)
    const { url, soapVersion, session, cookies = session === undefined ? 'pass' : 'jar' } = options
    this.url = typeof url === 'function' ? undefined : new URL(url)
    this.version = soapVersion === 'none' ? null : soapVersion
    this.shapes = this.url === undefined || Object.keys(options).some(option => !PLAIN.test(option))
    this.#timeout = options.timeout ?? 60_000
    this.#sender = new Sender(owner, options, name)
    this.#jar = cookies === 'jar' ? new Jar() : cookies instanceof Jar ? cookies : undefined
  }

  get authorization(): string | undefined {
    return this.#sender.authorization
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
        : this.#sender.post(call, delivery, {
            target: targetOf(this.url!, undefined, this.options),
            message,
            headers,
            spellings
          })
    return { call, answer: this.#sender.security?.verifiesReplies === true ? answer.then(requireSoap) : answer }
  }

  /** Asks for a document, such as one of the backend's contract. */
  get(url: URL, cancellation?: Cancellation): Promise<HttpReply> {
    return this.#sender.get(new Call(scopeOf(undefined), this.#timeout, cancellation), url)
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
    }).then(() => this.#sender.close()))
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
      return this.#sender.post(call, delivery, { ...prepared, headers: checkedHeaders(headers) }, reply => {
        const isCurrent = (login?.isCurrent() ?? true) && call.scope.login?.state !== 'abandoned'
        compartment?.takeCookies(url.href, reply.headers, isCurrent)
      })
    })
  }
}
