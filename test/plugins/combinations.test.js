import compress from '@fastify/compress'
import helmet from '@fastify/helmet'
import proxy from '@fastify/http-proxy'
import multipart from '@fastify/multipart'
import Fastify from 'fastify'
import rawBody from 'fastify-raw-body'
import { once } from 'node:events'
import http from 'node:http'
import http2 from 'node:http2'
import { gzipSync } from 'node:zlib'
import t from 'tap'
import * as kit from 'fastify-soap-kit'
import { fastifyApp, serve } from '../helpers/apps.js'
import { answer, backend, call, post, request } from '../helpers/http.js'
import {
  actionOf,
  add,
  calculator,
  CALCULATOR_WSDL,
  envelope,
  parse,
  TENANT_HEADER,
  tenantBlock
} from '../helpers/soap.js'

const keys = { k: { secret: 's', tenant: 'acme' } }
const signed = (url, body, headers, method = 'POST') => ({
  ...headers,
  ...kit.signRequest({ method, url, headers, body }, { keyId: 'k', secret: 's' })
})
const permutations = items =>
  items.length === 0
    ? [[]]
    : items.flatMap(item => permutations(items.filter(other => other !== item)).map(rest => [item, ...rest]))

t.test('every subset of the five answers alike in every order', async t => {
  const service = await backend(t, (response, { headers }) => answer(response, `routed ${headers.soapaction}`))
  const options = {
    soapAction: { wsdl: CALCULATOR_WSDL },
    contentRouter: { path: '/svc', endpoints: { a: service.url }, routes: [{ to: 'a' }] },
    hmacAuth: { keys },
    responseHeaders: { cors: { origin: ['https://a.example'] } },
    tenantContext: { from: [{ soapHeader: TENANT_HEADER }] }
  }
  const names = Object.keys(options)
  const url = 'http://localhost/svc'
  const headers = { 'content-type': 'text/xml', origin: 'https://a.example' }
  const [good, foreign, bare] = [tenantBlock('acme'), tenantBlock('globex'), ''].map(header =>
    envelope(add(), { header })
  )

  async function answersOf(order) {
    const app = Fastify()
    for (const name of order) app.register(kit[name], options[name])
    if (!order.includes('contentRouter')) {
      if (!order.some(name => name !== 'responseHeaders')) {
        app.addContentTypeParser('text/xml', (_request, _payload, done) => done(null))
      }
      app.post('/svc', request => `own ${request.headers.soapaction}`)
    }
    const requests = [
      ...[good, foreign, bare, '<broken'].map(body => ({ body, headers: signed(url, body, headers) })),
      { body: good, headers }
    ]
    const replies = []
    for (const each of requests) replies.push(await app.inject({ method: 'POST', url, ...each }))
    replies.push(
      await app.inject({ method: 'OPTIONS', url, headers: { ...headers, 'access-control-request-method': 'POST' } })
    )
    await app.close()
    return replies.map(({ statusCode, body, headers }) => ({
      statusCode,
      body,
      origin: headers['access-control-allow-origin'],
      frame: headers['x-frame-options']
    }))
  }

  let apps = 0
  for (let mask = 0; mask < 32; mask++) {
    const subset = names.filter((_, i) => (mask >> i) & 1)
    const has = name => subset.includes(name)
    const expected = await answersOf(subset)
    t.match(
      expected,
      [
        {
          statusCode: 200,
          body: `${has('contentRouter') ? 'routed' : 'own'} ${has('soapAction') ? `"${actionOf('Add')}"` : 'undefined'}`,
          frame: has('responseHeaders') ? 'DENY' : undefined
        },
        { statusCode: has('hmacAuth') && has('tenantContext') ? 403 : 200 },
        { statusCode: has('tenantContext') ? 500 : 200 },
        { statusCode: has('soapAction') || has('tenantContext') || has('contentRouter') ? 500 : 200 },
        { statusCode: has('hmacAuth') ? 401 : 200 },
        has('responseHeaders') ? { statusCode: 204, origin: 'https://a.example' } : { origin: undefined }
      ],
      subset.join() || 'none'
    )
    for (const order of permutations(subset)) {
      t.strictSame(await answersOf(order), expected, order.join())
      apps++
    }
  }
  t.equal(apps, 326)
})

for (const kitFirst of [true, false]) {
  t.test(`an existing app keeps working (kit first: ${kitFirst})`, async t => {
    const service = await backend(t, (response, { bytes }) => response.end(bytes))
    const app = fastifyApp(t)
    const registerKit = async () => {
      await app.register(kit.hmacAuth, { keys }).register(kit.soapAction).register(kit.responseHeaders)
      await app.register(kit.tenantContext, { from: [{ httpHeader: 'x-tenant' }, { soapHeader: TENANT_HEADER }] })
    }
    app.setErrorHandler((error, _request, reply) => reply.code(error.statusCode ?? 500).send({ own: error.code }))
    if (kitFirst) await registerKit()
    await app
      .register(helmet)
      .register(compress)
      .register(multipart)
      .register(rawBody, { runFirst: kitFirst, global: false })
    await app.register(proxy, { upstream: new URL(service.url).origin, prefix: '/proxy' })
    await app.register(kit.soapService, { path: '/calc', operations: calculator })
    app.post('/raw', { config: { rawBody: true } }, request => ({
      raw: request.rawBody,
      type: typeof request.body,
      tenant: kit.currentTenant().id
    }))
    app.post('/json', request => request.body)
    app.post('/upload', async request => ({
      size: (await (await request.file()).toBuffer()).length,
      tenant: kit.currentTenant().id
    }))
    if (!kitFirst) await registerKit()

    const origin = await serve(app)
    const send = (path, body, type, more) =>
      post(origin + path, body, signed(origin + path, body, { 'content-type': type, 'x-tenant': 'acme', ...more }))
    for (const [body, type] of [
      ['{ "a": 1 }', 'application/json'],
      [envelope(add()), 'text/xml']
    ]) {
      t.strictSame(JSON.parse((await send('/raw', body, type)).text), { raw: body, type: 'object', tenant: 'acme' })
      t.equal((await send('/proxy/svc', body, type)).text, body)
    }
    t.equal(
      (await send('/json', gzipSync('{"a":1}'), 'application/json', { 'content-encoding': 'gzip' })).text,
      '{"a":1}'
    )
    t.equal(
      parse((await send('/calc', gzipSync(envelope(add())), 'text/xml', { 'content-encoding': 'gzip' })).text).text(
        'result'
      ),
      '5'
    )

    const form = `--x\r\nContent-Disposition: form-data; name="f"; filename="f"\r\n\r\n${'y'.repeat(500_000)}\r\n--x--\r\n`
    const type = 'multipart/form-data; boundary=x'
    const upload = await send('/upload', form, type)
    t.strictSame(JSON.parse(upload.text), { size: 500_000, tenant: 'acme' })
    t.match(upload.headers, { 'x-frame-options': 'DENY', 'x-content-type-options': 'nosniff' })
    const forged = await post(
      `${origin}/upload`,
      form.replace('yy', 'zz'),
      signed(`${origin}/upload`, form, { 'content-type': type, 'x-tenant': 'acme' })
    )
    t.match(forged, { status: 401, text: '{"own":"SOAP_KIT_UNAUTHORIZED"}' })
    t.equal(
      (
        await post(
          `${origin}/json`,
          [],
          signed(`${origin}/json`, '', {
            'content-type': 'application/json',
            'x-tenant': 'acme',
            'transfer-encoding': 'chunked'
          })
        )
      ).text,
      '{"own":"FST_ERR_CTP_EMPTY_JSON_BODY"}'
    )
  })
}

t.test('hooks that listen to the body get it once, before the kit or after it', async t => {
  const app = fastifyApp(t)
  app.addHook('preParsing', (request, _reply, payload, done) => {
    request.heard = ''
    if (request.headers['x-listen']) {
      payload.on('data', chunk => {
        request.heard += chunk
      })
    }
    done()
  })
  await app.register(rawBody).register(kit.hmacAuth, { keys })
  await app.register(kit.soapService, {
    path: '/calc',
    operations: { Add: ({ request }) => ({ heard: request.heard, raw: request.rawBody }) }
  })
  app.post('/json', request => [request.heard, request.body])
  const origin = await serve(app)
  const send = (path, body, headers) =>
    post(origin + path, body, signed(origin + path, body, { 'content-type': 'text/xml', ...headers }))
  const body = envelope(add())
  for (const listen of ['', 'yes']) {
    const reply = parse((await send('/calc', body, { 'x-listen': listen })).text)
    t.strictSame([reply.text('heard'), reply.text('raw')], [listen && body, body])
  }
  t.equal((await send('/json', '[1]', { 'content-type': 'application/json', 'x-listen': 'yes' })).text, '["[1]",[1]]')
})

t.test('a route that opts out has no tenant, even after one that had on its connection', async t => {
  const app = fastifyApp(t)
  await app.register(kit.tenantContext, { from: { soapHeader: TENANT_HEADER } }).register(kit.messageLog)
  const current = async () => [kit.currentTenant()?.id ?? null]
  app.post('/in', current).post('/out', { config: { tenantContext: false, messageLog: false } }, current)
  const url = await serve(app)
  const agent = new http.Agent({ keepAlive: true, maxSockets: 1 })
  t.teardown(() => agent.destroy())
  const body = envelope(add(), { header: tenantBlock('acme') })
  for (const [path, expected] of [
    ['/in', '["acme"]'],
    ['/out', '[null]']
  ]) {
    t.equal((await post(url + path, [body.slice(0, 9), body.slice(9)], {}, { agent })).text, expected)
  }
  await app.inject({ method: 'POST', url: '/in', body, headers: { 'content-type': 'text/xml' } })
  t.match(
    app.lines.filter(line => line.soap).map(line => line.soap),
    Array(2).fill({ tenant: 'acme', reply: { body: '', size: 8 }, error: null }),
    'inject() is logged too'
  )
})

t.test('a plugin covers its scope, earlier routes too, except those that opt out', async t => {
  const app = fastifyApp(t)
  app.get('/outside', () => '')
  await app.register(async scope => {
    scope.get('/before', () => '')
    await scope.register(async inner => inner.get('/inner', () => ''))
    await scope.register(kit.hmacAuth, { keys })
    scope.get('/out', { config: { hmacAuth: false } }, () => '')
    await scope.register(kit.soapService, { path: '/open', operations: calculator, config: { hmacAuth: false } })
    await scope.register(kit.soapService, {
      path: '/shut',
      operations: calculator,
      wsdl: CALCULATOR_WSDL,
      wsdlConfig: { hmacAuth: false }
    })
  })
  const url = await serve(app)
  for (const [path, status] of [
    ['/outside', 200],
    ['/before', 401],
    ['/inner', 401],
    ['/out', 200],
    ['/shut?wsdl', 200]
  ]) {
    t.equal((await request(url + path)).status, status, path)
  }
  for (const [path, status] of [
    ['/open', 200],
    ['/shut?wsdl', 401]
  ]) {
    t.equal((await call(url + path, add())).status, status, path)
  }
})

t.test('HTTP/2 bodies, which need no length, are verified and routed', async t => {
  const service = await backend(t, (response, { text }) => answer(response, text))
  const app = fastifyApp(t, { http2: true })
  await app
    .register(kit.responseHeaders)
    .register(kit.hmacAuth, { keys })
    .register(kit.contentRouter, { path: '/', endpoints: { a: service.url }, routes: [{ to: 'a' }] })
  const url = await serve(app)
  const session = http2.connect(url)
  const body = envelope(add())
  for (const [signedBody, status] of [
    [body, 200],
    ['', 401]
  ]) {
    const stream = session
      .request({ ':method': 'POST', ':path': '/', ...signed(url, signedBody, { 'content-type': 'text/xml' }) })
      .end(body)
    t.match((await once(stream, 'response'))[0], { ':status': status, 'x-frame-options': 'DENY' })
    t.equal(Buffer.concat(await stream.toArray()).toString() === body, status === 200)
  }
  session.close()
})
