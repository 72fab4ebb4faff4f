// One of several processes that share a Redis.
import Fastify from 'fastify'
import { Redis } from 'ioredis'
import { createClient } from 'redis'
import { hmacAuth, redisReplayStore } from 'fastify-soap-kit'
import { HOST } from '../../helpers/http.js'

const port = Number(process.argv[2])
const client =
  process.argv[3] === 'ioredis'
    ? new Redis({ host: HOST, port, retryStrategy: () => 100 }).on('error', () => {})
    : await createClient({ socket: { host: HOST, port, reconnectStrategy: () => 100 } })
        .on('error', () => {})
        .connect()
const app = Fastify()
await app.register(hmacAuth, { keys: { k: 's' }, replayStore: redisReplayStore(client) })
app.get('/', () => 'ok')
console.log(await app.listen({ host: HOST, port: 0 }))
