// On whose behalf a call is made.
import { AsyncLocalStorage } from 'node:async_hooks'
import { currentExchange, outsideExchange, withinExchange } from '../pipeline/ambient.js'
import { exchangeFor, type Exchange } from '../pipeline/exchange.js'
import type { Tenant } from '../pipeline/identity.js'
import { anyObject, check, isRecord, type Shape } from '../platform/options/check.js'

/** Names a call's request or tenant, where async context does not. */
export interface ScopeOptions {
  /** The request that this is done for, as Fastify, Express or Node gives it. */
  request?: object
  /** A tenant, its id, or `null` for none. It wins over the request's. */
  tenant?: Tenant | string | null
}

export const scopeShape: Shape = {
  request: anyObject,
  tenant: check('a tenant, its id or null', value => {
    const id = isRecord(value) ? value.id : value
    return value === null || (typeof id === 'string' && id !== '')
  })
}

/** One run of a session's `login`. */
export interface LoginRun {
  /** The session that it opens. */
  slot: object
  state: 'running' | 'finished' | 'abandoned'
  outer: LoginRun | undefined
}

export interface Scope {
  /** The request whose log shows the call. */
  exchange: Exchange | undefined
  /** The same, unless the call is for another tenant than the request's. Only then do its headers and cookies flow. */
  caller: Exchange | undefined
  request: unknown
  tenant: Tenant | null
  tenantId: string | undefined
  /** False if nothing says whose the call is. */
  isKnown: boolean
  /** The login that makes the call. */
  login: LoginRun | undefined
}

/** The scope of the call whose callback is running, and the request whose context it was entered in. */
const enclosing = new AsyncLocalStorage<{ scope: Scope; ambient: Exchange | undefined } | undefined>()

export function scopeOf(exchange: Exchange | undefined): Scope {
  return {
    exchange,
    caller: exchange,
    request: exchange?.request,
    tenant: exchange?.tenant ?? null,
    tenantId: exchange?.tenantId,
    isKnown: exchange !== undefined,
    login: undefined
  }
}

function ambientScope(): Scope {
  const ambient = currentExchange()
  const entered = enclosing.getStore()
  // A socket or timer that a callback made may since have brought another request.
  return entered !== undefined && entered.ambient === ambient ? entered.scope : scopeOf(ambient)
}

/** What the options name, and for the rest the default. */
export function resolveScope({ request, tenant }: ScopeOptions, byDefault = ambientScope()): Scope {
  const scope =
    request === undefined ? byDefault : { ...scopeOf(exchangeFor(request)), request, login: byDefault.login }
  if (tenant === undefined) return scope
  const tenantId = typeof tenant === 'string' ? tenant : tenant?.id
  const isSame = tenantId === scope.tenantId
  return {
    ...scope,
    caller: isSame ? scope.caller : undefined,
    tenant:
      typeof tenant === 'string'
        ? ((isSame ? scope.tenant : null) ?? { id: tenant, config: undefined, fields: {} })
        : tenant,
    tenantId,
    isKnown: true
  }
}

/** Makes a scope the default of the calls that `run` makes. `currentTenant()` there is the scope's tenant, or none. */
export function withinScope<T>(scope: Scope, run: () => T): T {
  const enter = (): T => enclosing.run({ scope, ambient: currentExchange() }, run)
  const { caller } = scope
  if (caller === currentExchange()) return enter()
  let result!: T
  outsideExchange(() => (caller === undefined ? (result = enter()) : withinExchange(caller, () => (result = enter()))))
  return result
}

/** For what outlives a call, such as a connection, and must not keep its request alive. */
export function outsideScope<T>(run: () => T): T {
  return enclosing.run(undefined, () => outsideExchange(run))
}
