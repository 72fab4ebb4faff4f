import { once } from 'node:events'
import { Redis } from 'ioredis'
import t from 'tap'
import { signRequest } from 'fastify-soap-kit'
import { freePort, HOST, request, until } from '../helpers/http.js'
import { launch } from '../helpers/processes.js'

t.test(
  'a process with ioredis and one with node-redis share replay protection, and refuse while Redis is down',
  async t => {
    const port = await freePort()
    const startRedis = () =>
      launch(t, 'redis-server', ['--bind', HOST, '--port', port, '--save', ''], /Ready to accept/)
    const { child: redis } = await startRedis()
    const startServer = async client =>
      (
        await launch(
          t,
          process.execPath,
          [`${import.meta.dirname}/peers/signed-server.js`, port, client],
          /http:\S+(?=\n)/
        )
      ).match[0]
    const urls = [await startServer('ioredis'), await startServer('node-redis')]
    const sign = () => signRequest({ method: 'GET', url: urls[0] }, { keyId: 'k', secret: 's' })
    const statusOf = async (url, headers = sign()) => (await request(url, { headers })).status

    const headers = sign()
    const statuses = await Promise.all(Array.from({ length: 100 }, (_, i) => statusOf(urls[i % 2], headers)))
    t.strictSame(
      [200, 401].map(status => statuses.filter(other => other === status).length),
      [1, 99]
    )
    t.strictSame(await Promise.all(urls.map(url => statusOf(url))), [200, 200])

    const client = new Redis({ host: HOST, port })
    const keys = await client.keys('*')
    t.strictSame(
      keys.map(key => /^soap-kit:replay:v1:[\w-]{22}$/.test(key)),
      [true, true, true]
    )
    for (const key of keys) t.ok((await client.pttl(key)) > 280_000, 'a key lives as long as its signature is accepted')
    client.disconnect()

    await once(redis.kill('SIGKILL') && redis, 'exit')
    t.strictSame(await Promise.all(urls.map(url => statusOf(url))), [503, 503])
    await startRedis()
    for (const url of urls) await t.resolves(until(async () => (await statusOf(url)) === 200))
  }
)
