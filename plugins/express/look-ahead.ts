// A guard runs before it is known who will answer, and a JSON request's operation is only in its path. So a guard
// looks ahead. It must be sure: another route that looks like a gateway's must not pass for one of its operations.
import type { Request } from 'express'
import type { Exchange } from '../../lib/pipeline/exchange.js'
import { stopsOf, type Stop } from '../../lib/platform/internals/express-stack.js'
import type { ExpressExchange } from './exchange.js'

export interface Foreseeable {
  /** Whether it could take the request, under a prefix that is not known yet. */
  mayTake: (request: Request) => boolean
  /** What it would do with the request, if it came there with this path. `undefined` if it would pass it on. */
  take: (request: Request, path: string) => { operation: string | undefined } | undefined
  writeRefusal: Exchange['writeRefusal']
}

/** By their middleware. */
export const foreseeable = new Map<unknown, Foreseeable>()

/** The guards, which pass a request on even as handlers of a route. */
export const guards = new WeakSet<object>()

/** `req.app` may be mounted under any part of `baseUrl`, which finding the guard in its stack settles. */
export function stopsAfter(guard: object, { app, baseUrl, method, path }: Request): Stop[] {
  const stopsFrom = (start: number): Stop[] => {
    const base = baseUrl.slice(start)
    return stopsOf(app, method.toLowerCase(), base !== '' && path === '/' ? base : base + path)
  }
  for (const { index } of baseUrl.matchAll(/\/|$/g)) {
    const stops = stopsFrom(index)
    const position = stops.findIndex(stop => stop.handler === guard && stop.path === path)
    if (position >= 0) return stops.slice(position + 1)
  }
  // The app calls the guard from a function of its own.
  return 'parent' in app ? [] : stopsFrom(0)
}

function answererOf(guard: object, request: Request): [Foreseeable, string | undefined] | [] {
  if (![...foreseeable.values()].some(each => each.mayTake(request))) return []
  for (const { handler, path, isRoute } of stopsAfter(guard, request)) {
    const answerer = foreseeable.get(handler)
    const taken = answerer?.take(request, path)
    if (taken !== undefined) return [answerer!, taken.operation]
    if (isRoute && answerer === undefined && !guards.has(handler as object)) break
  }
  return []
}

/** Tells the exchange what a gateway will make of the request. Each guard looks anew, as the URL may be rewritten. */
export function lookAhead(guard: object, exchange: ExpressExchange): void {
  const [answerer, operation] = answererOf(guard, exchange.request)
  if (answerer === undefined && exchange.writeRefusal === undefined) return
  exchange.writeRefusal = answerer?.writeRefusal
  // Whatever may be XML is judged by its body, in case a service or a proxy takes it first.
  if (!exchange.mayBeXml && !exchange.isUntyped) exchange.contractOperation = operation
}
