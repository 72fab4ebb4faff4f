import { LRUCache } from 'lru-cache'
import { CALLBACK_TIMEOUT, withDeadline } from '../../platform/deadline.js'
import { outsideExchange } from '../../pipeline/ambient.js'
import type { Logger } from '../../pipeline/exchange.js'

export interface CacheOptions {
  /** Milliseconds for which a result of `resolve` is used. Default 300000. */
  ttl?: number
  /** Tenants kept; the least recently used goes first. Default 1000. */
  max?: number
}

/** One result of `resolve`. It is disposed of when neither the cache nor any request holds it. */
export interface Lease {
  id: string
  config: unknown
  holders: number
}

/** Milliseconds that closing waits for a `resolve` whose callers have all left. */
const CLOSING_GRACE = 1000
/** Longer than a handler whose caller has left counts as running, so this ends only the wait for a reply that never does. */
const CLOSING_LIMIT = 90_000

export class TenantCache {
  readonly #cached: LRUCache<string, Lease>
  readonly #pending = new Map<string, { lease: Lease; found: Promise<boolean> }>()
  readonly #timeout: number
  /** The leases that have not been disposed of yet. */
  #live = 0
  #isClosed = false
  #onEmpty: (() => void) | undefined

  constructor(
    private readonly resolve: (id: string) => unknown,
    private readonly dispose: ((config: unknown, id: string) => unknown) | undefined,
    { ttl = 300_000, max = 1000, timeout = CALLBACK_TIMEOUT }: CacheOptions & { timeout?: number },
    private readonly log: Logger
  ) {
    this.#timeout = timeout
    this.#cached = new LRUCache({
      maxSize: max,
      sizeCalculation: () => 1,
      ttl,
      ttlAutopurge: true,
      dispose: lease => this.release(lease)
    })
  }

  /** Gives `undefined` for an unknown tenant. Those are not cached, so that made-up ids cannot evict real ones. */
  acquire(id: string): Lease | Promise<Lease | undefined> {
    const cached = this.#cached.get(id)
    if (cached !== undefined) {
      cached.holders++
      return cached
    }
    const { lease, found } = this.#pending.get(id) ?? outsideExchange(() => this.#lookUp(id))
    // Counted before the wait, or an eviction could dispose of it before this request wakes.
    lease.holders++
    return found.then(isKnown => (isKnown ? lease : undefined))
  }

  release(lease: Lease): void {
    if (--lease.holders > 0) return
    void outsideExchange(() => this.#dispose(lease)).then(() => --this.#live === 0 && this.#onEmpty?.())
  }

  async close(): Promise<void> {
    this.#isClosed = true
    this.#cached.clear()
    if (this.dispose === undefined) return
    const lookUps = Promise.allSettled([...this.#pending.values()].map(({ found }) => found))
    await this.#waitAtMost(lookUps, 'tenantContext.resolve', CLOSING_GRACE)
    if (this.#live === 0) return
    const empty = new Promise<void>(resolve => (this.#onEmpty = resolve))
    await this.#waitAtMost(empty, "A tenant's last request", CLOSING_LIMIT)
  }

  async #waitAtMost(work: Promise<unknown>, what: string, timeout: number): Promise<void> {
    try {
      await withDeadline(work, what, timeout)
    } catch (error) {
      this.log.warn({ err: error }, 'Closing did not wait any longer for a tenant')
    }
  }

  async #dispose({ config, id }: Lease): Promise<void> {
    try {
      // Later, because the cache may be in the middle of an eviction.
      const disposing = Promise.resolve().then(() => this.dispose?.(config, id))
      await withDeadline(disposing, 'tenantContext.dispose', this.#timeout)
    } catch (error) {
      this.log.error({ err: error, tenant: id }, 'Disposing of a tenant failed')
    }
  }

  #lookUp(id: string): { lease: Lease; found: Promise<boolean> } {
    const lease: Lease = { id, config: undefined, holders: 0 }
    const resolving = Promise.resolve().then(async () => {
      const config = (lease.config = await this.resolve(id))
      // A look-up written as `table[id]` finds Object's own members under ids such as "constructor".
      return (
        config !== undefined && config !== null && config !== false && config !== ({} as Record<string, unknown>)[id]
      )
    })
    const found = Promise.resolve(withDeadline(resolving, 'tenantContext.resolve', this.#timeout)).then(
      isKnown => this.#pending.delete(id) && isKnown && this.#keep(lease),
      (error: unknown) => {
        this.#pending.delete(id)
        // A result that comes too late may still hold connections.
        resolving.then(isKnown => (isKnown ? this.#dispose(lease) : undefined)).catch(() => {})
        throw error
      }
    )
    this.#pending.set(id, { lease, found })
    return { lease, found }
  }

  #keep(lease: Lease): true {
    this.#live++
    if (this.#isClosed) return true
    lease.holders++
    this.#cached.set(lease.id, lease)
    return true
  }
}
