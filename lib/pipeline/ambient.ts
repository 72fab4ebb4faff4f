import { AsyncLocalStorage } from 'node:async_hooks'
import type { ServerResponse } from 'node:http'
import type { Loose } from '../message/soap/types.js'
import type { Exchange } from './exchange.js'
import type { Tenant } from './identity.js'

const storage = new AsyncLocalStorage<Exchange | undefined>()

/**
 * Async context slows every promise in the process, so it is entered only where it is needed: for some plugins, and
 * for a caller who belongs to a tenant, whose calls to backends must use that tenant's cookies.
 */
export function withinExchange(exchange: Exchange, run: () => void): void {
  if (!exchange.isAmbient) {
    const hasTenant = (exchange.signer?.tenant ?? exchange.principal?.tenant) !== undefined
    if (!hasTenant && !exchange.stages.some(stage => stage.isAmbient)) return run()
    exchange.isAmbient = true
    exchange.response.on('finish', restartIdleTimer)
  }
  storage.run(exchange, run)
}

/**
 * Node starts a connection's keep-alive timer in the context of its last reply. Left so, every idle connection would
 * hold a whole request.
 */
function restartIdleTimer(this: ServerResponse): void {
  const { socket, httpVersionMajor } = this.req
  if (httpVersionMajor === 1 && socket?.timeout) outsideExchange(() => socket.setTimeout(socket.timeout!))
}

/**
 * For what outlives a request, or serves several. A timer, socket or promise made in a request's context would keep its
 * message alive, and show its tenant to the work of others.
 */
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
