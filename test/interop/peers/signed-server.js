// One of several processes that share a Redis.
import Fastify from 'fastify'
import { Redis } from 'ioredis'
import { hmacAuth, redisReplayStore } from 'fastify-soap-kit'
import { HOST } from '../../helpers/http.js'

const client = new Redis({ host: HOST, port: Number(process.argv[2]), retryStrategy: () => 100 }).on('error', () => {})
const app = Fastify()
await app.register(hmacAuth, { keys: { k: 's' }, replayStore: redisReplayStore(client) })
app.get('/', () => 'ok')
console.log(await app.listen({ host: HOST, port: 0 }))
