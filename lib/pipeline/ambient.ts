import { AsyncLocalStorage } from 'node:async_hooks'
import type { Loose } from '../soap/types.js'
import type { Exchange } from './exchange.js'
import type { Tenant } from './identity.js'

const storage = new AsyncLocalStorage<Exchange>()

/** Async context slows every promise in the process, so it is entered only for plugins that need it. */
export function withinExchange (exchange: Exchange, run: () => void): void {
  if (exchange.stages.some(stage => stage.isAmbient)) storage.run(exchange, run)
  else run()
}

export function currentExchange (): Exchange | undefined {
  return storage.getStore()
}

/**
 * The tenant of the request that this code runs for, or `null`.
 *
 * @example
 * const { rows } = await currentTenant().config.pool.query('select * from orders')
 */
export function currentTenant<Config = Loose> (): Tenant<Config> | null {
  return storage.getStore()?.tenant ?? null
}
