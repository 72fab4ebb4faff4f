import http from 'node:http'
import { createHmac } from 'node:crypto'
import t from 'tap'
import * as kit from 'fastify-soap-kit'
import * as middleware from 'fastify-soap-kit/express'
import { fastifyApp, logInto, scenario, serve } from '../helpers/apps.js'
import { answer, backend, call, listen, request, until } from '../helpers/http.js'
import { echoBackend, postJson, problem, problemOf, WSDL } from '../helpers/json-gateway.js'
import { EXPRESSES } from '../helpers/nesting.js'

const ANN = { authorization: `Basic ${btoa('ann:pw')}` }
const FORBIDDEN = problem(403, 'Forbidden')
const onlyPut = operation => operation === 'Put'
const allButDelete = operation => operation !== 'Delete'

/** Options for soapAuth. `asked` gets each operation that `authorize` is asked about. */
const auth = (allows, asked = []) => ({
  from: 'basic',
  verify: ({ username, password }) => password === 'pw' && { name: username },
  authorize: (_principal, operation) => asked.push(operation) > 0 && allows(operation)
})

scenario(t, 'authorize gets the operation, and only that', async (t, start) => {
  const { url: endpoint, calls } = await echoBackend(t)
  const asked = []
  const { url } = await start({
    responseHeaders: { cors: { origin: ['https://app.example'] } },
    soapAction: {},
    soapAuth: auth(onlyPut, asked),
    jsonGateway: { path: '/api', wsdl: WSDL, endpoint }
  })
  const stranger = await postJson(`${url}/api/Put`, { nope: 1 }, { origin: 'https://app.example' })
  t.strictSame(problemOf(stranger), problem(401, 'Unauthorized'))
  t.match(stranger.headers, { 'www-authenticate': 'Basic', 'access-control-allow-origin': 'https://app.example' })
  t.strictSame(problemOf(await postJson(`${url}/api/Delete`, {}, ANN)), FORBIDDEN)
  t.equal((await postJson(`${url}/api/Put`, {}, ANN)).status, 200)
  t.equal((await postJson(`${url}/api/%50ut?x=/Delete`, {}, ANN)).status, 200)
  t.strictSame(asked, ['Delete', 'Put', 'Put'])
  t.strictSame(
    calls.map(({ headers }) => headers.authorization),
    [undefined, undefined]
  )

  t.equal((await postJson(`${url}/own`, {}, ANN)).status, 403)
  const document = await request(`${url}/api/openapi.json`)
  t.strictSame([document.status, document.headers['content-type']], [401, 'application/problem+json'])
})

scenario(t, 'no spelling or body gets past a deny-list', async (t, start) => {
  const { url: endpoint, calls } = await echoBackend(t)
  const { url } = await start({ soapAuth: auth(allButDelete), jsonGateway: { path: '/api', wsdl: WSDL, endpoint } })
  const paths = [
    '/api/Delete',
    '/api/delete',
    '/API/Delete',
    '/api/%44elete',
    '/api/%2544elete',
    '/api/Delete/',
    '/api//Delete',
    '/api/Delete;a',
    '/api/Put/%2e%2e/Delete',
    '/api/Put%2f..%2fDelete',
    '/api/%'
  ]
  for (const path of paths) {
    const replies = [
      await postJson(url + path, {}, ANN),
      await postJson(url + path, {}, { ...ANN, soapaction: 'urn:t/Put' }),
      await postJson(url + path, {}, { ...ANN, 'content-type': 'text/plain' }),
      await call(url + path, '<Put xmlns="urn:t"/>', { headers: ANN })
    ]
    t.ok(
      replies.every(({ status }) => status >= 400 && status < 500),
      path
    )
  }
  const { headers } = await call(`${url}/api/Put`, '<Delete xmlns="urn:t"/>', { headers: ANN })
  t.equal(headers['content-type'], 'application/problem+json')
  t.equal(calls.length, 0)
})

scenario(t, 'hmacAuth covers the JSON', async (t, start) => {
  const { url: endpoint, calls } = await echoBackend(t)
  const { url } = await start({
    hmacAuth: {
      scheme: { header: 'x-hub-signature-256', prefix: 'sha256=' },
      keys: { one: 'a secret of some length' }
    },
    jsonGateway: { path: '/api', wsdl: WSDL, endpoint }
  })
  const signature = createHmac('sha256', 'a secret of some length').update('{"int":1}').digest('hex')
  const headers = { 'x-hub-signature-256': `sha256=${signature}` }
  t.strictSame(problemOf(await postJson(`${url}/api/Put`, { int: 2 }, headers)), problem(401, 'Unauthorized'))
  t.strictSame((await postJson(`${url}/api/Put`, { int: 1 }, headers)).json, { int: 1 })
  t.equal(calls.length, 1)
})

scenario(t, 'the tenant goes on to the backend, with its own cookies, and the call is logged', async (t, start) => {
  const { url: address, calls } = await backend(t, (response, { bytes, headers }) =>
    answer(response, bytes, 200, { 'set-cookie': `session=${headers['x-tenant']}` })
  )
  const records = []
  const { url } = await start({
    messageLog: { sink: batch => void records.push(...batch) },
    tenantContext: { from: { httpHeader: 'x-tenant' } },
    jsonGateway: { path: '/api', wsdl: WSDL, endpoint: { url: address, cookies: 'jar' } }
  })
  t.strictSame(problemOf(await postJson(`${url}/api/Put`, {})), problem(400, 'MissingTenant'))
  for (const tenant of ['a', 'b', 'a']) {
    const { headers } = await postJson(`${url}/api/Put`, {}, { 'x-tenant': tenant, cookie: 'session=stolen' })
    t.equal(headers['set-cookie'], undefined)
  }
  t.strictSame(
    calls.map(({ headers }) => [headers['x-tenant'], headers.cookie]),
    [
      ['a', undefined],
      ['b', undefined],
      ['a', 'session=a']
    ]
  )
  const outbound = () => records.filter(({ direction }) => direction === 'outbound')
  await until(() => outbound().length === 3)
  t.strictSame(
    outbound().map(({ tenant, operation }) => `${tenant} ${operation}`),
    ['a Put', 'b Put', 'a Put']
  )
})

scenario(t, 'each tenant has its own session', async (t, start) => {
  const { url: address, calls } = await echoBackend(t)
  let logins = 0
  const session = {
    login: ({ tenant }) => ({ headers: { 'x-session': tenant.id + ++logins } }),
    isExpired: () => false
  }
  const { url } = await start({
    tenantContext: { from: { httpHeader: 'x-tenant' } },
    jsonGateway: { path: '/api', wsdl: WSDL, endpoint: { url: address, session } }
  })
  for (const tenant of ['a', 'b', 'a']) await postJson(`${url}/api/Put`, {}, { 'x-tenant': tenant })
  t.strictSame(
    calls.map(({ headers }) => headers['x-session']),
    ['a1', 'b2', 'a1']
  )
})

t.test('Fastify: a guard may come later, letter case may be ignored, and the document may be open', async t => {
  const { url: endpoint, calls } = await echoBackend(t)
  const routerOptions = { caseSensitive: false, ignoreTrailingSlash: true }
  // Early releases of Fastify 5 take these only at the top level.
  const app = fastifyApp(t, { ...routerOptions, routerOptions })
  await app.register(kit.jsonGateway, { path: '/api', wsdl: WSDL, endpoint, openapiConfig: { soapAuth: false } })
  await app.register(kit.soapAuth, auth(allButDelete))
  const url = await serve(app)
  t.strictSame(problemOf(await postJson(`${url}/API/dELETE/`, {}, ANN)), FORBIDDEN)
  t.strictSame(problemOf(await postJson(`${url}/api/Put`, {})), problem(401, 'Unauthorized'))
  t.equal((await postJson(`${url}/api/put`, {}, ANN)).status, 200)
  t.equal((await request(`${url}/api/openapi.json`)).status, 200)
  t.equal(calls.length, 1)
})

for (const [name, express] of EXPRESSES) {
  /** `mount` arranges an app. The app's own routes answer 299. */
  async function arranged(t, allows, mount) {
    const { url: endpoint, calls } = await echoBackend(t)
    const asked = []
    const gateway = middleware.jsonGateway({ path: '/api', wsdl: WSDL, endpoint })
    t.teardown(gateway.close)
    const app = express().set('env', 'test')
    app.use((request, _response, next) => next(void (request.log = logInto([]))))
    const own = (_request, response) => response.status(299).end()
    mount({ app, guard: middleware.soapAuth(auth(allows, asked)), gateway, own })
    const url = await listen(t, http.createServer(app))
    return { url, asked, calls, post: path => postJson(url + path, {}, ANN) }
  }

  t.test(`${name}: an allow-list works wherever the guard can see the gateway`, async t => {
    for (const mount of [
      ({ app, guard, gateway }) => app.use(guard).use('/v1', gateway),
      ({ app, guard, gateway }) => app.use('/v1/api', guard).use('/:version', gateway),
      ({ app, guard, gateway }) => app.use(guard, express.json()).use('/v1', express.Router().use(gateway)),
      ({ app, guard, gateway }) => app.use('/v1', express.Router().use(guard, gateway)),
      ({ app, guard, gateway }) => app.use('/v1', express().use(guard, gateway)),
      ({ app, guard, gateway }) => app.post('/v1/api/:name', guard).use('/v1', gateway),
      ({ app, guard, gateway }) => app.use((...all) => guard(...all)).use('/v1', gateway),
      ({ app, guard, gateway, own }) => app.use(guard).get('/v1/api/Put', own).use('/v1', gateway).post(/.*/, own)
    ]) {
      const { post, asked } = await arranged(t, onlyPut, mount)
      t.equal((await post('/v1/api/Put')).status, 200, String(mount))
      t.strictSame(problemOf(await post('/v1/api/Delete')), FORBIDDEN)
      t.strictSame(asked, ['Put', 'Delete'])
    }
  })

  t.test(`${name}: another route cannot pass for an allowed operation`, async t => {
    for (const mount of [
      ({ app, guard, gateway, own }) => app.use(guard, gateway).post('/v1/api/Put', own),
      ({ app, guard, gateway, own }) => app.use(guard).post('/v1/api/:name', own).use('/v1', gateway),
      ({ app, guard, gateway, own }) => app.use(guard).use('/v1', express().use(own)).use('/v2', gateway),
      ({ app, guard, own }) => app.use(guard, own)
    ]) {
      const { post, asked } = await arranged(t, onlyPut, mount)
      t.equal((await post('/v1/api/Put')).status, 403, String(mount))
      t.strictSame(asked, [null])
    }
    const { url, asked } = await arranged(t, onlyPut, ({ app, guard, gateway, own }) => app.use(guard, own, gateway))
    t.equal((await call(`${url}/api/Put`, '<Delete xmlns="urn:t"/>', { headers: ANN })).status, 403)
    t.strictSame(asked, ['Delete'])
  })

  t.test(`${name}: a deny-list holds where the guard cannot see what will run`, async t => {
    const rewrite = (request, _response, next) => next(void (request.url = '/api/Delete'))
    for (const [path, mount] of [
      ['/v1/api/Delete', ({ app, guard, gateway }) => app.use(guard).use('/v1', express().use(gateway))],
      ['/api/Put', ({ app, guard, gateway }) => app.use(guard, rewrite, gateway)],
      ['/other', ({ app, guard, gateway }) => app.use(guard, rewrite, gateway)]
    ]) {
      const { post, calls } = await arranged(t, allButDelete, mount)
      t.strictSame(problemOf(await post(path)), FORBIDDEN, String(mount))
      t.equal(calls.length, 0)
    }
    const forgive = (_error, _request, _response, next) => next()
    const { url, calls } = await arranged(t, allButDelete, ({ app, guard, gateway }) =>
      app.use(guard, forgive, rewrite, gateway)
    )
    t.strictSame(problemOf(await postJson(`${url}/other`, {})), problem(401, 'Unauthorized'))
    t.equal(calls.length, 0)
  })
}
