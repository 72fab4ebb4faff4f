import { LRUCache } from 'lru-cache'
import type * as ToughCookie from 'tough-cookie'
import { headerText, type HttpHeaders } from '../message/http/headers.js'
import { lazyModule } from '../platform/lazy.js'
import { checkOptions, integer, toArray } from '../platform/options/check.js'
import type { Exchange } from '../pipeline/exchange.js'

const toughCookie = lazyModule<typeof ToughCookie>('tough-cookie')

/** Cookies and sessions that the gateway keeps for its backends, apart for each tenant. */
export interface CookieJar {
  /** Forgets every tenant's cookies and sessions. */
  clear: () => void
}

/** One tenant's share of a jar. */
export class Compartment {
  // Backends are often named by an address or an internal host name.
  readonly #cookies = new (toughCookie().CookieJar)(undefined, {
    looseMode: true,
    rejectPublicSuffixes: false,
    allowSpecialUseDomain: true
  })
  /** The current or pending login, by the function that makes it. */
  readonly logins = new Map<unknown, Promise<unknown>>()

  addCookies(url: string, request: HttpHeaders): void {
    const cookies = [headerText(request, 'cookie'), this.#cookies.getCookieStringSync(url)].filter(Boolean)
    request.cookie = cookies.join('; ') || undefined
  }

  /** Takes the cookies out of a reply, and with `keep` stores them. */
  takeCookies(url: string, reply: HttpHeaders, keep: boolean): void {
    for (const cookie of keep ? toArray(reply['set-cookie']) : []) {
      this.#cookies.setCookieSync(cookie, url, { ignoreError: true })
    }
    delete reply['set-cookie']
  }
}

export class Jar implements CookieJar {
  readonly #compartments: LRUCache<string, Compartment>

  constructor(maxTenants = 10_000) {
    this.#compartments = new LRUCache({ maxSize: maxTenants, sizeCalculation: () => 1 })
  }

  compartment(exchange: Exchange | undefined): Compartment {
    const tenant = exchange?.tenant?.id ?? exchange?.signer?.tenant ?? exchange?.principal?.tenant ?? ''
    let compartment = this.#compartments.get(tenant)
    if (compartment === undefined) this.#compartments.set(tenant, (compartment = new Compartment()))
    return compartment
  }

  clear(): void {
    this.#compartments.clear()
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
export function cookieJar(options: { maxTenants?: number } = {}): CookieJar {
  checkOptions('cookieJar', options, { maxTenants: integer(1) })
  return new Jar(options.maxTenants)
}
