import { once } from 'node:events'
import { Redis } from 'ioredis'
import t from 'tap'
import { signRequest } from 'fastify-soap-kit'
import { freePort, HOST, request, until } from '../helpers/http.js'
import { launch } from '../helpers/processes.js'

t.test('two processes share replay protection, and refuse while Redis is down', async t => {
  const port = await freePort()
  const startRedis = () => launch(t, 'redis-server', ['--bind', HOST, '--port', port, '--save', ''], /Ready to accept/)
  const { child: redis } = await startRedis()
  const startServer = async () =>
    (await launch(t, process.execPath, [`${import.meta.dirname}/peers/signed-server.js`, port], /http:\S+(?=\n)/))
      .match[0]
  const urls = [await startServer(), await startServer()]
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
  t.match(keys, Array(3).fill(/^soap-kit:replay:v1:[\w-]{22}$/))
  t.ok((await client.pttl(keys[0])) > 290_000, 'a key lives as long as its signature is accepted')
  client.disconnect()

  await once(redis.kill('SIGKILL') && redis, 'exit')
  t.equal(await statusOf(urls[0]), 503)
  await startRedis()
  await t.resolves(until(async () => (await statusOf(urls[0])) === 200))
})
