import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { withDeadline } from '../../platform/deadline.js'
import { check, checkOptions, checkValue, func, integer, string } from '../../platform/options/check.js'
import { kPlace, type ReplayStore } from './replay-store.js'
import { replayKey } from './spending.js'

/** The part of an ioredis client that the store uses. */
export interface RedisClient {
  set: (key: string, value: string, unit: 'PX', ttl: number, condition: 'NX') => Promise<string | null>
}

/** A client of the `redis` package. Unlike ioredis, it has each command in capitals too. */
export interface NodeRedisClient {
  SET: (key: string, value: string, options: { NX: true; PX: number }) => Promise<unknown>
}

/** Whether the key was new. */
type SetIfNew = (key: string, ttl: number) => Promise<boolean>

const clientRule = check('an ioredis or node-redis client', value => {
  const client = value as Partial<RedisClient & NodeRedisClient> | null | undefined
  return func.accepts(client?.set) || func.accepts(client?.SET)
})

function commandOf(client: RedisClient | NodeRedisClient, prefix: string): SetIfNew {
  return async (key, ttl) => {
    const answer = await ('SET' in client
      ? client.SET(prefix + key, '1', { NX: true, PX: ttl })
      : client.set(prefix + key, '1', 'PX', ttl, 'NX'))
    if (answer === null) return false
    if ((Buffer.isBuffer(answer) ? answer.toString() : answer) === 'OK') return true
    throw new Error('The Redis client answered SET with neither "OK" nor null')
  }
}

/**
 * A client that expects its arguments in another form drops NX and PX without a word. It would then accept every
 * replay, or fill Redis, so no key counts as new until both have been seen to work.
 */
function proven(setIfNew: SetIfNew): SetIfNew {
  const probe = replayKey('probe', '', [randomUUID()])
  let expiry: Promise<void> | undefined
  let refusesRepeats = false

  async function requireExpiry(): Promise<void> {
    await setIfNew(probe, 1)
    for (const pause of [3, 20, 100]) {
      await sleep(pause)
      if (await setIfNew(probe, 1)) return
    }
    throw new Error('The Redis client ignores PX, so replay keys would never expire')
  }

  return async (key, ttl) => {
    if (refusesRepeats) return setIfNew(key, ttl)
    await (expiry ??= requireExpiry().finally(() => (expiry = undefined)))
    const isNew = await setIfNew(key, ttl)
    if (isNew && (await setIfNew(key, ttl))) throw new Error('The Redis client ignores NX, so it would accept replays')
    refusesRepeats = true
    return isNew
  }
}

const places = new WeakMap<object, Map<string, object>>()

function placeFor(client: object, prefix: string): object {
  const byPrefix = places.get(client) ?? places.set(client, new Map()).get(client)!
  return byPrefix.get(prefix) ?? byPrefix.set(prefix, {}).get(prefix)!
}

/**
 * Shares replay protection among processes and machines.
 *
 * @example
 * await app.register(hmacAuth, { keys, replayStore: redisReplayStore(new Redis(url)) })
 */
export function redisReplayStore(
  client: RedisClient | NodeRedisClient,
  options: { prefix?: string; timeout?: number } = {}
): ReplayStore {
  checkValue('redisReplayStore', client, clientRule)
  checkOptions('redisReplayStore', options, { prefix: string, timeout: integer(1) })
  const { prefix = 'soap-kit:replay:', timeout = 1000 } = options
  const setIfNew = proven(commandOf(client, prefix))
  // Both clients queue commands while they are disconnected, and the request would wait with them.
  const store: ReplayStore = { remember: (key, ttl) => withDeadline(setIfNew(key, ttl), 'A command to Redis', timeout) }
  return Object.assign(store, { [kPlace]: placeFor(client, prefix) })
}
