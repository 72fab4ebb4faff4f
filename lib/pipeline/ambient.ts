import { AsyncLocalStorage } from 'node:async_hooks'
import type { Loose } from '../soap/types.js'
import type { Exchange } from './exchange.js'
import type { Tenant } from './identity.js'

const storage = new AsyncLocalStorage<Exchange | undefined>()

/**
 * Async context slows every promise in the process, so it is entered only where it is needed: for some plugins, and
 * for a caller who belongs to a tenant, whose calls to backends must use that tenant's cookies.
 */
export function withinExchange(exchange: Exchange, run: () => void): void {
  if (
    exchange.stages.some(stage => stage.isAmbient) ||
    (exchange.signer?.tenant ?? exchange.principal?.tenant) !== undefined
  ) {
    storage.run(exchange, run)
  } else run()
}

/** For what outlives a request: timers and sockets made in its context would keep its whole message alive. */
export function outsideExchange<T>(run: () => T): T {
  return storage.run(undefined, run)
}

export function currentExchange(): Exchange | undefined {
  return storage.getStore()
}

/**
 * The tenant of the request that this code runs for, or `null`.
 *
 * @example
 * const { rows } = await currentTenant().config.pool.query('select * from orders')
 */
export function currentTenant<Config = Loose>(): Tenant<Config> | null {
  return storage.getStore()?.tenant ?? null
}
