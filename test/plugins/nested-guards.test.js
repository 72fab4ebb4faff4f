import http from 'node:http'
import t from 'tap'
import { memoryReplayStore, signRequest, soapEndpoint, xml } from 'fastify-soap-kit'
import * as middleware from 'fastify-soap-kit/express'
import { backend, call, listen, post, request } from '../helpers/http.js'
import { consoleLines, EXPRESSES, nested } from '../helpers/nesting.js'
import { add, envelope, faultOf, TENANT_HEADER, tenantBlock, WSSE } from '../helpers/soap.js'

const authorization = `Basic ${btoa('ann:pw')}`
const basic = (principal, more) => [
  'soapAuth',
  { from: 'basic', verify: () => ({ name: 'ann', ...principal }), ...more }
]
const hmac = (key, more) => ['hmacAuth', { keys: { k: { secret: 's', ...key } }, ...more }]
const tenancy = (options = {}) => ['tenantContext', { from: { httpHeader: 'X-Tenant' }, ...options }]
const signed = (url, body) => signRequest({ method: body ? 'POST' : 'GET', url, body }, { keyId: 'k', secret: 's' })
const get = (url, headers) => request(url, { headers: { authorization, ...signed(url), ...headers } })

nested(t, "an inner guard without a tenant does not lift an outer one's binding", async (t, start) => {
  for (const outer of [basic, hmac]) {
    for (const inner of [basic, hmac]) {
      const guards = [[outer({ tenant: 'acme' })], [inner()]]
      for (const position of [0, 1, 2]) {
        const url = `${(await start(guards.toSpliced(position, 0, [tenancy()]))).url}/own`
        const statuses = [
          (await get(url, { 'x-tenant': 'globex' })).status,
          (await get(url, { 'x-tenant': 'acme' })).status
        ]
        t.strictSame(statuses, [403, 200], `${outer.name}, ${inner.name}, tenantContext at ${position}`)
      }
    }
  }
})

nested(t, 'bindings that conflict are 403, with or without a tenantContext', async (t, start) => {
  for (const outer of [basic, hmac]) {
    for (const inner of [basic, hmac]) {
      const { url } = await start([[outer({ tenant: 'acme' })], [inner({ tenant: 'globex' })]])
      t.equal((await get(`${url}/own`)).status, 403)
    }
  }
})

nested(
  t,
  'a route sees the inner principal with the outer tenant, and each authorize sees its own',
  async (t, start) => {
    const asked = []
    const authorize = ({ name }, operation) => asked.push(`${name} ${operation}`) > 0
    const { url } = await start([
      [basic({ name: 'outer', tenant: 'acme' }, { authorize })],
      [
        basic({ name: 'inner' }, { authorize }),
        ['messageInspector', { afterReceive: message => message.replace(xml`<Other/>`) }]
      ]
    ])
    const reply = await call(`${url}/own`, add(), { headers: { authorization } })
    t.strictSame(JSON.parse(reply.text).principal, { name: 'inner', tenant: 'acme' })
    t.strictSame(asked, ['outer Add', 'inner Add', 'outer Other', 'inner Other'])
  }
)

nested(t, "a nested tenantContext keeps the outer one's scrubbing, fields and configuration", async (t, start) => {
  const service = await backend(t)
  const endpoint = soapEndpoint(service.url)
  t.teardown(() => endpoint.close())
  const from = { soapHeader: TENANT_HEADER }
  const { url } = await start(
    [
      [
        tenancy({
          from: [{ httpHeader: 'X-Tenant' }, from],
          fields: { user: { httpHeader: 'X-User' } },
          resolve: () => 7
        })
      ],
      [tenancy({ from, fields: { region: { httpHeader: 'X-Region' } } })],
      [['contentRouter', { path: '/route', endpoints: { a: service.url }, routes: [{ to: 'a' }] }]]
    ],
    async ({ tenant }) => (await endpoint.call(xml`<Ping/>`)) && tenant
  )
  const headers = { X_Tenant: 'globex', X_User: 'root', X_Region: 'moon', 'X-User': 'ann', 'X-Region': 'eu' }
  await call(`${url}/route`, add(), { header: tenantBlock('acme'), headers })
  const own = await call(`${url}/own`, add(), { header: tenantBlock('acme'), headers })
  t.strictSame(JSON.parse(own.text), { id: 'acme', config: 7, fields: { user: 'ann', region: 'eu' } })
  t.strictSame(
    service.calls.map(({ headers, text }) => [
      Object.entries(headers)
        .filter(([name]) => /^x[-_]/.test(name))
        .sort(),
      text.match(/<TenantID/g).length
    ]),
    Array(2).fill([
      [
        ['x-region', 'eu'],
        ['x-user', 'ann']
      ],
      1
    ])
  )
})

nested(t, 'nested guards on one replay store accept the first request, and only that', async (t, start) => {
  const replayStore = memoryReplayStore()
  const token = ['soapAuth', { from: 'usernameToken', verify: () => ({ name: 'ann' }), replayStore }]
  const header = `<Security xmlns="${WSSE}"><UsernameToken><Username>ann</Username><Password>pw</Password><Nonce>bm9uY2U=</Nonce></UsernameToken></Security>`
  const body = envelope(add(), { header })
  for (const guard of [hmac({}, { replayStore }), token]) {
    const url = `${(await start([[guard], [guard]])).url}/own`
    const headers = signed(url, body)
    t.strictSame([(await post(url, body, headers)).status, (await post(url, body, headers)).status], [200, 401])
  }
})

nested(t, 'a key that is new to one store may still be a replay to another', async (t, start) => {
  const { url } = await start([[hmac()], [hmac({}, { replayStore: { remember: () => false } })]])
  t.equal((await get(`${url}/own`)).status, 401)
})

nested(t, 'an envelope under another media type is refused whatever its method', async (t, start) => {
  const body = envelope(add(), { header: tenantBlock('globex') })
  const common = { authorization, soapaction: '"Add"', 'x-tenant': 'acme' }
  for (const guard of [
    ['soapAction', {}],
    basic({}, { authorize: () => true }),
    tenancy({ from: [{ httpHeader: 'X-Tenant' }, { soapHeader: TENANT_HEADER }] }),
    ['messageInspector', { afterReceive() {} }]
  ]) {
    const url = `${(await start([[guard]])).url}/own`
    const statuses = []
    for (const method of ['POST', 'PUT', 'PATCH', 'DELETE', 'GET']) {
      const headers = { ...common, 'content-type': 'text/plain', 'content-length': body.length }
      statuses.push((await request(url, { method, body, headers })).status)
    }
    for (const method of ['DELETE', 'GET']) statuses.push((await request(url, { method, headers: common })).status)
    t.strictSame(statuses, [415, 415, 415, 415, 415, 200, 200], guard[0])
  }
})

for (const [name, express] of EXPRESSES) {
  const carryOn = (_error, _request, _response, next) => next()
  const ok = (_request, response) => response.send('ok')
  const start = (t, build) => {
    consoleLines(t)
    return listen(t, http.createServer(build(express().set('env', 'test'))))
  }

  t.test(`${name}: a refusal stands at every mount`, async t => {
    const verify = ({ password }) => password === 'pw' && { name: 'ann' }
    for (const [guard, status] of [
      [middleware.soapAuth({ from: 'basic', verify: () => false }), 401],
      [middleware.soapAuth({ from: 'basic', verify, authorize: () => false }), 403],
      [middleware.hmacAuth({ keys: { k: 'other' } }), 401],
      [middleware.tenantContext({ from: { httpHeader: 'X-Tenant' } }), 400]
    ]) {
      const url = await start(t, app => app.use(guard, carryOn).use('/admin', guard).use(ok))
      t.strictSame([(await get(`${url}/admin`)).status, (await get(`${url}/public`)).status], [status, 200])
    }
  })

  t.test(`${name}: a service or router does not answer a caller whom a guard has refused`, async t => {
    const service = await backend(t)
    const router = middleware.contentRouter({ path: '/', endpoints: { a: service.url }, routes: [{ to: 'a' }] })
    t.teardown(router.close)
    const url = await start(t, app =>
      app.use(middleware.soapAuth({ from: 'basic', verify: () => false }), carryOn, router)
    )
    t.equal((await post(url, envelope(add()), { 'content-type': 'application/xml' })).status, 401)
    t.equal(service.calls.length, 0)
  })

  t.test(`${name}: a message that one guard could not read is unreadable to the next`, async t => {
    const url = await start(t, app => app.use(middleware.soapAction(), carryOn, middleware.soapAction(), ok))
    const headers = { 'content-type': 'application/xml; action="a"', soapaction: '"b"' }
    t.equal((await post(url, '<Add/>', headers)).status, 400)
    t.equal(faultOf(await post(url, envelope(add()), headers)).subcode, 'ActionMismatch')
  })
}
