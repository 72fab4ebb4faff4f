import { isThenable, type Awaitable } from '../../platform/awaitable.js'
import { toEndpointOptions } from '../../backend/options.js'
import { isPlainObject, optionError, toArray } from '../../platform/options/check.js'
import { isSame, snapshot } from '../../platform/options/compare.js'
import type { Exchange } from '../../pipeline/exchange.js'
import type { Message } from '../../message/soap/message.js'
import { Backend } from './backend.js'
import { BackendContract } from './backend-contract.js'
import { Balancer } from './balancer.js'
import type { Trace } from './explain/trace.js'
import { comparableAddress, compileFilter, type Filter, type Test } from './filters.js'
import { planCheck, type CheckPlan } from './health-check.js'
import { isFromEndpoint, type ContentRouterOptions, type Route, type RouterEndpoint } from './options.js'

export type { Backend }

export interface CompiledRoute {
  /** Its name, or else its position. */
  id: string | number
  position: number
  when: Filter<never> | undefined
  test: Test
  /** For each endpoint of `to`: that one, then the backups. */
  branches: Backend[][]
  /** If set, it makes the one branch anew for each call. */
  balancer: Balancer | undefined
  priority: number
  oneWay: boolean
  idempotent: boolean
  /** The length of its `addressPrefix`, if that is its whole filter. */
  prefixLength: number | undefined
}

/** One version of a router's routes and endpoints. It keeps its connections until its last call is over. */
export class Table {
  readonly backends = new Map<string, Backend>()
  readonly isOneWay: Test
  readonly contract: BackendContract | undefined
  readonly checks = new Map<Backend, CheckPlan>()
  /** In the order in which they are tried. */
  readonly routes: CompiledRoute[]
  readonly #matchesAll: boolean
  #calls = 0
  #onIdle: (() => void) | undefined

  constructor(
    readonly options: ContentRouterOptions<never>,
    previous?: Table
  ) {
    const { namespaces, oneWay = false, wsdl } = options
    for (const [name, option] of Object.entries(options.endpoints)) {
      const given: RouterEndpoint = snapshot(toEndpointOptions(option))
      const { healthCheck = false } = given
      // Without it, a change of the check alone keeps the connections.
      if (isPlainObject(given)) delete given.healthCheck
      const kept = previous?.backends.get(name)
      const backend = kept !== undefined && isSame(kept.endpoint.options, given) ? kept : new Backend(name, given)
      this.backends.set(name, backend)
      if (healthCheck !== false) this.checks.set(backend, planCheck(backend, healthCheck))
    }
    if (isFromEndpoint(wsdl)) {
      const path = 'contentRouter.wsdl.endpoint'
      if (this.#backend(path, wsdl.endpoint).endpoint.url === undefined) {
        throw optionError(path, 'an endpoint whose url is not a function', wsdl.endpoint)
      }
      this.contract = new BackendContract(this, wsdl.endpoint)
    }

    this.#matchesAll = options.match === 'all'
    this.isOneWay =
      typeof oneWay === 'boolean' ? () => oneWay : compileFilter(oneWay, namespaces, 'contentRouter.oneWay')
    this.routes = options.routes.map((route, i) => this.#compile(route, i)).sort((a, b) => b.priority - a.priority)
    for (const backend of this.backends.values()) backend.holders++
  }

  #compile(route: Route<never>, position: number): CompiledRoute {
    const { to, backup = [], priority = 0, oneWay = false, idempotent = false } = route
    const when = snapshot(route.when)
    const path = `contentRouter.routes[${position}]`
    const isBalanced = typeof to === 'object' && 'balance' in to
    const primaries = [...new Set(isBalanced ? to.balance : toArray(to))].map(name => this.#backend(`${path}.to`, name))
    const backups = [...new Set(backup)].map(name => this.#backend(`${path}.backup`, name))
    if (primaries.length > 1 && !isBalanced && !oneWay && this.options.oneWay !== true) {
      throw optionError(`${path}.oneWay`, 'true for a multicast, which has no one reply', route.oneWay)
    }
    return {
      id: route.name ?? position,
      position,
      when,
      test: when === undefined ? () => true : compileFilter(when, this.options.namespaces, `${path}.when`),
      branches: isBalanced ? [] : primaries.map(primary => [...new Set([primary, ...backups])]),
      balancer: isBalanced
        ? new Balancer(
            primaries,
            backups.filter(other => !primaries.includes(other))
          )
        : undefined,
      priority,
      oneWay,
      idempotent,
      prefixLength:
        typeof when === 'object' && 'addressPrefix' in when ? comparableAddress(when.addressPrefix).length : undefined
    }
  }

  #backend(path: string, name: string): Backend {
    const backend = this.backends.get(name)
    if (backend === undefined) {
      throw optionError(path, `one of the endpoints (${[...this.backends.keys()].join(', ')})`, name)
    }
    return backend
  }

  match(
    message: Message,
    exchange: Exchange,
    trace?: Trace,
    from = 0,
    matched: CompiledRoute[] = []
  ): Awaitable<CompiledRoute[]> {
    const { routes } = this
    for (let i = from; i < routes.length; i++) {
      const route = routes[i]
      if (matched.length > 0 && (!this.#matchesAll || route.priority < matched[0].priority)) break
      const outcome = trace === undefined ? route.test(message, exchange) : trace.matches(route)
      if (outcome === true) matched.push(route)
      else if (outcome !== false && isThenable(outcome)) {
        return outcome.then(holds => this.match(message, exchange, trace, i + 1, holds ? [...matched, route] : matched))
      }
    }
    if (matched.length < 2) return matched
    const longest = Math.max(...matched.map(route => route.prefixLength ?? 0))
    return matched.filter(route => (route.prefixLength ?? longest) === longest)
  }

  enter(): void {
    this.#calls++
  }

  leave(): void {
    if (--this.#calls === 0) this.#onIdle?.()
  }

  /** Waits for the table's calls, then closes the endpoints that no other table holds. */
  async retire(): Promise<void> {
    if (this.#calls > 0) {
      await new Promise<void>(resolve => {
        this.#onIdle = resolve
      })
    }
    await Promise.all(
      [...this.backends.values()].filter(backend => --backend.holders === 0).map(backend => backend.endpoint.close())
    )
  }
}
