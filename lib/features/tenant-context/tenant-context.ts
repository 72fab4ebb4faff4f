import { isThenable, then, type Awaitable } from '../../platform/awaitable.js'
import { refusal } from '../../message/faults/refusals.js'
import { onHandled } from '../../message/http/response.js'
import { Redactor } from '../../security/redact.js'
import { boolean, checkOptions, func, integer, object, recordOf, required } from '../../platform/options/check.js'
import * as rules from '../../message/option-rules.js'
import type { Exchange, Logger } from '../../pipeline/exchange.js'
import type { ReadingOptions, Stage } from '../../pipeline/stage.js'
import { setMember } from '../../message/soap/args.js'
import type { Args, Loose } from '../../message/soap/types.js'
import { TenantCache, type CacheOptions } from './cache.js'
import { carry } from './carry.js'
import { compileSources, sourcesRule, type Reading, type TenantSource } from './sources.js'

export interface TenantContextOptions<Request> extends ReadingOptions {
  /** Where the tenant's id is. Sources that are present must agree. */
  from: TenantSource<Request> | Array<TenantSource<Request>>
  /** Returns the tenant's configuration, or nothing for an unknown tenant. Without it, any id is accepted. */
  resolve?: (id: string) => unknown
  /** Runs when a configuration has left the cache and no request is using it. */
  dispose?: (config: Loose, id: string) => unknown
  cache?: CacheOptions
  /** Default true. */
  required?: boolean
  fields?: Record<string, TenantSource<Request> | Array<TenantSource<Request>>>
}

const shape = {
  ...rules.reading,
  from: required(sourcesRule),
  resolve: func,
  dispose: func,
  cache: object({ ttl: integer(1), max: integer(1) }),
  required: boolean,
  fields: recordOf(sourcesRule)
}

const MAX_ID_LENGTH = 256
const redactor = new Redactor([])

function idFrom(readings: Reading[]): string | undefined {
  const id = readings.at(0)?.value
  if (id === undefined) return undefined
  if (typeof id !== 'string') {
    throw new TypeError(`tenantContext.from: expected a function to return a string or nothing, got ${typeof id}`)
  }
  if (id.length > MAX_ID_LENGTH) {
    throw refusal('InvalidTenant', `The tenant id is longer than ${MAX_ID_LENGTH} characters`)
  }
  if (/[\p{Cc}\u2028\u2029]/u.test(id)) throw refusal('InvalidTenant', 'The tenant id has control characters')
  return id
}

// One reason for every case, so that a caller cannot find out which tenants exist.
const forbidden = (cause: string): Error =>
  refusal('Forbidden', "The tenant is unknown, or is not the caller's", { cause })

function requireOwnTenant(id: string, { signer, principal }: Exchange): void {
  if (String(signer?.tenant ?? id) !== id) throw forbidden('the signing key belongs to another tenant')
  if (String(principal?.tenant ?? id) !== id) throw forbidden('the principal belongs to another tenant')
}

export function createTenantContext<Request>(options: TenantContextOptions<Request>, log: Logger): Stage {
  checkOptions('tenantContext', options, shape)
  const { resolve, dispose } = options
  if (dispose !== undefined && resolve === undefined) {
    throw new TypeError('tenantContext.dispose: expected resolve beside it, got none')
  }
  const from = compileSources(options.from)
  const fields = Object.entries(options.fields ?? {}).map(([name, sources]) => ({
    name,
    ...compileSources(sources, name)
  }))
  const all = [from, ...fields]
  const httpHeaders = all.flatMap(sources => sources.httpHeaders)
  const soapHeaders = all.flatMap(sources => sources.soapHeaders)
  const cache = resolve && new TenantCache(resolve, dispose, options.cache ?? {}, log)

  function configFor(id: string, exchange: Exchange): Awaitable<{ config: unknown }> {
    if (cache === undefined) return { config: undefined }
    return then(cache.acquire(id), lease => {
      if (lease === undefined) throw forbidden('the tenant is unknown')
      if (dispose !== undefined) onHandled(exchange.response, () => cache.release(lease))
      // Wrapped, in case the configuration has a "then" of its own.
      return { config: lease.config }
    })
  }

  function admit(exchange: Exchange, [idReadings, ...fieldReadings]: Reading[][]): Awaitable<void> {
    const id = idFrom(idReadings)
    if (id === undefined) {
      if (options.required !== false) {
        throw refusal(
          'MissingTenant',
          `The tenant is missing${from.description === '' ? '' : `: expected it in ${from.description}`}`
        )
      }
      exchange.carried ??= carry([], httpHeaders, null)
      return
    }
    if (exchange.tenant !== null && exchange.tenant.id !== id) {
      throw refusal('InvalidTenant', 'The tenant is given in several places, and they disagree')
    }
    requireOwnTenant(id, exchange)

    const values: Args = {}
    fields.forEach(({ name }, i) => fieldReadings[i].length > 0 && setMember(values, name, fieldReadings[i][0].value))
    return then(configFor(id, exchange), ({ config }) => {
      exchange.tenant = Object.freeze({ id, config, fields: values })
      exchange.carried = carry(idReadings.concat(...fieldReadings), httpHeaders, exchange.parsed)
      exchange.understood.push(...soapHeaders)
      exchange.addLogFields(fields.length === 0 ? { tenant: id } : { tenant: id, tenantFields: redactor.value(values) })
    })
  }

  async function admitAfter(exchange: Exchange, first: Awaitable<Reading[]>): Promise<void> {
    const readings = [await first]
    for (const field of fields) readings.push(await field.read(exchange))
    return admit(exchange, readings)
  }

  return {
    name: 'tenantContext',
    options,
    needs: all.some(sources => sources.readsMessage) ? 'message' : undefined,
    isAmbient: true,
    requestHeaders: httpHeaders,
    run(exchange) {
      const first = from.read(exchange)
      return isThenable(first) || fields.length > 0 ? admitAfter(exchange, first) : admit(exchange, [first])
    },
    async recheck(exchange) {
      const id = idFrom(await from.read(exchange))
      if (id !== undefined && id !== exchange.tenant?.id) throw forbidden('the replaced message names another tenant')
      if (exchange.tenant !== null) requireOwnTenant(exchange.tenant.id, exchange)
    },
    close: cache && (() => cache.close())
  }
}
