// Sends a request down the routes that it matched.
import type { Cancellation } from '../../backend/cancellation.js'
import { tenantSpellings, type Sending } from '../../backend/delivery.js'
import type { Endpoint } from '../../backend/endpoint.js'
import { scopeOf, type Scope } from '../../backend/scope.js'
import { withoutCredentials } from '../../backend/shape-request.js'
import { refusal } from '../../message/faults/refusals.js'
import { endToEndHeaders } from '../../message/http/headers.js'
import type { HttpReply } from '../../message/http/reply.js'
import type { Message } from '../../message/soap/message.js'
import type { Exchange } from '../../pipeline/exchange.js'
import { toFault } from '../../pipeline/refuse.js'
import { below } from './addresses.js'
import { deliverWithFailover, type Policy } from './failover.js'
import type { ContentRouterOptions } from './options.js'
import { acceptance, Replies } from './reply.js'
import type { Backend, CompiledRoute } from './table.js'

/** These describe the request as it reached us, and are made anew for the backend. */
const REMADE = new Set(['host', 'content-length', 'content-encoding', 'content-type', 'expect'])

/** These options sign the body, send it twice, or hand it to code that may read any of it. */
function needsWholeBody({ endpoint: { options } }: Backend): boolean {
  const { hmac, security, session, inspectors = [], mtom } = options
  return (hmac ?? security ?? session) !== undefined || inspectors.length > 0 || mtom === 'inline'
}

export class Forwarding {
  #message: Message
  readonly #scope: Scope

  constructor(
    private readonly exchange: Exchange,
    private readonly options: ContentRouterOptions<never>,
    private readonly cancellation: Cancellation
  ) {
    this.#message = withoutCredentials(exchange.message!)
    this.#scope = scopeOf(exchange)
  }

  async request(route: CompiledRoute): Promise<HttpReply> {
    const { exchange } = this
    const [backends] = route.branches
    if (exchange.upload !== undefined && backends.some(needsWholeBody)) await this.#readRest()
    const replies = new Replies(this.#message, exchange, this.options)
    // Failover must be able to tell a fault from an outage.
    const isBlind = backends.length === 1 && exchange.replyFilters.length === 0 && exchange.observeCall === undefined
    const { answer, backend } = await deliverWithFailover(
      backends,
      this.#policy(route, endpoint => {
        const mayStream = !replies.mustRead(endpoint)
        return this.#deliver(endpoint, mayStream, mayStream && isBlind)
      })
    )
    if (exchange.upload?.isSent === false) {
      exchange.log.warn({ endpoint: backend.name }, 'The backend has answered before the end of the upload')
    }
    return replies.from(answer, backend.endpoint)
  }

  /** Answers 202 only once every branch, or a backup of it, has accepted the message. */
  async oneWay(routes: CompiledRoute[]): Promise<HttpReply> {
    // An endpoint that serves several branches still gets the message once.
    const sent = new Map<Endpoint, Sending>()
    const deliverOnce = (endpoint: Endpoint): Sending =>
      sent.get(endpoint) ?? sent.set(endpoint, this.#deliver(endpoint)).get(endpoint)!
    const branches = routes.flatMap(route => route.branches.map(backends => ({ route, backends })))
    if (this.exchange.upload !== undefined && (branches.length > 1 || branches[0].backends.some(needsWholeBody))) {
      await this.#readRest()
    }
    const outcomes = await Promise.allSettled(
      branches.map(({ route, backends }) => this.#accepted(backends, route, deliverOnce))
    )

    const failure = outcomes.find(outcome => outcome.status === 'rejected')
    const accepted = [...new Set(outcomes.flatMap(outcome => (outcome.status === 'fulfilled' ? [outcome.value] : [])))]
    if (failure === undefined) {
      this.exchange.log.info({ accepted }, 'A one-way message was accepted')
      return acceptance()
    }
    const failed = branches.filter((_, i) => outcomes[i].status === 'rejected').map(({ backends }) => backends[0].name)
    this.exchange.log.error(
      { accepted, failed },
      `A one-way message was not accepted by ${failed.join(', ')}; it was by ${accepted.join(', ') || 'none'}`
    )
    throw toFault(failure.reason)
  }

  async #readRest(): Promise<void> {
    await this.exchange.readRest()
    this.#message = withoutCredentials(this.exchange.message!)
  }

  async #accepted(backends: Backend[], route: CompiledRoute, deliver: Policy['deliver']): Promise<string> {
    const { answer, backend } = await deliverWithFailover(backends, this.#policy(route, deliver))
    const problem = answer.statusError ?? answer.message?.fault
    if (problem) throw problem
    if (this.exchange.upload?.isSent === false) {
      throw refusal('BadGateway', 'The backend answered before it had the whole message', { cause: backend.name })
    }
    return backend.name
  }

  #policy({ idempotent }: CompiledRoute, deliver: Policy['deliver']): Policy {
    // An upload is not kept, so it cannot be sent twice.
    idempotent &&= this.exchange.upload === undefined
    return { idempotent, cooldown: this.options.cooldown ?? 5000, log: this.exchange.log, deliver }
  }

  #deliver(endpoint: Endpoint, mayStream = false, isBlind = false): Sending {
    const { exchange } = this
    const message = this.#message
    const headers = endToEndHeaders(exchange.headers, REMADE)
    // Set again, or a caller could have these dropped by naming them in Connection.
    headers.soapaction = exchange.headers.soapaction
    const carried = exchange.carried?.httpHeaders()
    for (const name in carried) {
      // PHP and CGI backends read X_Tenant as X-Tenant.
      for (const other in headers) {
        if (other.replaceAll('_', '-') === name.replaceAll('_', '-')) headers[other] = undefined
      }
      if (endpoint.options.forwardTenant !== false) headers[name] = carried[name]
    }
    for (const name of exchange.consumedHttpHeaders) headers[name] = undefined
    const { forwardPath, forwardQuery } = endpoint.options
    return endpoint.deliver({
      message,
      upload: exchange.upload,
      headers,
      spellings: tenantSpellings(exchange),
      scope: this.#scope,
      cancellation: this.cancellation,
      below: forwardPath === true || forwardQuery === true ? below(exchange, this.options.path) : undefined,
      mayStream,
      isBlind
    })
  }
}
