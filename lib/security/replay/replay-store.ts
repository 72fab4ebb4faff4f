import { hash } from 'node:crypto'
import { isThenable, type Awaitable } from '../../platform/awaitable.js'
import { refusal } from '../../message/faults/refusals.js'
import { check, checkOptions, checkValue, func, integer, string } from '../../platform/options/check.js'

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

/** The part of an ioredis client that the store uses. */
export interface RedisClient {
  set: (key: string, value: string, unit: 'PX', ttl: number, condition: 'NX') => Promise<string | null>
}

/**
 * Shares replay protection among processes and machines.
 *
 * @example
 * await app.register(hmacAuth, { keys, replayStore: redisReplayStore(new Redis(url)) })
 */
export function redisReplayStore(
  client: RedisClient,
  options: { prefix?: string; timeout?: number } = {}
): ReplayStore {
  checkValue(
    'redisReplayStore',
    client,
    check('an ioredis client', value => func.accepts((value as Partial<RedisClient> | null)?.set))
  )
  checkOptions('redisReplayStore', options, { prefix: string, timeout: integer(1) })
  const { prefix = 'soap-kit:replay:', timeout = 1000 } = options
  return {
    remember: (key, ttl) =>
      new Promise((resolve, reject) => {
        // ioredis queues commands while it is disconnected, and the request would wait with them.
        const timer = setTimeout(() => reject(new Error(`Redis did not answer within ${timeout} ms`)), timeout)
        client
          .set(prefix + key, '1', 'PX', ttl, 'NX')
          .then(answer => resolve(answer === 'OK'), reject)
          .finally(() => clearTimeout(timer))
      })
  }
}

const KEY = Buffer.from('v1:'.padEnd(25))

/** A stored format: machines on different releases must agree on it. See docs/several-machines.md. */
export function replayKey(kind: 'nonce' | 'content' | 'wsse', owner: string, pieces: Array<string | Buffer>): string {
  const head = `${kind}\n${Buffer.byteLength(owner)}\n${owner}`
  const content = pieces.every(piece => typeof piece === 'string')
    ? head + pieces.join('')
    : Buffer.concat([head, ...pieces].map(piece => (typeof piece === 'string' ? Buffer.from(piece) : piece)))
  KEY.write(hash('sha256', content, 'base64url'), 3, 'latin1')
  // Made in one piece: a string that is joined or sliced keeps its sources alive in the store.
  return KEY.toString('latin1')
}

/** Whether a key is new. It is kept until `timestamp`, in seconds, is too old to be accepted anyway. */
export function isFirstUse(store: ReplayStore, key: string, timestamp: number, tolerance: number): Awaitable<boolean> {
  const unavailable = (cause: unknown): never => {
    throw refusal('Unavailable', 'The service is unavailable', { cause: cause ?? 'the replay store failed' })
  }
  try {
    const answer = store.remember(
      key,
      Math.min(Math.max(1000, Math.ceil((timestamp + tolerance + 1) * 1000 - Date.now())), 2 ** 50)
    )
    return isThenable(answer) ? answer.then(isNew => isNew === true, unavailable) : answer === true
  } catch (error) {
    return unavailable(error)
  }
}
