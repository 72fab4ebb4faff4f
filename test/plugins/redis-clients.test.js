// Clients that misread their arguments. test/interop has the real ones, on a real Redis.
import t from 'tap'
import { redisReplayStore, signRequest } from 'fastify-soap-kit'
import { request } from '../helpers/http.js'
import { nested } from '../helpers/nesting.js'

function client({ knowsNx = true, knowsPx = true } = {}) {
  const expiries = new Map()
  return {
    async set(key, _value, _unit, ttl) {
      if (knowsNx && expiries.get(key) > Date.now()) return null
      expiries.set(key, knowsPx ? Date.now() + ttl : Infinity)
      return 'OK'
    }
  }
}

const guard = redis => ['hmacAuth', { keys: { k: 's' }, replayStore: redisReplayStore(redis) }]

async function threeTimes({ url }) {
  const headers = signRequest({ method: 'GET', url: `${url}/own` }, { keyId: 'k', secret: 's' })
  const send = async () => (await request(`${url}/own`, { headers })).status
  return [await send(), await send(), await send()]
}

nested(t, "a client that has only ioredis's set() works, also under two nested stores", async (t, start) => {
  t.strictSame(await threeTimes(await start([[guard(client())]])), [200, 401, 401])
  const shared = client()
  t.strictSame(await threeTimes(await start([[guard(shared)], [guard(shared)]])), [200, 401, 401])
})

nested(t, 'a client that ignores NX or PX lets no one in, and the log says why', async (t, start) => {
  for (const [redis, cause] of [
    [client({ knowsNx: false }), /ignores NX/],
    [client({ knowsPx: false }), /ignores PX/],
    [client({ knowsNx: false, knowsPx: false }), /ignores NX/],
    [{ set() {} }, /neither "OK" nor null/]
  ]) {
    const app = await start([[guard(redis)]])
    t.strictSame(await threeTimes(app), [503, 503, 503])
    t.match(app.lines.findLast(line => line.subcode === 'Unavailable').err.message, cause)
  }
})
