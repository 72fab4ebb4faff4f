import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import http from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import { gzipSync } from 'node:zlib'
import t from 'tap'
import express from 'express'
import * as middleware from 'fastify-soap-kit/express'
import { contentRouter } from 'fastify-soap-kit'
import { fastifyApp, scenario, serve, startupError } from '../helpers/apps.js'
import { toOne } from '../helpers/endpoints.js'
import { answer, backend, call, inParallel, listen, post, until } from '../helpers/http.js'
import { actionOf, add, CALC, CALCULATOR_WSDL, envelope, fault11, faultOf, wsa } from '../helpers/soap.js'

t.setTimeout(300_000)

scenario(t, 'each kind of filter selects', async (t, start) => {
  const service = await backend(t, (response, { url }) => answer(response, url))
  const routed = await start({
    tenantContext: { from: { httpHeader: 'x-tenant' }, required: false },
    contentRouter: {
      path: '/r',
      subPaths: true,
      namespaces: { c: CALC },
      endpoints: { yes: `${service.url}?yes`, no: `${service.url}?no` },
      routes: [{ to: 'no' }]
    }
  })
  const header = wsa('To', 'https://elsewhere:8443/R/Sub/x/')
  const cases = [
    ['//c:a > 1', '//c:a > 2'],
    ['/s11:Envelope/s11:Body/c:Add[c:b = 3]', '//c:Add[c:b = 4]'],
    ['//c:a/following-sibling::c:b', '//c:b/following-sibling::c:a'],
    [message => message.args.a === '2', async (_message, request) => request.headers['x-kind'] === 'other'],
    [{ action: 'urn:add' }, { action: ['urn:Add', 'urn:other'] }],
    [{ element: '{*}Add' }, { element: 'Add' }],
    [{ address: 'http://host/r/sub/x' }, { address: 'http://host/r/sub' }],
    [{ addressPrefix: 'http://host/r/sub' }, { addressPrefix: 'http://host/r/su' }],
    [{ path: '/r/deep' }, { path: '/r' }],
    [{ tenant: 'acme' }, { tenant: 'globex' }],
    [{ httpHeader: 'X-Kind', equals: 'bulk' }, { httpHeader: 'x-absent' }],
    [{ all: [async () => true, '//c:a'] }, { all: ['//c:a', async () => false] }],
    [{ any: [async () => false, '//c:a'] }, { any: [] }],
    [{ not: '//c:z' }, { not: async () => true }]
  ]
  for (const pair of cases) {
    for (const [i, when] of pair.entries()) {
      routed.update({ routes: [{ when, to: 'yes' }, { to: 'no' }] })
      const reply = await call(`${routed.url}/r/deep`, add(), {
        header,
        headers: { soapaction: '"urn:add"', 'x-tenant': 'acme', 'x-kind': 'bulk' }
      })
      t.equal(reply.text, i === 0 ? '/svc?yes' : '/svc?no', JSON.stringify(when) ?? String(when))
    }
  }
  routed.update({ routes: [{ to: 'no' }, { to: 'yes', priority: 1 }, { to: 'no', priority: 1 }] })
  t.equal((await call(`${routed.url}/r`, add())).text, '/svc?yes', 'the highest priority, then the first listed')
  routed.update({ routes: [{ when: '//c:z', to: 'no' }] })
  t.match(faultOf(await call(`${routed.url}/r`, add())), { code: 'Sender', subcode: 'NoRoute' })
})

t.test('where paths match in any case, so does a path filter', async t => {
  const service = await backend(t, (response, { url }) => answer(response, url))
  const router = middleware.contentRouter({
    path: '/r',
    subPaths: true,
    endpoints: { admin: `${service.url}?admin`, other: service.url },
    routes: [{ when: { path: '/r/Admin' }, to: 'admin' }, { to: 'other' }]
  })
  t.teardown(() => router.close())
  const url = await listen(t, http.createServer(express().use(router)))
  t.equal((await call(`${url}/R/ADMIN`, add())).text, '/svc?admin')
})

scenario(t, "a bare soapAction takes actions from the router's contract, or its backend's", async (t, start) => {
  const service = await backend(t, (response, { method, url }) => {
    if (url.startsWith('/svc/broken') && method === 'GET') response.writeHead(500).end()
    else answer(response, method === 'GET' ? readFileSync(CALCULATOR_WSDL) : undefined)
  })
  const seen = async (endpoint, wsdl) => {
    const { url } = await start({ soapAction: {}, ...toOne(endpoint, { wsdl }) })
    for (let i = 0; i < 2; i++) await call(url, add())
    return service.calls.splice(0).map(({ method, headers }) => headers.soapaction ?? method)
  }
  const [stated, invented] = [`"${actionOf('Add')}"`, `"${CALC}/Add"`]
  t.strictSame(await seen(service.url, { file: CALCULATOR_WSDL }), [stated, stated])
  t.strictSame(await seen(service.url, { endpoint: 'one' }), ['GET', stated, stated])
  t.strictSame(await seen(`${service.url}/broken`, { endpoint: 'one' }), ['GET', invented, invented])
})

scenario(t, 'with assumeXml, a body that is sent as plain text is routed', async (t, start) => {
  const service = await backend(t)
  const statuses = []
  for (const assumeXml of [false, true]) {
    const { url } = await start(toOne(service.url, { assumeXml }))
    statuses.push((await call(url, add(), { headers: { 'content-type': 'text/plain' } })).status)
  }
  t.strictSame([statuses, service.calls.length], [[415, 200], 1])
  t.match(service.calls[0].headers['content-type'], /^text\/xml/)
})

scenario(t, 'the backend sees a clean request', async (t, start) => {
  const service = await backend(t)
  const { url } = await start(toOne(service.url))
  const body = Buffer.from(`\uFEFF${envelope(add())}`)
  await post(url, [gzipSync(body)], {
    'content-encoding': 'gzip',
    'content-md5': 'x',
    expect: '100-continue',
    connection: 'x-hop, soapaction',
    'x-hop': '1',
    te: 'gzip',
    'keep-alive': 'timeout=1',
    'proxy-authorization': 'x',
    soapaction: 'urn:a',
    cookie: 'a=1',
    'x-kept': '1'
  })
  const [{ headers, bytes, rawHeaders }] = service.calls
  t.ok(bytes.equals(body))
  t.strictSame(
    { ...headers },
    {
      host: new URL(service.url).host,
      connection: 'keep-alive',
      'content-length': String(body.length),
      'content-type': 'text/xml; charset=utf-8',
      soapaction: 'urn:a',
      cookie: 'a=1',
      'x-kept': '1'
    }
  )
  t.ok(rawHeaders.includes('SOAPAction'))
  await call(url, add())
  t.equal(service.calls[1].socket, service.calls[0].socket, 'connections are reused')
})

scenario(t, "the backend's status, headers and body come back, faults too", async (t, start) => {
  const body = gzipSync(fault11('Client', 'no'))
  const service = await backend(t, response =>
    answer(response, body, 500, {
      'set-cookie': ['a=1', 'b=2'],
      'content-encoding': 'gzip',
      'x-own': 'yes',
      connection: 'x-hop',
      'x-hop': '1'
    })
  )
  const reply = await call((await start(toOne(service.url))).url, add())
  const { status, headers } = reply
  t.strictSame(
    [
      status,
      headers['x-own'],
      headers['x-hop'],
      headers['content-encoding'],
      headers['set-cookie'],
      service.calls.length
    ],
    [500, 'yes', undefined, 'gzip', ['a=1', 'b=2'], 1]
  )
  t.ok(reply.bytes.equals(body))
})

function open(url) {
  return http
    .request(url, { method: 'POST', headers: { 'content-type': 'text/xml' }, agent: false })
    .on('error', () => {})
    .end(envelope(add()))
}

scenario(t, "a large reply is streamed, at the caller's pace", async (t, start) => {
  const chunk = Buffer.alloc(1 << 20, 'x')
  let written = 0
  const service = await backend(t, async response => {
    for (; written < 64; written++) if (!response.write(chunk)) await once(response, 'drain')
    response.end()
  })
  const [reply] = await once(open((await start(toOne(service.url))).url), 'response')
  await sleep(200)
  t.ok(written < 64, 'the backend is held back while the caller does not read')
  t.equal(
    (await reply.toArray()).reduce((sum, piece) => sum + piece.length, 0),
    64 << 20
  )
})

scenario(
  t,
  'a backend that stalls or breaks gives a fault or a broken reply, and the next call is served',
  async (t, start) => {
    const behaviours = {
      silent() {},
      'stalls early': response => response.writeHead(200, { 'content-length': 100 }).write('<a'),
      resets: response => response.socket.destroy(),
      garbage: response => response.socket.end('not http\r\n\r\n'),
      'announces much': response =>
        response.writeHead(404, { 'content-length': 1e6, 'content-encoding': 'gzip' }).flushHeaders(),
      'odd status': response => response.writeHead(999).end(),
      'odd header': response =>
        response.socket.end(
          'HTTP/1.1 103 Early\r\n\r\nHTTP/1.1 200 OK\r\nX-Name: 東京\r\n__proto__: x\r\nConnection: close\r\n\r\nok'
        ),
      'stalls late': response => response.write(Buffer.alloc(100_000)),
      'closes when idle': response =>
        response.on('finish', () => setTimeout(() => service.server.closeIdleConnections(), 5)).end('ok')
    }
    const service = await backend(t, (response, { headers }) => behaviours[headers['x-do']](response))
    const { url } = await start(toOne({ url: service.url, timeout: 400 }))
    const send = behaviour => call(url, add(), { headers: { 'x-do': behaviour } })
    for (const [behaviour, status] of [
      ['silent', 504],
      ['stalls early', 504],
      ['resets', 502],
      ['garbage', 502],
      ['announces much', 504],
      ['odd status', 502]
    ]) {
      const reply = await send(behaviour)
      t.match(faultOf(reply), { status, code: 'Receiver' }, behaviour)
      t.notMatch(reply.text, '127.0.0.1')
    }
    const { status, text, headers } = await send('odd header')
    t.strictSame([status, text, headers['x-name']], [200, 'ok', Buffer.from('東京').toString('latin1')])
    await t.rejects(send('stalls late'), { code: 'ECONNRESET' })
    t.equal((await send('closes when idle')).text, 'ok')
    await sleep(100)
    t.equal((await send('closes when idle')).text, 'ok')
    t.equal(service.calls.length, 10, 'nothing was sent twice')
  }
)

scenario(t, 'a call is cancelled when its caller leaves', async (t, start) => {
  const service = await backend(
    t,
    (response, { headers }) =>
      headers['content-type'] === 'text/xml' && service.calls.length === 2 && response.write(Buffer.alloc(100_000))
  )
  const { url } = await start(toOne(service.url))
  for (const count of [1, 2]) {
    const caller = open(url)
    await (count === 1 ? until(() => service.calls.length === 1) : once(caller, 'response'))
    caller.destroy()
    await t.resolves(until(() => service.calls[count - 1].socket.destroyed))
  }
})

scenario(t, 'update() swaps the table under load, and a bad table changes nothing', async (t, start) => {
  const service = await backend(t, (response, { url }) => setTimeout(() => answer(response, url), 2))
  const table = version => ({
    endpoints: { [`v${version}`]: `${service.url}/${version}` },
    routes: [{ when: () => sleep(1, true), to: `v${version}` }]
  })
  const { url, update } = await start({ contentRouter: { path: '/', ...table(0) } })
  const replies = []
  await inParallel(400, 16, async i => {
    if (i % 20 === 0) update(table(i))
    replies.push(await call(url, add()))
  })
  t.strictSame([...new Set(replies.map(reply => reply.status))], [200])
  t.throws(
    () => update({ routes: [{ to: 'gone' }] }),
    /routes\[0\]\.to: expected one of the endpoints \(v380\), got "gone"/
  )
  t.throws(() => update({ routes: [{ when: '//x:a', to: 'v380' }] }), /prefix "x"/)
  t.throws(() => update({ path: '/other' }), /path: it cannot be changed/)
  update({ path: '/', ...table(380) })
  t.equal((await call(url, add())).text, '/svc/380')
  await t.resolves(
    until(() => service.calls.every(({ url, socket }) => url === '/svc/380' || socket.destroyed)),
    'old pools close'
  )
})

t.test('close() drains the calls in flight', async t => {
  const service = await backend(t, response => setTimeout(() => answer(response), 150))
  const app = await fastifyApp(t, { forceCloseConnections: 'idle' }).register(contentRouter, {
    ...toOne(service.url).contentRouter,
    name: 'orders'
  })
  t.strictSame([...app.contentRouters.keys()], ['orders'])
  const pending = call(await serve(app), add())
  await until(() => service.calls.length === 1)
  await app.close()
  t.equal((await pending).status, 200)
})

t.test('a mistake in the options stops start-up', async t => {
  const url = 'http://127.0.0.1:1/'
  for (const [options, message] of [
    [{ routes: [{ when: '//o:Total', to: 'one' }] }, /routes\[0\]\.when: .*prefix "o" is not bound/],
    [{ routes: [{ when: { acton: 'x' }, to: 'one' }] }, /routes\[0\]\.when: expected an XPath or .*\{ action \}/],
    [{ routes: [{ when: { action: 'x', tenant: 'y' }, to: 'one' }] }, /unknown option "tenant"/],
    [{ routes: [{ to: 'one', backup: ['two'] }] }, /backup: expected one of the endpoints/],
    [{ endpoints: { one: url, two: url }, routes: [{ to: ['one', 'two'] }] }, /oneWay: expected true for a multicast/],
    [{ endpoints: { one: 'net.tcp://host/' } }, /endpoints\.one: expected an absolute http/],
    [{ endpoints: { one: 'http://user:hunter2@127.0.0.1/' } }, /without credentials or an object, got a string$/],
    [{ endpoints: { one: { url, timout: 1 } } }, /unknown option "timout"/]
  ]) {
    t.match(await startupError(contentRouter, toOne(url, options).contentRouter), message)
  }
})
