import { Readable } from 'node:stream'
import proxy from '@fastify/http-proxy'
import t from 'tap'
import { hmacAuth, responseHeaders } from 'fastify-soap-kit'
import { fastifyApp, scenario, serve, startupError } from '../helpers/apps.js'
import { answer, backend, call, post, request } from '../helpers/http.js'
import { add } from '../helpers/soap.js'

const origin = 'https://portal.example'
const cors = { origin: [origin, /\.partner\.example$/], credentials: true }
const preflight = (url, from = origin) =>
  request(url, {
    method: 'OPTIONS',
    headers: { origin: from, 'access-control-request-method': 'POST', 'access-control-request-headers': 'x-asked' }
  })
const loose = { 'access-control-allow-origin': '*', 'x-frame-options': 'ALLOWALL', vary: 'Accept-Encoding' }

function hasHeadersOnce(t, reply, label) {
  const names = ['access-control-allow-origin', 'x-frame-options', 'content-security-policy']
  t.strictSame(
    names.map(name => [reply.headers[name], reply.count(name)]),
    [
      [origin, 1],
      ['DENY', 1],
      ["frame-ancestors 'none'", 1]
    ],
    label
  )
}

scenario(t, 'the headers are on every reply, once', async (t, start) => {
  const service = await backend(t, (response, { headers }) =>
    answer(response, 'x'.repeat(headers['x-size'] ?? 1), 200, loose)
  )
  const { url } = await start({
    responseHeaders: { cors, headers: { 'X-Fixed': 'yes' } },
    soapAuth: { from: 'basic', verify: () => ({ name: 'a' }) },
    contentRouter: { path: '/', limits: { bodyLimit: 1000 }, endpoints: { a: service.url }, routes: [{ to: 'a' }] }
  })
  const headers = { origin, authorization: 'Basic YTpi' }
  for (const [status, pending] of [
    [200, call(url, add(), { headers })],
    [200, call(url, add(), { headers: { ...headers, 'x-size': 500_000 } })],
    [401, call(url, add(), { headers: { origin } })],
    [413, post(url, 'x'.repeat(2000), headers)],
    [500, post(url, '<a>', headers)]
  ]) {
    const reply = await pending
    hasHeadersOnce(t, reply, `${status}`)
    t.match(reply, {
      status,
      headers: { 'x-fixed': 'yes', 'access-control-allow-credentials': 'true', vary: /Origin/ }
    })
  }
  const refused = await call(url, add(), { headers: { ...headers, origin: 'https://evil.example' } })
  t.match(
    refused.headers,
    { 'access-control-allow-origin': undefined, vary: 'Accept-Encoding, Origin' },
    'the backend cannot let another origin in'
  )
})

scenario(t, 'a preflight needs no signature or tenant, and allows their headers', async (t, start) => {
  const { url } = await start({
    responseHeaders: { cors: { ...cors, allowedHeaders: ['X-App'], maxAge: 60 } },
    hmacAuth: { keys: { k: 's' } },
    tenantContext: { from: { httpHeader: 'X-Tenant' } }
  })
  const { status, headers } = await preflight(`${url}/own`, 'https://a.partner.example')
  t.match(
    [status, headers],
    [
      204,
      {
        'access-control-allow-origin': 'https://a.partner.example',
        'access-control-max-age': '60',
        'access-control-allow-methods': /POST/
      }
    ]
  )
  const allowed = headers['access-control-allow-headers'].toLowerCase().split(', ')
  t.strictSame(
    [
      'x-app',
      'soapaction',
      'content-type',
      'signature',
      'signature-input',
      'content-digest',
      'x-tenant',
      'x-asked'
    ].filter(name => !allowed.includes(name)),
    ['x-asked']
  )
  t.match(await preflight(`${url}/own`, 'https://evil.example'), {
    status: 204,
    headers: { 'access-control-allow-origin': undefined }
  })
  t.equal((await request(`${url}/own`, { method: 'OPTIONS' })).status, 401, 'another OPTIONS request is guarded')
})

scenario(t, 'an origin may be decided by a function', async (t, start) => {
  for (const decide of [
    async from => from === origin,
    (from, callback) => void setImmediate(callback, null, from === origin),
    from => from === origin
  ]) {
    const { url } = await start({ responseHeaders: { cors: { origin: decide }, frameOptions: 'SAMEORIGIN' } })
    t.match((await preflight(url)).headers, {
      'access-control-allow-origin': origin,
      'access-control-allow-headers': /^x-asked/,
      'content-security-policy': "frame-ancestors 'self'"
    })
    t.equal((await preflight(url, 'null')).headers['access-control-allow-origin'], undefined)
  }
})

scenario(t, 'a 404 has the headers, and CORS is off unless given', async (t, start) => {
  t.match(await request(`${(await start({ responseHeaders: { cors } })).url}/none`, { headers: { origin } }), {
    status: 404,
    headers: { 'access-control-allow-origin': origin, 'x-frame-options': 'DENY' }
  })
  t.match((await request(`${(await start({ responseHeaders: {} })).url}/own`, { headers: { origin } })).headers, {
    'access-control-allow-origin': undefined,
    'x-frame-options': 'DENY'
  })
})

t.test("streamed, hijacked and early replies have them, and the app's CSP stands", async t => {
  const app = fastifyApp(t)
  app.addHook('onRequest', async (request, reply) => (request.url === '/early' ? reply.code(403).send() : undefined))
  await app.register(responseHeaders, { cors })
  app.get('/stream', () => Readable.from(['a', 'b']))
  app.get('/hijack', (_request, reply) => void reply.hijack().raw.writeHead(200, loose).end())
  app.get('/csp', (request, reply) => reply.header('content-security-policy', request.query.policy).send())
  app.get('/out', { config: { responseHeaders: false } }, () => '')
  const url = await serve(app)
  for (const path of ['/early', '/stream', '/hijack']) {
    hasHeadersOnce(t, await request(url + path, { headers: { origin } }), path)
  }
  const policyFor = async policy =>
    (await request(`${url}/csp?${new URLSearchParams({ policy })}`)).headers['content-security-policy']
  t.equal(await policyFor('default-src *;'), "default-src *; frame-ancestors 'none'")
  t.equal(await policyFor('frame-ancestors https:'), 'frame-ancestors https:')
  t.equal((await request(`${url}/out`)).headers['x-frame-options'], undefined)
  t.equal((await app.inject('/stream')).headers['x-frame-options'], 'DENY')
})

for (const [scoped, proxyFirst] of [
  [false, false],
  [false, true],
  [true, false],
  [true, true]
]) {
  t.test(`it starts beside @fastify/http-proxy (in a scope: ${scoped}, proxy first: ${proxyFirst})`, async t => {
    const service = await backend(t, response => answer(response, 'ok', 200, loose))
    const app = fastifyApp(t)
    const register = async scope => {
      const steps = [
        () => scope.register(responseHeaders, { cors }),
        () => scope.register(proxy, { upstream: new URL(service.url).origin })
      ]
      for (const step of proxyFirst ? steps.reverse() : steps) await step()
    }
    await (scoped ? app.register(register) : register(app))
    const url = await serve(app)
    hasHeadersOnce(t, await call(url, add(), { headers: { origin } }))
    t.equal((await preflight(`${url}/svc`)).status, 204)
    t.equal((await request(`${url}/svc`, { method: 'OPTIONS' })).text, 'ok', 'another OPTIONS request is proxied')
  })
}

t.test('each scope answers the preflights of its own routes', async t => {
  const app = fastifyApp(t)
  await app.register(hmacAuth, { keys: { k: 's' } })
  await app.register(responseHeaders, { cors: { origin: 'https://root.example' } })
  for (const [name, prefix] of [['a'], ['b'], ['c', '/c']]) {
    await app.register(
      async scope => {
        if (prefix) scope.post('/early', () => '')
        await scope.register(responseHeaders, { cors: { origin: `https://${name}.example` } })
        scope.post(`/${name}`, () => '').options(`/${name}`, () => '')
      },
      { prefix }
    )
  }
  const url = await serve(app)
  for (const [path, name] of [
    ['/a', 'a'],
    ['/b', 'b'],
    ['/c/c', 'c'],
    ['/c/early', 'c']
  ]) {
    t.equal(
      (await preflight(url + path, `https://${name}.example`)).headers['access-control-allow-origin'],
      `https://${name}.example`
    )
  }
  t.match(await preflight(`${url}/b`, 'https://a.example'), {
    status: 204,
    headers: { 'access-control-allow-origin': 'https://b.example' }
  })
})

t.test('any origin with credentials stops start-up', async t => {
  for (const wildcard of ['*', ['*'], undefined]) {
    t.match(
      await startupError(responseHeaders, { cors: { origin: wildcard, credentials: true } }),
      /cors\.origin: expected the origins/
    )
  }
  t.match(await startupError(responseHeaders, { headers: { 'X-A': 'a\r\nb' } }), /headers\.X-A: expected/)
})
