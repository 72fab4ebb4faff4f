import { isThenable, then, type Awaitable } from '../../platform/awaitable.js'
import { refusal } from '../../message/faults/refusals.js'
import { onHandled } from '../../message/http/response.js'
import { Redactor } from '../../security/redact.js'
import { boolean, checkOptions, func, integer, object, recordOf, required } from '../../platform/options/check.js'
import { servingTenants } from '../../pipeline/ambient.js'
import { checkedMessage } from '../../pipeline/dispatch.js'
import type { Exchange, Logger } from '../../pipeline/exchange.js'
import { guardShape, type GuardOptions, type Stage } from '../../pipeline/stage.js'
import { foreignTenant, type Verdict } from '../../pipeline/verdict.js'
import { setMember } from '../../message/soap/args.js'
import type { Args } from '../../message/soap/types.js'
import type { Declared, Making } from '../../platform/app-types.js'
import { TenantCache, type CacheOptions } from './cache.js'
import { carry } from './carry.js'
import { namesakeOf, partsOf } from './places.js'
import { compileSources, sourcesRule, type Reading, type TenantSource } from './sources.js'

export interface TenantContextOptions<Request> extends GuardOptions {
  /** Where the tenant's id is. Sources that are present must agree. */
  from: TenantSource<Request> | Array<TenantSource<Request>>
  /** Returns the tenant's configuration, or nothing for an unknown tenant. Without it, any id is accepted. */
  resolve?: (id: string) => Making<'tenantConfig', null | undefined | void>
  /** Runs when a configuration has left the cache and no request is using it. */
  dispose?: (config: Declared<'tenantConfig'>, id: string) => unknown
  cache?: CacheOptions
  /** Default true. */
  required?: boolean
  fields?: Record<string, TenantSource<Request> | Array<TenantSource<Request>>>
}

const shape = {
  ...guardShape,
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

export function createTenantContext<Request>(options: TenantContextOptions<Request>, log: Logger): Stage {
  checkOptions('tenantContext', options, shape)
  const { resolve, dispose, timeout } = options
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
  const cache = resolve && new TenantCache(resolve, dispose, { ...options.cache, timeout }, log)
  const readsMessage = all.some(sources => sources.readsMessage)
  const given = [options.from, ...Object.values(options.fields ?? {})].flat()
  // A function may be reading a body of another type on purpose.
  const namesMessage = given.some(source => 'soapHeader' in source || 'xpath' in source)
  const spelled = given.flatMap(source => ('httpHeader' in source ? [source.httpHeader] : []))
  const stopServing = servingTenants(log)

  function configFor(id: string, exchange: Exchange): Awaitable<{ config: unknown }> {
    if (cache === undefined) return { config: undefined }
    return then(cache.acquire(id), lease => {
      if (lease === undefined) throw foreignTenant('the tenant is unknown')
      if (dispose !== undefined) onHandled(exchange.response, () => cache.release(lease))
      // Wrapped, in case the configuration has a "then" of its own.
      return { config: lease.config }
    })
  }

  function admit(exchange: Exchange, [idReadings, ...fieldReadings]: Reading[][]): Awaitable<Verdict> {
    if (namesMessage) checkedMessage(exchange)
    const id = idFrom(idReadings)
    if (id === undefined) {
      if (options.required !== false) {
        throw refusal(
          'MissingTenant',
          `The tenant is missing${from.description === '' ? '' : `: expected it in ${from.description}`}`,
          { cause: namesakeOf(from.soapHeaders, exchange.parsed) }
        )
      }
      return { carried: carry([], httpHeaders, null) }
    }
    // Ahead of `resolve`, which a caller must not be able to run for other tenants.
    exchange.verdicts.requireTenant(id)

    const values: Args = {}
    fields.forEach(({ name }, i) => fieldReadings[i].length > 0 && setMember(values, name, fieldReadings[i][0].value))
    return then(configFor(id, exchange), ({ config }) => {
      exchange.addLogFields(fields.length === 0 ? { tenant: id } : { tenant: id, tenantFields: redactor.value(values) })
      const readings = idReadings.concat(...fieldReadings)
      return {
        tenant: Object.freeze({ id, config, fields: values }),
        carried: carry(readings, httpHeaders, exchange.parsed),
        understood: soapHeaders,
        reliedOn: readsMessage ? partsOf(readings, exchange.parsed) : undefined
      }
    })
  }

  async function admitAfter(exchange: Exchange, first: Awaitable<Reading[]>): Promise<Verdict> {
    const readings = [await first]
    for (const field of fields) readings.push(await field.read(exchange))
    return admit(exchange, readings)
  }

  return {
    name: 'tenantContext',
    options,
    timeout,
    needs: readsMessage ? 'message' : undefined,
    isAmbient: true,
    requestHeaders: httpHeaders,
    spellings: new Map(spelled.map(name => [name.toLowerCase(), name])),
    run(exchange) {
      const first = from.read(exchange)
      return isThenable(first) || fields.length > 0 ? admitAfter(exchange, first) : admit(exchange, [first])
    },
    async recheck(exchange) {
      const id = idFrom(await from.read(exchange))
      if (id !== undefined && id !== exchange.tenant?.id) {
        throw foreignTenant('the replaced message names another tenant')
      }
    },
    async close() {
      stopServing()
      await cache?.close()
    }
  }
}
