import { LRUCache } from 'lru-cache'
import type * as ToughCookie from 'tough-cookie'
import { headerText, type HttpHeaders } from '../message/http/headers.js'
import * as rules from '../message/option-rules.js'
import { tenantAppLog } from '../pipeline/ambient.js'
import { lazyModule } from '../platform/lazy.js'
import { boolean, checkOptions, checkValue, integer, toArray } from '../platform/options/check.js'
import { resolveScope, scopeShape, type Scope, type ScopeOptions } from './scope.js'

const toughCookie = lazyModule<typeof ToughCookie>('tough-cookie')

/** Cookies and sessions that the gateway keeps for its backends, apart for each tenant. */
export interface CookieJar {
  /** The Cookie header that a call to `url` would carry, such as `'sid=1; lb=2'`. */
  get: (url: string | URL, options?: ScopeOptions) => string
  /** Keeps a cookie as if `url` had sent it in a Set-Cookie header. */
  set: (url: string | URL, cookie: string, options?: ScopeOptions) => void
  /** Forgets every tenant's cookies and sessions. */
  clear: () => void
}

export interface CookieJarOptions {
  /** How many of the most recent tenants are kept. Default 10000. */
  maxTenants?: number
  /** Refuse a call that has no tenant. Default false. */
  requireTenant?: boolean
}

/** Where one session's current or pending login is kept. */
export interface SessionSlot {
  login: Promise<unknown> | undefined
}

/** How many origins one tenant can be logged in to through one `login`. */
const MAX_ORIGINS = 100

/** One tenant's share of a jar. */
export class Compartment {
  // Backends are often named by an address or an internal host name.
  readonly cookies = new (toughCookie().CookieJar)(undefined, {
    looseMode: true,
    rejectPublicSuffixes: false,
    allowSpecialUseDomain: true
  })
  readonly #sessions = new WeakMap<object, Map<string, SessionSlot>>()

  /** Endpoints with one `login` share its session. `origin` keeps apart the backends of a computed URL. */
  session(login: object, origin = ''): SessionSlot {
    const slots = this.#sessions.get(login) ?? new Map<string, SessionSlot>()
    const slot = slots.get(origin) ?? { login: undefined }
    this.#sessions.set(login, slots.set(origin, slot))
    if (slots.size > MAX_ORIGINS) slots.delete(slots.keys().next().value!)
    return slot
  }

  addCookies(url: string, request: HttpHeaders): void {
    const cookies = [headerText(request, 'cookie'), this.cookies.getCookieStringSync(url)].filter(Boolean)
    request.cookie = cookies.join('; ') || undefined
  }

  /** Takes the cookies out of a reply, and with `keep` stores them. */
  takeCookies(url: string, reply: HttpHeaders, keep: boolean): void {
    for (const cookie of keep ? toArray(reply['set-cookie']) : []) {
      this.cookies.setCookieSync(cookie, url, { ignoreError: true })
    }
    delete reply['set-cookie']
  }
}

const HOW_TO_NAME = 'Pass request or tenant in the options'

export class Jar implements CookieJar {
  readonly #compartments: LRUCache<string, Compartment>
  readonly #requiresTenant: boolean
  #hasWarned = false

  constructor({ maxTenants = 10_000, requireTenant = false }: CookieJarOptions = {}) {
    this.#compartments = new LRUCache({ maxSize: maxTenants, sizeCalculation: () => 1 })
    this.#requiresTenant = requireTenant
  }

  compartment({ tenantId = '', isKnown }: Scope): Compartment {
    if (tenantId === '' && this.#requiresTenant) {
      throw Object.assign(new Error(`The cookie jar requires a tenant, and there is none. ${HOW_TO_NAME}`), {
        code: 'SOAP_KIT_TENANT_REQUIRED'
      })
    }
    if (!isKnown && !this.#hasWarned) this.#warn()
    let compartment = this.#compartments.get(tenantId)
    if (compartment === undefined) this.#compartments.set(tenantId, (compartment = new Compartment()))
    return compartment
  }

  get(url: string | URL, options: ScopeOptions = {}): string {
    return this.#cookiesFor('cookieJar.get', url, options).getCookieStringSync(String(url))
  }

  set(url: string | URL, cookie: string, options: ScopeOptions = {}): void {
    checkValue('cookieJar.set: the cookie for headers', cookie, rules.headerValue)
    this.#cookiesFor('cookieJar.set', url, options).setCookieSync(cookie, String(url))
  }

  clear(): void {
    this.#compartments.clear()
  }

  #cookiesFor(method: string, url: string | URL, options: ScopeOptions): ToughCookie.CookieJar {
    checkValue(`${method}: the url`, url, rules.httpUrl)
    checkOptions(method, options, scopeShape)
    return this.compartment(resolveScope(options)).cookies
  }

  #warn(): void {
    const log = tenantAppLog()
    this.#hasWarned = log !== undefined
    log?.warn(
      { code: 'SOAP_KIT_JAR_WITHOUT_TENANT' },
      `A cookie jar was used outside any request, so no tenant is known, and all such calls share their cookies and session. ${HOW_TO_NAME}, or set requireTenant on the jar`
    )
  }
}

/**
 * A jar for several endpoints to share, as services behind one login need.
 *
 * @example
 * const cookies = cookieJar()
 * const orders = soapEndpoint({ url: ordersUrl, cookies, session })
 * const stock = soapEndpoint({ url: stockUrl, cookies, session })
 */
export function cookieJar(options: CookieJarOptions = {}): CookieJar {
  checkOptions('cookieJar', options, { maxTenants: integer(1), requireTenant: boolean })
  return new Jar(options)
}
