import { constants } from 'node:crypto'
import http from 'node:http'
import https from 'node:https'
import net from 'node:net'
import t from 'tap'
import { contentRouter, soapEndpoint, xml } from 'fastify-soap-kit'
import express from 'express'
import * as middleware from 'fastify-soap-kit/express'
import { fastifyApp, scenario, serve, startupError } from '../helpers/apps.js'
import { certificateFor } from '../helpers/certificates.js'
import { endpointFor, failureOf, pair, ping, rawBackend, socketServer, toOne } from '../helpers/endpoints.js'
import { answer, backend, call, deadUrl, HOST, listen, replay, requireLoopback, until } from '../helpers/http.js'
import { add, envelope } from '../helpers/soap.js'

const certificate = await certificateFor('backend.test')
const trusting = { ca: certificate.cert, servername: 'backend.test' }
const secureBackend = (t, options) =>
  backend(t, undefined, handler => https.createServer({ ...certificate, ...options }, handler))

/** The path goes out as it is written, which a URL would not allow. */
function postTo(url, path) {
  const body = envelope(add())
  const head = `POST ${path} HTTP/1.1\r\nHost: gateway\r\nContent-Type: text/xml\r\nContent-Length: ${body.length}`
  return replay(url, `${head}\r\n\r\n${body}`)
}

scenario(t, "forwardPath and forwardQuery add to the endpoint's URL, and cannot leave it", async (t, start) => {
  const service = await backend(t)
  const endpoint = { url: `${service.url}/v1?api_key=own`, forwardPath: true, forwardQuery: true }
  const { url, update } = await start(toOne(endpoint, { path: '/r/:region', subPaths: true }))
  const reached = async path => {
    const { status } = await postTo(url, path)
    return service.calls.pop()?.url ?? status
  }
  for (const [path, expected] of [
    ['/r/eu', '/svc/v1?api_key=own'],
    ['/r/eu/', '/svc/v1/?api_key=own'],
    ['/r/eu/a%20b/c..d/100%25?x=1&x=%26+&y', '/svc/v1/a%20b/c..d/100%25?api_key=own&x=1&x=%26+&y'],
    ['/r/eu//other.test/x', '/svc/v1//other.test/x?api_key=own'],
    ['/r/eu?api_key=a&API%5FKEY=b&api.key[]=c&z=1;api_key=d&kept=1', '/svc/v1?api_key=own&kept=1']
  ]) {
    t.equal(await reached(path), expected, path)
  }
  for (const way of [
    '..',
    '%2e%2E',
    '.%2e',
    '..;x',
    'a%2f..%2f..',
    'a\\..\\..',
    '..%5c',
    '%252e%252e',
    '..%20',
    '%c0%ae%c0%ae',
    '%ef%bc%8e%ef%bc%8e',
    'a%00'
  ]) {
    t.ok([400, 404].includes(await reached(`/r/eu/${way}/admin`)), way)
  }
  update({ endpoints: { one: { url: `${service.url}/`, forwardPath: true } } })
  t.equal(await reached('/r/eu/a?x=1'), '/svc/a')
  update({ endpoints: { one: { url: service.url, forwardQuery: true } } })
  t.equal(await reached('/r/eu/../a?x=1'), '/svc?x=1')
})

t.test("the path below a router leaves out the router's prefix", async t => {
  const service = await backend(t)
  const { contentRouter: options } = toOne({ url: service.url, forwardPath: true }, { subPaths: true })
  const app = fastifyApp(t)
  await app.register(scope => scope.register(contentRouter, { ...options, prefix: '/v1' }), { prefix: '/api' })
  const router = middleware.contentRouter(options)
  t.teardown(() => router.close())
  for (const url of [await serve(app), await listen(t, http.createServer(express().use('/api/v1', router)))]) {
    for (const path of ['/api/v1/', '/api/v1/a/b']) await call(url + path, add())
    t.strictSame(
      service.calls.splice(0).map(({ url }) => url),
      ['/svc', '/svc/a/b']
    )
  }
})

t.test('a computed URL keeps the connections of only so many origins', async t => {
  const backends = await Promise.all(Array.from({ length: 110 }, () => backend(t)))
  for (const { server } of backends) server.keepAliveTimeout = 600_000
  const endpoint = endpointFor(t, { url: ({ tenant }) => backends[tenant.id].url })
  for (const tenant of backends.keys()) await endpoint.call(ping, { tenant: String(tenant) })
  const closed = () => backends.flatMap(({ calls }, i) => (calls[0].socket.destroyed ? [i] : []))
  await until(() => closed().length >= 10)
  t.strictSame(closed(), [0, 1, 2, 3, 4, 5, 6, 7, 8, 9])
  t.match(
    await startupError(contentRouter, toOne({ url: () => '' }, { wsdl: { endpoint: 'one' } }).contentRouter),
    /wsdl.endpoint: expected an endpoint whose url is not a function/
  )
})

t.test('tls takes the options of tls.connect()', async t => {
  const { url, calls } = await secureBackend(t)
  const send = tls => endpointFor(t, { url, tls: { ca: certificate.cert, ...tls } }).call(ping)
  await send({
    servername: 'backend.test',
    secureOptions: constants.SSL_OP_NO_TLSv1_3 | constants.SSL_OP_LEGACY_SERVER_CONNECT
  })
  await send({ checkServerIdentity() {}, maxVersion: 'TLSv1.2', ecdhCurve: 'prime256v1' })
  await send({ ...trusting, ca: [certificate.cert] })
  t.strictSame(
    calls.map(({ socket }) => socket.getProtocol()),
    ['TLSv1.2', 'TLSv1.2', 'TLSv1.3']
  )
  for (const tls of [{ checkServerIdentity: () => new Error('not pinned') }, { ...trusting, key: 'no key' }]) {
    t.strictSame(await failureOf(send(tls)), ['UNREACHABLE', false])
  }
  for (const name of ['secureOption', 'host', 'path']) {
    t.throws(() => soapEndpoint({ url, tls: { [name]: 'x' } }), new RegExp(`unknown option "${name}"`))
  }
  const byHost = endpointFor(t, {
    url,
    tls: { ca: certificate.cert },
    headers: { Host: 'backend.test' },
    keepAlive: false
  })
  for (let i = 0; i < 2; i++) t.equal((await byHost.call(ping)).status, 200, 'a Host header names the server')
})

t.test('header names go out in the case in which they are given', async t => {
  const service = await backend(t)
  await endpointFor(t, {
    url: service.url,
    headers: { 'X-API-Key': '1', SoapAction: '"urn:a"', lower: '1', 'X-Computed': () => '1' },
    session: { login: () => ({ headers: { sessionID: '1' } }), isExpired: () => false },
    inspectors: [
      { beforeSend: (_message, { headers }) => Object.assign(headers, { 'X-SEEN': '1', 'x-api-key': '2' }) }
    ],
    hmac: { secret: 's', scheme: { header: 'X-Body-MAC' } }
  }).call(ping, { headers: { 'X-Once': '1' } })
  await endpointFor(t, service.url).call(ping, { headers: { 'X-Once': '1' } })
  const framing = ['host', 'connection', 'content-length']
  t.strictSame(
    service.calls.map(({ rawHeaders }) =>
      rawHeaders.filter((name, i) => i % 2 === 0 && !framing.includes(name)).sort()
    ),
    [
      ['Content-Type', 'SoapAction', 'X-API-Key', 'X-Body-MAC', 'X-Computed', 'X-Once', 'X-SEEN', 'lower', 'sessionID'],
      ['Content-Type', 'SOAPAction', 'X-Once']
    ]
  )
})

scenario(t, "so does the name of the tenant's header", async (t, start) => {
  const service = await backend(t)
  const endpoint = endpointFor(t, service.url)
  const tenantContext = { from: { httpHeader: 'X-Tenant-ID' } }
  const { url } = await start(
    { tenantContext, ...toOne(service.url) },
    { own: async () => (await endpoint.call(ping)).args }
  )
  for (const path of ['/', '/own']) await call(url + path, add(), { headers: { 'x-tenant-id': 'acme' } })
  t.strictSame(
    service.calls.map(({ rawHeaders }) => rawHeaders.filter(name => /^x-/i.test(name))),
    [['X-Tenant-ID'], ['X-Tenant-ID']]
  )
})

scenario(t, 'keepAlive: false serves a backend that closes each connection without saying so', async (t, start) => {
  const body = envelope('<Ok/>')
  const service = await rawBackend(t, socket => {
    // It reads no more, so a call that reused the connection would be lost.
    socket.pause().write(`HTTP/1.1 200 OK\r\nContent-Type: text/xml\r\nContent-Length: ${body.length}\r\n\r\n${body}`)
    setTimeout(() => socket.destroy(), 50)
  })
  const { url } = await start(toOne({ url: service.url, keepAlive: false }))
  for (let i = 0; i < 5; i++) t.equal((await call(url, add())).status, 200)
  t.strictSame([service.sockets.length, service.calls.filter(text => /connection: close/.test(text)).length], [5, 5])
})

t.test('xmlDeclaration adds one, and one that was there is kept', async t => {
  const service = await backend(t)
  const declared = xml.raw(`<?xml version="1.0" encoding="utf-8"?>${envelope('<Ping/>')}`)
  await endpointFor(t, service.url).call(ping)
  await endpointFor(t, { url: service.url, soapVersion: '1.2', soapHeaders: ping }).call(declared)
  for (const body of [ping, declared]) await endpointFor(t, { url: service.url, xmlDeclaration: true }).call(body)
  await endpointFor(t, { url: service.url, xmlDeclaration: true, charset: 'ISO-8859-1' }).call(ping)
  t.strictSame(
    service.calls.map(({ text }) => /^(.*?)<\w+:Envelope/.exec(text)[1].toLowerCase()),
    ['', ...['utf-8', 'utf-8', 'utf-8', 'iso-8859-1'].map(name => `<?xml version="1.0" encoding="${name}"?>`)]
  )
})

/** It answers plain requests itself, and tunnels to this machine only. */
async function proxyServer(t, authorization) {
  const seen = []
  const isAllowed = ({ method, url, headers }) => {
    seen.push(`${method} ${url} for ${headers.host}`)
    return headers['proxy-authorization'] === authorization
  }
  const server = http.createServer((request, response) =>
    isAllowed(request) ? answer(response) : response.writeHead(407).end()
  )
  server.on('connect', (request, socket) => {
    if (!isAllowed(request)) return socket.end('HTTP/1.1 407 Who\r\n\r\n')
    const onward = net.connect(new URL(requireLoopback(`https://${request.url}`)).port, HOST)
    socket.write('HTTP/1.1 200 OK\r\n\r\n')
    socket
      .on('error', () => {})
      .pipe(onward)
      .on('error', () => {})
      .pipe(socket)
  })
  return { url: await listen(t, server), seen }
}

t.test('a proxy relays http and tunnels https, and the backend never sees its credentials', async t => {
  const proxy = await proxyServer(t, `Basic ${btoa('a@b:p:ss%')}`)
  const [plain, secure] = [new URL(`${await deadUrl()}?a=1`), await secureBackend(t)]
  const withLogin = proxy.url.replace('//', '//a%40b:p%3Ass%25@')
  await endpointFor(t, { url: plain, proxy: withLogin }).call(ping)
  await endpointFor(t, { url: secure.url, tls: trusting, proxy: new URL(withLogin) }).call(ping)
  const { host } = new URL(secure.url)
  t.strictSame(proxy.seen, [`POST ${plain} for ${plain.host}`, `CONNECT ${host} for ${host}`])
  t.strictSame([secure.calls[0].url, secure.calls[0].headers['proxy-authorization']], ['/svc', undefined])

  const [hangsUp, silent] = [await socketServer(t, socket => socket.destroy()), await socketServer(t, () => {})]
  for (const [options, code] of [
    [{ url: plain, proxy: proxy.url }],
    [{ url: plain, proxy: await deadUrl() }],
    [{ url: secure.url, tls: trusting, proxy: proxy.url }],
    [{ url: secure.url, proxy: withLogin }],
    [{ url: secure.url, tls: trusting, proxy: hangsUp.url }],
    [{ url: secure.url, tls: trusting, proxy: silent.url, timeout: 200 }, 'TIMEOUT']
  ]) {
    t.strictSame(await failureOf(endpointFor(t, options).call(ping)), [code ?? 'UNREACHABLE', false])
  }
  t.equal(secure.calls.length, 1)
  t.throws(
    () => soapEndpoint({ url: plain, proxy: 'socks5://a:hunter2@127.0.0.1:1' }),
    /http or https URL, got a string$/
  )
})

scenario(t, 'a backup takes a call that the proxy has refused', async (t, start) => {
  const [proxy, backup] = [await proxyServer(t, 'other'), await backend(t)]
  const { url } = await start(pair({ url: await deadUrl(), proxy: proxy.url }, backup.url))
  t.strictSame([(await call(url, add())).status, proxy.seen.length, backup.calls.length], [200, 1, 1])
})

t.test("proxy: 'env' follows HTTP_PROXY, HTTPS_PROXY and NO_PROXY, and nothing else does", async t => {
  const [forPlain, forSecure] = [await proxyServer(t), await proxyServer(t)]
  const [plain, secure] = [await backend(t), await secureBackend(t)]
  const { env } = process
  t.teardown(() => void (process.env = env))
  const ways = async (variables, proxy = 'env') => {
    process.env = { HTTP_PROXY: forPlain.url.slice('http://'.length), https_proxy: forSecure.url, ...variables }
    await endpointFor(t, { url: plain.url, proxy: proxy ?? undefined }).call(ping)
    await endpointFor(t, { url: secure.url, tls: trusting, proxy: proxy ?? undefined }).call(ping)
    return [forPlain, forSecure].map(({ seen }) => seen.splice(0).length).join()
  }
  t.equal(await ways({}, null), '0,0')
  t.equal(await ways({ https_proxy: '' }), '1,0')
  for (const [list, expected] of [
    ['', '1,1'],
    ['*', '0,0'],
    [`other.test, ${HOST}`, '0,0'],
    [new URL(plain.url).host, '0,1'],
    ['127.0.0.0/8', '0,0'],
    ['10.0.0.0/8,::1,0.0.1,127.0.0.1/99', '1,1']
  ]) {
    t.equal(await ways({ NO_PROXY: list }), expected, list)
  }
  await t.rejects(ways({ HTTP_PROXY: 'socks5://127.0.0.1:1' }), /HTTP_PROXY: expected an http or https URL/)
})
