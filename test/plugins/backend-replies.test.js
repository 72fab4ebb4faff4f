import { readFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { inspect } from 'node:util'
import { gzipSync } from 'node:zlib'
import t from 'tap'
import { xml } from 'fastify-soap-kit'
import { scenario } from '../helpers/apps.js'
import { endpointFor, failureOf, pair, ping, rawBackend, toOne } from '../helpers/endpoints.js'
import { answer, backend, call, deadUrl, HOST, post, request } from '../helpers/http.js'
import { add, envelope, fault11, faultOf, fixture, include, multipart, parse } from '../helpers/soap.js'

const OK = envelope('<Ok/>')
const LENGTH = `Content-Length: ${OK.length}`
const TYPE = 'Content-Type: text/xml; charset=utf-8'
const raw = (lines, body = OK) =>
  Buffer.concat([Buffer.from(['HTTP/1.1 200 OK', ...lines, '', ''].join('\r\n')), Buffer.from(body)])
const reading = { inspectors: [{ afterReply() {} }] }

scenario(t, 'interim replies that were not asked for are skipped, however they arrive', async (t, start) => {
  const interim = 'HTTP/1.1 100 Continue\r\nServer: IIS\r\n\r\nHTTP/1.1 102 Busy\r\n\r\nHTTP/1.0 100\r\n\r\n'
  const whole = interim + raw([TYPE, LENGTH])
  const decoy = 'HTTP/1.1 100 Continue\r\n\r\n'
  const ways = [
    [whole],
    [interim, whole.slice(interim.length)],
    whole.match(/[^]{1,7}/g),
    [raw([`Content-Length: ${decoy.length}`], ''), decoy]
  ]
  const service = await rawBackend(t, async socket => {
    for (const piece of ways[service.calls.length - 1]) await sleep(1, socket.write(piece))
  })
  const { url } = await start(toOne(service.url))
  for (const expected of [OK, OK, OK, decoy]) t.equal((await call(url, add())).text, expected)
  t.strictSame([service.calls.length, service.sockets.length], [4, 1])
})

scenario(t, 'a header that is repeated with one value counts once', async (t, start) => {
  const zipped = gzipSync(OK)
  const twice = line => [line, line.toLowerCase()]
  const replies = [
    raw([TYPE, TYPE, LENGTH]),
    raw(['Content-Type: text/html', TYPE, LENGTH]),
    raw([TYPE, ...twice(LENGTH)]),
    raw([TYPE, ...twice('Transfer-Encoding: chunked')], `${OK.length.toString(16)}\r\n${OK}\r\n0\r\n\r\n`),
    raw([TYPE, ...twice('Content-Encoding: gzip'), `Content-Length: ${zipped.length}`], zipped)
  ]
  let bytes
  const service = await rawBackend(t, socket => socket.write(bytes))
  const [{ url }, endpoint] = [await start(toOne(service.url)), endpointFor(t, service.url)]
  for (bytes of replies) {
    const { status, count } = await call(url, add())
    t.strictSame([status, count('content-type'), count('content-encoding') <= 1], [200, 1, true])
    t.equal((await endpoint.call(ping)).bodyElement.localName, 'Ok')
  }
  bytes = raw([TYPE, LENGTH, 'Content-Length: 3'])
  t.equal((await call(url, add())).status, 502, 'lengths that disagree are refused')
  bytes = raw([TYPE, LENGTH, 'Link: <a>', 'Link: <b>', 'Set-Cookie: a=1', 'Set-Cookie: a=1'])
  const { headers } = await call(url, add())
  t.strictSame([headers.link, headers['set-cookie']], ['<a>, <b>', ['a=1', 'a=1']])
})

scenario(t, 'a backend whose reply must be read is offered only codings that can be read', async (t, start) => {
  const service = await backend(t)
  const offered = async (plugins, offer = 'zstd, gzip;q=0.5, *, compress, BR') => {
    await call((await start(plugins)).url, add(), { headers: { 'accept-encoding': offer } })
    return service.calls.pop().headers['accept-encoding']
  }
  const one = options => toOne({ url: service.url, ...options })
  t.equal(await offered(one(), 'zstd'), 'zstd')
  t.equal(await offered(one(reading), 'zstd'), 'identity')
  for (const plugins of [
    one(reading),
    one({ soapVersion: '1.2' }),
    one({ repairReply: text => text }),
    one({ session: { login() {}, isExpired() {} } }),
    toOne(service.url, { oneWay: true }),
    pair(service.url, service.url),
    { messageInspector: { beforeReply() {} }, ...one() },
    { messageLog: { sink() {} }, ...one() }
  ]) {
    t.equal(await offered(plugins), 'gzip;q=0.5, BR')
  }
})

scenario(t, "a redirect does not show the backend's address", async (t, start) => {
  const service = await backend(t, (response, { headers: { 'x-to': location } }) =>
    response.writeHead(307, { location, 'content-location': location }).end(`<a href="${location}">moved</a>`)
  )
  const { origin, port } = new URL(service.url)
  const options = { path: '/orders', subPaths: true }
  const { url } = await start(toOne(`${service.url}?key=secret`, options))
  const shown = async (location, to = url) => {
    const { status, headers, text } = await call(`${to}/orders/x`, add(), { headers: { 'x-to': location } })
    return [status, headers.location, headers['content-location'], text]
  }
  for (const [location, path] of [
    [`${service.url}/`, '/orders/'],
    [`${origin}/SVC/v2?key=secret&a=1`, '/orders/v2?a=1'],
    [`https://${HOST}/svc`, '/orders'],
    ['http://appserver01/svc/a', '/orders/a'],
    [`http://app.corp.test:${port}/svc2`, '/svc2']
  ]) {
    t.strictSame(await shown(location), [307, url + path, url + path, ''], location)
  }
  t.strictSame(await shown('/svc/a'), [307, '/orders/a', '/orders/a', ''])
  for (const kept of ['https://sso.example.test/login', '/login.aspx']) {
    t.strictSame(await shown(kept), [307, kept, kept, `<a href="${kept}">moved</a>`])
  }
  const published = await start(toOne(service.url, { ...options, publicUrl: 'https://api.example.test/v1/' }))
  t.equal((await shown(`${service.url}/a`, published.url))[1], 'https://api.example.test/v1/orders/a')
})

scenario(t, "redirects of a backend's WSDL are followed within its origin", async (t, start) => {
  const other = await backend(t)
  const redirects = {
    '/svc?wsdl': '/moved?wsdl',
    '/moved?wsdl': 'docs/shop.wsdl',
    '/loop?wsdl': '/loop?wsdl',
    '/away?wsdl': `${other.url}?wsdl`
  }
  const service = await backend(t, (response, { url }) =>
    url in redirects
      ? response.writeHead(302, { location: redirects[url] }).end()
      : answer(response, readFileSync(fixture(url.replace('/docs', 'shop'))))
  )
  const fetched = async path => {
    const { url } = await start(toOne(new URL(path, service.url), { wsdl: { endpoint: 'one' } }))
    return [(await request(`${url}/?wsdl`)).status, service.calls.splice(0).map(({ url }) => url)]
  }
  t.strictSame(await fetched('/svc'), [
    200,
    ['/svc?wsdl', '/moved?wsdl', '/docs/shop.wsdl', '/docs/types/common.xsd', '/docs/types/sku.xsd']
  ])
  t.strictSame(await fetched('/loop'), [502, new Array(6).fill('/loop?wsdl')])
  t.strictSame([await fetched('/away'), other.calls.length], [[502, ['/away?wsdl']], 0])
})

t.test('an EndpointError has the reply, but shows neither that nor the address unasked', async t => {
  const page = '<html><br>Bitte anmelden, Jürgen</html>'
  const service = await backend(t, (response, { headers }) =>
    answer(response, gzipSync(Buffer.from(page, 'latin1')), Number(headers['x-status']), {
      'content-type': 'text/html; charset=iso-8859-1',
      'content-encoding': 'gzip'
    })
  )
  const failure = (url, status) =>
    endpointFor(t, url)
      .call(ping, { headers: { 'x-status': status } })
      .catch(error => error)
  const errors = [
    await failure(service.url, '200'),
    await failure(service.url, '401'),
    await failure(await deadUrl(), '')
  ]
  t.strictSame(
    errors.map(({ reply }) => reply && [reply.status, reply.headers['content-encoding'], reply.body]),
    [[200, 'gzip', page], [401, 'gzip', page], undefined]
  )
  for (const error of errors) {
    t.notMatch(error.stack + JSON.stringify({ ...error }), HOST)
    t.match(error.cause.message, HOST)
    t.notMatch(inspect(error), 'anmelden')
  }
})

scenario(t, 'repairReply mends the text before it is parsed', async (t, start) => {
  const broken = envelope('<R><v>é&#x1E;</v></R>')
  const mtom = multipart(envelope(`<R><v>é&#x1E;</v><file>${include('f')}</file></R>`), { f: Buffer.from([0xff, 0]) })
  const latin1 = text => Buffer.from(`<?xml version="1.0" encoding="ISO-8859-1"?>${text}`, 'latin1')
  const replies = {
    zipped: [gzipSync(latin1(broken)), 200, { 'content-type': 'text/xml', 'content-encoding': 'gzip', etag: '"1"' }],
    large: [broken.replace('<R>', `<R><pad>${'x'.repeat(100_000)}</pad>`)],
    mtom: [mtom.body, 200, mtom.headers],
    sound: [latin1(envelope('<R>é</R>')), 200, { 'content-type': 'text/xml' }],
    page: ['<html>Log in</html>', 200, { 'content-type': 'text/html' }],
    forgotten: ['forgotten']
  }
  const service = await backend(t, (response, { headers }) => answer(response, ...replies[headers['x-do']]))
  const repairReply = async text => {
    if (text === 'forgotten') return undefined
    return text.startsWith('<html>') ? fault11('Client', 'logged out') : text.replaceAll('&#x1E;', '')
  }
  const options = { url: service.url, repairReply }
  const [{ url }, endpoint] = [await start(toOne(options)), endpointFor(t, options)]
  const routed = name => call(url, add(), { headers: { 'x-do': name } })
  const direct = name => endpoint.call(ping, { headers: { 'x-do': name } })

  for (const name of ['zipped', 'large']) {
    const { text, headers } = await routed(name)
    t.strictSame([parse(text).text('v'), headers['content-encoding'], headers.etag], ['é', undefined, undefined])
    t.notMatch(text, 'ISO-8859-1')
  }
  t.strictSame((await direct('mtom')).args, { v: 'é', file: '/wA=' })
  t.ok((await routed('sound')).bytes.equals(replies.sound[0]), 'a reply that needs no repair keeps its bytes')
  await t.rejects(direct('page'), { name: 'SoapFault', reason: 'logged out' })
  await t.rejects(direct('forgotten'), /repairReply: expected it to return a string/)
  t.strictSame(await failureOf(endpointFor(t, service.url).call(ping, { headers: { 'x-do': 'large' } })), [
    'BAD_REPLY',
    true
  ])
})

scenario(
  t,
  'mtom packs requests for a backend that wants it, and inlines for those that cannot read it',
  async (t, start) => {
    const content = Buffer.from([0, 0xff, 13, 10])
    const packed = multipart(envelope(`<R><file>${include('f')}</file></R>`), { f: content })
    const dangling = multipart(envelope(`<R><file>${include('gone')}</file></R>`))
    const service = await backend(t, (response, { headers }) => {
      const { body, headers: own } = headers['x-dangle'] ? dangling : packed
      answer(response, body, 200, own)
    })
    const typeOf = ({ headers }) => headers['content-type'].split(';')[0]
    const { url, update } = await start(toOne({ url: service.url, mtom: true }))
    const reply = await call(url, add())
    t.strictSame(
      [typeOf(service.calls.pop()), typeOf(reply), parse(reply.text).text('file')],
      ['multipart/related', 'text/xml', content.toString('base64')]
    )
    t.equal(faultOf(await call(url, add(), { headers: { 'x-dangle': '1' } })).subcode, 'BadGateway')

    update({ endpoints: { one: { url: service.url, mtom: 'inline' } } })
    t.ok((await post(url, packed.body, packed.headers)).bytes.equals(packed.body))
    const inlined = service.calls.pop()
    t.strictSame([typeOf(inlined), parse(inlined.text).text('file')], ['text/xml', content.toString('base64')])

    await endpointFor(t, { url: service.url, mtom: true }).call(xml`<Put><file>${content}</file></Put>`)
    const { bytes, text } = service.calls.pop()
    t.strictSame([bytes.includes(content), text.includes('<file><xop:Include')], [true, true])
    t.throws(() => endpointFor(t, { url: service.url, mtom: true, soapVersion: 'none' }), /mtom: expected SOAP with it/)
  }
)
