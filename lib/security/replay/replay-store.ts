import type { Awaitable } from '../../platform/awaitable.js'
import { check, checkOptions, func, integer } from '../../platform/options/check.js'

export interface ReplayStore {
  /**
   * Remembers a key for at least `ttl` milliseconds. In one atomic step, it answers true if the key is new and false
   * if it is not. If it throws, the request is refused with 503.
   */
  remember: (key: string, ttl: number) => Awaitable<boolean>
}

export const replayStoreRule = check('a store with remember()', value =>
  func.accepts((value as Partial<ReplayStore> | null)?.remember)
)

/** Replay protection for one process. When it is full it refuses requests; it never forgets a live entry. */
export function memoryReplayStore(options: { max?: number } = {}): ReplayStore {
  checkOptions('memoryReplayStore', options, { max: integer(1, 2 ** 24) })
  const { max = 1_000_000 } = options
  const keys = new Set<string>()
  const byExpirySecond = new Map<number, string[]>()
  let sweptAt = 0

  function sweep(second: number): void {
    sweptAt = second
    for (const [expiry, expired] of byExpirySecond) {
      if (expiry > second) continue
      for (const key of expired) keys.delete(key)
      byExpirySecond.delete(expiry)
    }
  }

  return {
    remember(key, ttl) {
      const now = Date.now()
      if (Math.floor(now / 1000) !== sweptAt) sweep(Math.floor(now / 1000))
      if (keys.has(key)) return false
      if (keys.size >= max) throw new Error(`The replay store is full: it holds ${max} live entries`)
      keys.add(key)
      const expiry = Math.ceil((now + ttl) / 1000)
      if (byExpirySecond.get(expiry)?.push(key) === undefined) byExpirySecond.set(expiry, [key])
      return true
    }
  }
}

/** Stores that keep their keys in one place have the same value under this symbol. */
export const kPlace = Symbol('place')

export const placeOf = (store: ReplayStore & { [kPlace]?: object }): object => store[kPlace] ?? store
