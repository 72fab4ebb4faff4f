import { isDeepStrictEqual } from 'node:util'
import { Cancellation, waitFor } from '../../backend/cancellation.js'
import { isThenable } from '../../platform/awaitable.js'
import { CALLBACK_TIMEOUT } from '../../platform/deadline.js'
import { Contract, describeBody, operationsOf } from '../../contract/operations.js'
import { createPage } from '../../contract/page/page.js'
import { notXml } from '../../pipeline/dispatch.js'
import { refusal } from '../../message/faults/refusals.js'
import type { HttpReply } from '../../message/http/reply.js'
import { anyObject, checkOptions, checkValue } from '../../platform/options/check.js'
import type { Exchange, Logger } from '../../pipeline/exchange.js'
import type { Responder, Stage } from '../../pipeline/stage.js'
import { loadWsdl } from '../../contract/wsdl/load.js'
import { publish } from '../../contract/wsdl/publish.js'
import type { Xml } from '../../message/xml/markup.js'
import { logsDebug } from '../../platform/internals/log-level.js'
import type { EndpointStatus } from './backend.js'
import { explain, explanationOf, type RouteExplanation } from './explain/explain.js'
import { Rehearsal, type ExplainOptions } from './explain/rehearsal.js'
import { Trace, type TraceSettings } from './explain/trace.js'
import { Forwarding } from './forward.js'
import { HealthChecks } from './health-check.js'
import {
  isFromEndpoint,
  routerShape,
  tableShape,
  type ContentRouterOptions,
  type RouterHandle,
  type RoutingTable
} from './options.js'
import type { RouterHost, RouterScope } from './scope.js'
import { Table, type CompiledRoute } from './table.js'
import { Vocabulary } from './warnings/vocabulary.js'
import { contractWarnings, scopeWarnings, tableWarnings } from './warnings/warnings.js'

function whenFiltered<T>(outcome: PromiseLike<T>, cancellation: Cancellation): Promise<T> {
  return waitFor(outcome, CALLBACK_TIMEOUT, cancellation, isCancelled =>
    refusal('Unavailable', 'The message could not be routed in time', {
      cause: isCancelled ? 'the caller left' : `a filter did not finish within ${CALLBACK_TIMEOUT} ms`
    })
  )
}

const takeTurn = (route: CompiledRoute): CompiledRoute =>
  route.balancer === undefined ? route : { ...route, branches: [route.balancer.take()] }

function logDecision({ log }: Exchange, decision: RouteExplanation): void {
  const { route } = decision
  log.debug(decision, route === null ? 'No route matches the message' : `The message matches the route ${route}`)
}

export class Router<Request> implements Responder, RouterHandle<Request> {
  readonly stage: Stage
  readonly describe: Responder['describe']
  readonly page: Responder['page']
  #options: ContentRouterOptions<Request>
  #table: Table
  readonly #retiring = new Set<Promise<void>>()
  readonly #vocabulary: Vocabulary | undefined
  #checks: HealthChecks | undefined
  #scope: RouterScope | undefined
  #closing: Promise<void> | undefined

  constructor(
    options: ContentRouterOptions<Request>,
    private readonly host: RouterHost
  ) {
    checkOptions('contentRouter', options, routerShape)
    const { wsdl, publicUrl, subPaths } = options
    const local = wsdl === undefined || isFromEndpoint(wsdl) ? undefined : loadWsdl(wsdl)
    this.#options = options
    this.#table = new Table(options)
    this.#vocabulary = local && new Vocabulary(local.documents, local.operations)
    if (wsdl !== undefined) {
      this.describe = async exchange =>
        publish(
          local?.documents ?? (await this.#table.contract!.documents(exchange.log)),
          exchange,
          publicUrl,
          subPaths
        )
    }
    this.page = createPage(options, {
      documents: wsdl === undefined ? undefined : log => local?.documents ?? this.#table.contract!.documents(log)
    })
    this.stage = {
      name: 'contentRouter',
      options,
      needs: 'message',
      warnings: [...(local?.warnings ?? []), ...this.#warnings()],
      contract: local && new Contract(operationsOf(local.operations)),
      fetchContract: this.#table.contract && (({ log }) => this.#table.contract!.operations(log)),
      run(exchange) {
        if (exchange.message === null) throw notXml()
      },
      close: () => (this.#closing ??= this.#close())
    }
  }

  get handle(): RouterHandle<Request> {
    return { update: this.update.bind(this), explain: this.explain.bind(this), status: this.status.bind(this) }
  }

  /** To be called once the app is put together. */
  start(): void {
    if (this.#closing !== undefined) return
    if (this.host.scope !== undefined) this.#learn(this.host.scope(), this.host.log)
    this.#checks = new HealthChecks(this.host.log)
    this.#checks.run(this.#table.checks)
  }

  update(changes: Partial<RoutingTable<Request>>): void {
    if (this.#closing !== undefined) throw new Error('contentRouter: the router is closed')
    checkValue('contentRouter.update', changes, anyObject)
    const options = { ...this.#options, ...changes }
    checkOptions('contentRouter', options, routerShape)
    const fixed = (Object.keys(changes) as Array<keyof typeof options>).find(
      name => !(name in tableShape) && !isDeepStrictEqual(options[name], this.#options[name])
    )
    if (fixed !== undefined) throw new TypeError(`contentRouter.${fixed}: it cannot be changed while the router serves`)
    const previous = this.#table
    this.#table = new Table(options, previous)
    this.#options = options
    const retiring = previous.retire().finally(() => this.#retiring.delete(retiring))
    this.#retiring.add(retiring)
    this.#checks?.run(this.#table.checks)
    for (const warning of this.#warnings()) this.host.log.warn({}, warning)
  }

  async explain(xml: string | Buffer | Xml, options: ExplainOptions = {}): Promise<RouteExplanation> {
    const scope = this.#scope ?? this.host.scope?.()
    const exchange = new Rehearsal(xml, options, this.#options.path, scope, this.host.log)
    return explain(exchange, this.#table, this.stage, this.#traceSettings(scope, true))
  }

  status(): Record<string, EndpointStatus> {
    return Object.fromEntries([...this.#table.backends].map(([name, backend]) => [name, backend.status()]))
  }

  async respond(exchange: Exchange): Promise<HttpReply> {
    const message = exchange.message!
    const table = this.#table
    const cancellation = Cancellation.whenCallerLeaves(exchange)
    if (this.#scope === undefined) {
      const { stages, prefix, ignoresCase, log } = exchange
      this.#learn({ stages: [...stages], prefix, ignoresCase }, log)
    }
    const trace = logsDebug(exchange.request)
      ? new Trace(message, exchange, this.#traceSettings(this.#scope, false))
      : undefined
    table.enter()
    try {
      const matching = table.match(message, exchange, trace)
      const routes = isThenable(matching) ? await whenFiltered(matching, cancellation) : matching
      if (routes.length === 0) {
        if (trace !== undefined) logDecision(exchange, explanationOf(routes, false, trace))
        throw refusal('NoRoute', `No route matches the message, which has ${describeBody(message.bodyElement)}`)
      }
      exchange.route = String(routes[0].id)
      const oneWay = routes.every(route => route.oneWay) || table.isOneWay(message, exchange)
      message.forgetXPath()
      const forwarding = new Forwarding(exchange, this.#options, cancellation)
      const isOneWay = isThenable(oneWay) ? await whenFiltered(oneWay, cancellation) : oneWay
      if (trace !== undefined) logDecision(exchange, explanationOf(routes, isOneWay, trace))
      if (isOneWay) return await forwarding.oneWay(routes.map(takeTurn))
      if (routes.length > 1) {
        throw refusal(
          'MultipleRoutes',
          `${routes.length} routes of one priority match the message, but only one can reply`
        )
      }
      return await forwarding.request(takeTurn(routes[0]))
    } finally {
      table.leave()
    }
  }

  #warnings(): string[] {
    const table = this.#table
    return [...tableWarnings(table), ...contractWarnings(table, this.#vocabulary), ...scopeWarnings(table, this.#scope)]
  }

  #learn(scope: RouterScope, log: Logger): void {
    this.#scope = scope
    for (const warning of scopeWarnings(this.#table, scope)) log.warn({}, warning)
  }

  #traceSettings(scope: RouterScope | undefined, showsValues: boolean): TraceSettings {
    return { namespaces: this.#options.namespaces, contract: this.stage.contract, scope, showsValues }
  }

  async #close(): Promise<void> {
    this.#checks?.run(new Map())
    await Promise.all([this.#table.retire(), ...this.#retiring])
  }
}
