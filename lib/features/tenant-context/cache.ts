import { LRUCache } from 'lru-cache'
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

export class TenantCache {
  readonly #cached: LRUCache<string, Lease>
  readonly #pending = new Map<string, { lease: Lease; found: Promise<boolean> }>()
  /** The leases that have not been disposed of yet. */
  #live = 0
  #isClosed = false
  #onEmpty: (() => void) | undefined

  constructor(
    private readonly resolve: (id: string) => unknown,
    private readonly dispose: ((config: unknown, id: string) => unknown) | undefined,
    { ttl = 300_000, max = 1000 }: CacheOptions,
    private readonly log: Logger
  ) {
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
    void Promise.resolve()
      .then(() => this.dispose?.(lease.config, lease.id))
      .catch((error: unknown) => this.log.error({ err: error, tenant: lease.id }, 'Disposing of a tenant failed'))
      .then(() => this.#forget())
  }

  async close(): Promise<void> {
    this.#isClosed = true
    this.#cached.clear()
    if (this.#live > 0 && this.dispose !== undefined) {
      await new Promise<void>(resolve => {
        this.#onEmpty = resolve
      })
    }
  }

  #lookUp(id: string): { lease: Lease; found: Promise<boolean> } {
    const lease: Lease = { id, config: undefined, holders: 0 }
    this.#live++
    const found = Promise.resolve().then(async () => {
      let isKnown = false
      try {
        const config = (lease.config = await this.resolve(id))
        // A look-up written as `table[id]` finds Object's own members under ids such as "constructor".
        isKnown =
          config !== undefined && config !== null && config !== false && config !== ({} as Record<string, unknown>)[id]
        if (isKnown && !this.#isClosed) {
          lease.holders++
          this.#cached.set(id, lease)
        }
        return isKnown
      } finally {
        this.#pending.delete(id)
        if (!isKnown) this.#forget()
      }
    })
    this.#pending.set(id, { lease, found })
    return { lease, found }
  }

  #forget(): void {
    if (--this.#live === 0) this.#onEmpty?.()
  }
}
