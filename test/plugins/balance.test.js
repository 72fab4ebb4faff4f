import { once } from 'node:events'
import http from 'node:http'
import t from 'tap'
import { contentRouter, EndpointError } from 'fastify-soap-kit'
import { startupError } from '../helpers/apps.js'
import { answer, backend, call, deadUrl, HOST, until } from '../helpers/http.js'
import { launch } from '../helpers/processes.js'
import { NOWHERE, routerScenario } from '../helpers/routers.js'
import { add, fault11 } from '../helpers/soap.js'

const balanced = (endpoints, route, options) => ({
  endpoints,
  routes: [{ to: { balance: Object.keys(endpoints).filter(name => name !== 'spare') }, ...route }],
  ...options
})

/** A backend that answers with its name, and with whatever `status` is by then. */
async function named(t, name) {
  const server = await backend(t, response =>
    answer(response, name, server.status ?? 200, { 'content-type': 'text/plain' })
  )
  return server
}

async function answersTo(url, count) {
  let names = ''
  for (let i = 0; i < count; i++) names += (await call(url, add())).text
  return names
}

const changes = ({ lines }) =>
  lines.filter(line => 'healthy' in line).map(({ endpoint, healthy }) => [endpoint, healthy])

routerScenario(t, 'calls go to the least busy endpoint, and in turn on a tie', async (t, start) => {
  let held
  const a = await backend(t, response => (held === null ? (held = response) : answer(response, 'a')))
  const { url, router } = await start(
    balanced({ a: a.url, b: (await named(t, 'b')).url, c: (await named(t, 'c')).url })
  )
  t.equal(await answersTo(url, 6), 'abcabc')
  held = null
  const slow = call(url, add())
  await until(() => held !== null)
  t.equal(await answersTo(url, 4), 'bcbc')
  t.strictSame(router.status().a, { healthy: true, inFlight: 1, calls: 3, failures: 0, lastError: null })
  answer(held)
  await slow
  t.equal(router.status().a.inFlight, 0)
})

routerScenario(t, 'a streamed reply is in flight until it ends', async (t, start) => {
  let held
  const a = await backend(t, response => (held = response.writeHead(200)).write('x'.repeat(100_000)))
  const { url, router } = await start(balanced({ a: a.url }))
  const outgoing = http.request(url, { method: 'POST', headers: { 'content-type': 'text/xml' }, agent: false })
  const [reply] = await once(outgoing.end('<a/>'), 'response')
  t.equal(router.status().a.inFlight, 1)
  held.end()
  await reply.toArray()
  await until(() => router.status().a.inFlight === 0)
})

routerScenario(t, 'the others are backups, under the rules of failover', async (t, start) => {
  const b = await named(t, 'b')
  const reset = (await backend(t, response => response.socket.resetAndDestroy())).url
  const faulty = (await backend(t, response => answer(response, fault11('Server', 'no'), 500))).url
  for (const [a, idempotent, status, isHealthy] of [
    [await deadUrl(), false, 200, false],
    [reset, false, 502, false],
    [reset, true, 200, false],
    [faulty, true, 500, true]
  ]) {
    const { url, router } = await start(balanced({ a, b: b.url }, { idempotent }))
    t.strictSame(
      [(await call(url, add())).status, b.calls.splice(0).length, router.status().a.healthy],
      [status, status === 200 ? 1 : 0, isHealthy]
    )
  }
  const { url } = await start(balanced({ a: await deadUrl(), c: await deadUrl(), spare: b.url }, { backup: ['spare'] }))
  t.equal(await answersTo(url, 2), 'bb')
})

routerScenario(t, 'an endpoint logs once when it goes down, and once when it is back', async (t, start) => {
  const [a, b] = [await named(t, 'a'), await named(t, 'b')]
  const app = await start(balanced({ a: { url: a.url, failoverOn: [418] }, b: b.url }, {}, { cooldown: 0 }))
  a.status = 418
  t.equal(await answersTo(app.url, 6), 'bbbbbb')
  const lastError = 'The backend answered with HTTP 418 and no SOAP fault'
  t.strictSame(app.router.status().a, { healthy: false, inFlight: 0, calls: 3, failures: 3, lastError })
  a.status = 200
  t.equal(await answersTo(app.url, 4), 'abab')
  t.strictSame(
    app.warnings().map(text => text.split(':')[0]),
    ['The endpoint a is down', 'The endpoint a is back']
  )
})

routerScenario(t, 'a reply to an older call does not bring an endpoint back', async (t, start) => {
  let held
  const a = await backend(t, response => (held === undefined ? (held = response) : answer(response, 'busy', 503)))
  const app = await start(balanced({ a: a.url }))
  const slow = call(app.url, add())
  await until(() => held !== undefined)
  t.equal((await call(app.url, add())).status, 503)
  answer(held)
  await slow
  t.strictSame(changes(app), [['a', false]])
})

routerScenario(t, "a caller's unknown path does not take an endpoint down", async (t, start) => {
  const a = Object.assign(await named(t, 'a'), { status: 404 })
  const { url, router } = await start(balanced({ a: { url: a.url, forwardPath: true } }, {}, { subPaths: true }))
  t.strictSame([(await call(`${url}/none`, add())).status, router.status().a.healthy], [404, true])
})

routerScenario(t, 'a backup of two branches counts its one call once', async (t, start) => {
  const { url, router } = await start({
    endpoints: { a: await deadUrl(), b: await deadUrl(), spare: (await backend(t)).url },
    routes: [{ to: ['a', 'b'], backup: ['spare'], oneWay: true }]
  })
  t.equal((await call(url, add())).status, 202)
  t.strictSame(router.status().spare, { healthy: true, inFlight: 0, calls: 1, failures: 0, lastError: null })
})

routerScenario(t, 'status() shows no credential and no address', async (t, start) => {
  const dead = `${await deadUrl()}?key=hidden`
  const fail = () => Promise.reject(new EndpointError('SOAP_KIT_ENDPOINT_LOGIN', 'hidden', { mayHaveRun: false }))
  const { url, router } = await start(
    balanced({
      basic: { url: dead, basicAuth: { username: 'hidden', password: 'hidden' } },
      proxied: { url: dead, proxy: (await deadUrl()).replace('//', '//u:hidden@').replace('/svc', '') },
      login: { url: dead, session: { login: fail, isExpired: () => false } },
      callback: { url: dead, headers: fail },
      page: (await backend(t, response => answer(response, 'hidden', 503))).url
    })
  )
  await call(url, add())
  const status = router.status()
  t.strictSame(
    Object.values(status).map(({ failures }) => failures),
    [1, 1, 1, 1, 1]
  )
  t.match(status.basic.lastError, /ECONNREFUSED/)
  t.notMatch(JSON.stringify(status), /hidden|127\.0/)
})

routerScenario(
  t,
  'a health check takes an endpoint out before any call fails, and brings it back',
  async (t, start) => {
    let health = 500
    const a = await backend(t, response => answer(response, 'a', response.req.method === 'GET' ? health : 200))
    const healthCheck = { path: '/health', interval: 5 }
    const endpoints = { a: { url: a.url, healthCheck, headers: { 'x-key': 'k' } }, b: (await named(t, 'b')).url }
    const app = await start(balanced(endpoints, {}, { cooldown: 0 }))
    await until(() => a.calls.length > 2)
    t.match(a.calls[0], { method: 'GET', url: '/health', headers: { 'x-key': 'k' } })
    t.equal(await answersTo(app.url, 3), 'bbb')
    const lastError = 'The health check failed: The backend answered with HTTP 500'
    t.strictSame(app.router.status().a, { healthy: false, inFlight: 0, calls: 0, failures: 0, lastError })
    health = 200
    await until(() => app.router.status().a.healthy)
    t.equal(await answersTo(app.url, 2), 'ab')
    t.strictSame(changes(app), [
      ['a', false],
      ['a', true]
    ])
  }
)

routerScenario(
  t,
  'without a path any answer of the service will do, and a check that hangs fails',
  async (t, start) => {
    const [a, b] = [Object.assign(await named(t, 'a'), { status: 405 }), await backend(t, () => {})]
    const { router } = await start(
      balanced({ a: { url: a.url, healthCheck: { interval: 5 } }, b: { url: b.url, healthCheck: { timeout: 30 } } })
    )
    await until(() => a.calls.length > 1 && !router.status().b.healthy)
    t.strictSame(
      [router.status().a.healthy, router.status().b.lastError],
      [true, 'The health check failed: The call to the backend timed out after 30 ms']
    )
  }
)

routerScenario(t, 'checks stop on update() and on close, and a refused table starts none', async (t, start) => {
  let isCancelled = false
  const hanging = await backend(t, response => response.on('close', () => (isCancelled = true)))
  const [a, b, clock] = [await named(t, 'a'), await named(t, 'b'), await named(t, 'clock')]
  const checked = ({ url }) => ({ url, healthCheck: { interval: 1, timeout: 60_000 } })
  function ticks(count) {
    const end = clock.calls.length + count
    return until(() => clock.calls.length > end)
  }
  await start(balanced({ clock: checked(clock) }))
  const app = await start(balanced({ a: checked(a), hanging: checked(hanging) }))
  await until(() => a.calls.length > 0 && hanging.calls.length > 0)

  t.throws(() => app.router.update({ endpoints: { b: checked(b) } }), /one of the endpoints/)
  app.router.update(balanced({ a: a.url, hanging: checked(hanging) }))
  await ticks(5)
  a.calls.length = 0
  await ticks(5)
  t.strictSame([a.calls.length, b.calls.length, hanging.calls.length, isCancelled], [0, 0, 1, false])
  await app.close()
  await until(() => isCancelled)
  await ticks(5)
  t.strictSame([hanging.calls.length, changes(app)], [1, []])
})

t.test('a check that a request has started is outside its context, and keeps no process alive', async t => {
  const script = `
    const { currentTenant } = require('fastify-soap-kit')
    const router = require('fastify-soap-kit/express').contentRouter({
      path: '/',
      endpoints: { a: '${NOWHERE}' },
      routes: [{ to: 'a', when: () => router.update({ endpoints: { a: { url: '${await deadUrl()}', healthCheck: true } } }) }]
    })
    const alive = setInterval(() => {}, 1000)
    console.warn = () => console.log('tenant:', currentTenant(), clearInterval(alive))
    router.explain('<a/>', { tenant: 'acme' })`
  const { child, match } = await launch(t, process.execPath, ['-e', script], /tenant: (\S+)/)
  t.strictSame([match[1], child.exitCode ?? (await once(child, 'exit'))[0]], ['null', 0])
})

t.test('a mistake in balance or healthCheck stops start-up', async t => {
  for (const [options, expected] of [
    [balanced({}), /balance: expected a non-empty array/],
    [balanced({ a: NOWHERE }, { to: { balance: ['b'] } }), /to: expected one of the endpoints/],
    [balanced({ a: { url: () => NOWHERE, healthCheck: true } }), /healthCheck: expected a url that is not a function/],
    [
      balanced({ a: { url: NOWHERE, healthCheck: { path: `//${HOST}:2/` } } }),
      /path: expected a path on the endpoint's/
    ]
  ]) {
    t.match(await startupError(contentRouter, { path: '/', ...options }), expected)
  }
})
