import { isThenable, type Awaitable } from '../../platform/awaitable.js'
import { Endpoint } from '../../backend/endpoint.js'
import { toEndpointOptions } from '../../backend/options.js'
import { optionError, toArray } from '../../platform/options/check.js'
import { isSame, snapshot } from '../../platform/options/compare.js'
import type { Exchange } from '../../pipeline/exchange.js'
import type { Message } from '../../message/soap/message.js'
import { BackendContract } from './backend-contract.js'
import { comparableAddress, compileFilter, type Test } from './filters.js'
import { isFromEndpoint, type ContentRouterOptions } from './options.js'

/** An endpoint as routes share it, from table to table while its options stay the same. */
export interface Backend {
  name: string
  endpoint: Endpoint
  /** Until when it is tried last. */
  suspectUntil: number
  /** How many tables that may still send to it hold it. */
  holders: number
}

export interface CompiledRoute {
  /** Its name, or else its position. */
  name: string
  test: Test
  /** For each endpoint of `to`: that one, then the backups. */
  branches: Backend[][]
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
  readonly #routes: CompiledRoute[]
  readonly #matchesAll: boolean
  #calls = 0
  #onIdle: (() => void) | undefined

  constructor(options: ContentRouterOptions<never>, previous?: Table) {
    const { namespaces, oneWay = false, wsdl } = options
    for (const [name, option] of Object.entries(options.endpoints)) {
      const given = snapshot(toEndpointOptions(option))
      const kept = previous?.backends.get(name)
      const isKept = kept !== undefined && isSame(kept.endpoint.options, given)
      this.backends.set(
        name,
        isKept
          ? kept
          : {
              name,
              endpoint: new Endpoint(`contentRouter.endpoints.${name}`, given, name),
              suspectUntil: 0,
              holders: 0
            }
      )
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
    this.#routes = options.routes
      .map(({ when, to, backup = [], priority = 0, idempotent = false, ...route }, i): CompiledRoute => {
        const path = `contentRouter.routes[${i}]`
        const primaries = new Set(toArray(to).map(name => this.#backend(`${path}.to`, name)))
        const backups = backup.map(name => this.#backend(`${path}.backup`, name))
        if (primaries.size > 1 && route.oneWay !== true && oneWay !== true) {
          throw optionError(`${path}.oneWay`, 'true for a multicast, which has no one reply', route.oneWay)
        }
        return {
          name: route.name ?? String(i),
          test: when === undefined ? () => true : compileFilter(when, namespaces, `${path}.when`),
          branches: [...primaries].map(primary => [...new Set([primary, ...backups])]),
          priority,
          oneWay: route.oneWay ?? false,
          idempotent,
          prefixLength:
            typeof when === 'object' && 'addressPrefix' in when
              ? comparableAddress(when.addressPrefix).length
              : undefined
        }
      })
      .sort((a, b) => b.priority - a.priority)
    for (const backend of this.backends.values()) backend.holders++
  }

  #backend(path: string, name: string): Backend {
    const backend = this.backends.get(name)
    if (backend === undefined) {
      throw optionError(path, `one of the endpoints (${[...this.backends.keys()].join(', ')})`, name)
    }
    return backend
  }

  match(message: Message, exchange: Exchange, from = 0, matched: CompiledRoute[] = []): Awaitable<CompiledRoute[]> {
    const routes = this.#routes
    for (let i = from; i < routes.length; i++) {
      const route = routes[i]
      if (matched.length > 0 && (!this.#matchesAll || route.priority < matched[0].priority)) break
      const outcome = route.test(message, exchange)
      if (outcome === true) matched.push(route)
      else if (outcome !== false && isThenable(outcome)) {
        return outcome.then(holds => this.match(message, exchange, i + 1, holds ? [...matched, route] : matched))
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
