import http from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { signRequest } from 'fastify-soap-kit'
import * as middleware from 'fastify-soap-kit/express'
import { call, listen, post, request, until } from '../helpers/http.js'
import { EXPRESSES, nested } from '../helpers/nesting.js'
import { add, calculator, envelope } from '../helpers/soap.js'

const circular = {}
circular.self = circular
const revocable = Proxy.revocable({}, {})
revocable.revoke()
const explode = () => {
  throw new Error('touched')
}
const ODD_VALUES = [
  Object.create(null),
  circular,
  Object.assign(new Error('circular'), { cause: circular, circular }),
  Object.defineProperty(new Error('getter'), 'stack', { get: explode }),
  { toJSON: explode, toString: explode },
  revocable.proxy,
  Symbol('odd'),
  10n,
  undefined,
  null,
  'route'
]

const from = { httpHeader: 'X-Tenant' }
const hang = () => new Promise(() => {})
const service = ['soapService', { path: '/calc', operations: calculator }]

/** Each guard with one of its callbacks replaced. */
const guardsWith = (callback, options) =>
  [
    ['hmacAuth', { keys: callback }],
    ['hmacAuth', { keys: { k: 's' }, replayStore: { remember: callback } }],
    ['soapAction', { infer: callback }],
    ['soapAuth', { from: 'basic', verify: callback }],
    ['soapAuth', { from: 'basic', verify: () => ({ name: 'ann' }), authorize: callback }],
    ['tenantContext', { from: callback }],
    ['tenantContext', { from, fields: { user: callback } }],
    ['tenantContext', { from, resolve: callback }],
    ['messageInspector', { afterReceive: callback }],
    ['messageInspector', { beforeReply: callback }]
  ].map(([name, own]) => [name, { ...own, ...options }])

async function statusAt(origin) {
  const [url, body] = [`${origin}/calc`, envelope(add())]
  const signature = signRequest({ method: 'POST', url, body }, { keyId: 'k', secret: 's' })
  return (await post(url, body, { ...signature, authorization: `Basic ${btoa('ann:pw')}`, 'x-tenant': 'acme' })).status
}

nested(t, 'whatever a callback throws, the request is refused and the process goes on', async (t, start) => {
  let thrown
  const throwing = async () => {
    throw thrown
  }
  for (const guard of [...guardsWith(throwing), ['responseHeaders', { cors: { origin: throwing } }]]) {
    const { url, lines } = await start([[guard, service]])
    const logged = lines.length
    const statuses = []
    for (thrown of ODD_VALUES) statuses.push(await statusAt(url))
    t.strictSame(
      statuses,
      ODD_VALUES.map(() => (guard[1].replayStore ? 503 : 500)),
      Object.keys(guard[1]).join()
    )
    if (guard[0] !== 'responseHeaders') t.equal(lines.length - logged, ODD_VALUES.length, 'each is logged')
  }
})

nested(t, 'whatever dispose throws, closing ends', async (t, start) => {
  const dispose = config => {
    throw ODD_VALUES[config.position]
  }
  const { url, close, lines } = await start([
    [['tenantContext', { from, resolve: position => ({ position }), dispose }]]
  ])
  for (const position of ODD_VALUES.keys()) await request(`${url}/own`, { headers: { 'x-tenant': position } })
  await close()
  t.equal(lines.filter(({ msg }) => msg === 'Disposing of a tenant failed').length, ODD_VALUES.length)
})

nested(t, 'a callback that hangs ends in 503', async (t, start) => {
  for (const guard of guardsWith(hang, { timeout: 30 })) {
    t.equal(await statusAt((await start([[guard, service]])).url), 503, Object.keys(guard[1]).join())
  }
})

nested(t, 'a hung resolve does not lock its tenant out, and its late result is disposed of', async (t, start) => {
  const disposed = []
  const finish = []
  const resolve = () => (finish.length === 0 ? new Promise(done => finish.push(done)) : 'second')
  const { url } = await start([
    [['tenantContext', { from, resolve, dispose: config => disposed.push(config), timeout: 200 }]]
  ])
  const get = () => request(`${url}/own`, { headers: { 'x-tenant': 'acme' } })
  t.equal((await get()).status, 503)
  t.equal(JSON.parse((await get()).text).tenant.config, 'second')
  finish[0]('first')
  await until(() => disposed.length > 0)
  t.strictSame(disposed, ['first'])
  t.equal(JSON.parse((await get()).text).tenant.config, 'second')
})

nested(t, 'neither a hung resolve nor a hung dispose blocks closing', async (t, start) => {
  let isAsked = false
  const resolve = id => (id === 'hung' ? (isAsked = hang()) : id)
  const { url, close, lines } = await start([[['tenantContext', { from, resolve, dispose: hang, timeout: 1500 }]]])
  await request(`${url}/own`, { headers: { 'x-tenant': 'acme' } })
  const leaving = http.get(`${url}/own`, { headers: { 'x-tenant': 'hung' } }).on('error', () => {})
  await until(() => isAsked !== false)
  leaving.destroy()
  t.equal(await Promise.race([close(), sleep(20_000, 'still waiting', { ref: false })]), undefined)
  await until(() => lines.some(({ msg }) => msg === 'The service is unavailable'))
})

for (const [name, express] of EXPRESSES) {
  t.test(`${name}: a req.log that throws changes no answer`, async t => {
    const app = express().use((request, _response, next) => {
      request.log = { info: explode, warn: explode, error: explode, child: explode }
      next()
    })
    app.use(middleware.messageLog(), middleware.tenantContext({ from }), middleware.soapService(service[1]))
    const url = `${await listen(t, http.createServer(app))}/calc`
    t.equal((await call(url, add(), { headers: { 'x-tenant': 'acme' } })).status, 200)
    t.match((await call(url, add())).text, 'MissingTenant')
  })
}
