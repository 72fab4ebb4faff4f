import { AsyncLocalStorage } from 'node:async_hooks'
import type { EventEmitter } from 'node:events'
import type { ServerResponse } from 'node:http'
import { restartIdleTimer, upgradedSocket } from '../platform/internals/connections.js'
import { emitWithin } from '../platform/internals/methods.js'
import type { Declared } from '../platform/app-types.js'
import type { Exchange, Logger } from './exchange.js'
import type { Tenant } from './identity.js'

const storage = new AsyncLocalStorage<Exchange | undefined>()

const tenantLogs = new Set<Logger>()
let boundTenantLog: Logger | undefined
let isAlwaysAmbient = false

/** For a feature that needs the current request although no plugin in its scope does. It lasts for the process. */
export function useAmbientAlways(): void {
  isAlwaysAmbient = true
}

/** Records that this process serves tenants, until the returned function is called. */
export function servingTenants(log: Logger): () => void {
  tenantLogs.add(log)
  return () => void tenantLogs.delete(log)
}

/** The logger of an app that has tenants, if there is one: there, a call that has no context is probably a mistake. */
export function tenantAppLog(): Logger | undefined {
  return [...tenantLogs].at(-1) ?? boundTenantLog
}

/**
 * Async context slows every promise in the process, so it is entered only where it is needed: for some plugins, and
 * for a caller who belongs to a tenant, whose calls to backends must use that tenant's cookies.
 */
export function withinExchange(exchange: Exchange, run: () => void): void {
  if (!exchange.isAmbient) {
    if (!isAlwaysAmbient && exchange.tenantId === undefined && !exchange.stages.some(stage => stage.isAmbient)) {
      return run()
    }
    becomeAmbient(exchange)
  }
  if (boundTenantLog === undefined && exchange.tenant === null && exchange.tenantId !== undefined) {
    boundTenantLog = exchange.log
  }
  if (exchange.enterTrace === undefined) storage.run(exchange, run)
  else storage.run(exchange, exchange.enterTrace, run)
}

function becomeAmbient(exchange: Exchange): void {
  const { raw, response } = exchange
  exchange.isAmbient = true
  // injectWS() has a plain object as its request.
  if (typeof raw.emit === 'function') follow(exchange, raw)
  follow(exchange, response)
  const socket = upgradedSocket(response)
  if (socket === undefined) response.on('finish', detachIdleTimer)
  else follow(exchange, socket)
}

/** Makes the listeners of something that belongs to one request alone find that request. */
export function follow(exchange: Exchange, emitter: EventEmitter): void {
  emitWithin(emitter, storage, exchange)
}

/** Or else every idle connection would hold a whole request. */
function detachIdleTimer(this: ServerResponse): void {
  outsideExchange(() => restartIdleTimer(this.req))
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
export function currentTenant<Config = Declared<'tenantConfig'>>(): Tenant<Config> | null {
  return storage.getStore()?.tenant ?? null
}
