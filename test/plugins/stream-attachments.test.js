import { once } from 'node:events'
import http from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import { gzipSync } from 'node:zlib'
import t from 'tap'
import { xml } from 'fastify-soap-kit'
import { scenario } from '../helpers/apps.js'
import { endpointFor, pair, toOne } from '../helpers/endpoints.js'
import { answer, backend, deadUrl, listen, post, until } from '../helpers/http.js'
import { envelope } from '../helpers/soap.js'
import { CLOSING, MTOM, opening, partHead, PUT, rootPart, startUpload, watchingBackend } from '../helpers/uploads.js'

t.setTimeout(180_000)

const streaming = { streamAttachments: true, limits: { bodyLimit: 2 ** 30 } }
const FILE = 'x'.repeat(100_000)
const WHOLE = opening() + FILE + CLOSING
const send = (url, body = WHOLE, headers = {}) => post(url, body, { 'content-type': MTOM, ...headers })
const serverFor = (t, handle) => listen(t, http.createServer(handle))

/** Sends the start of an upload, and waits until the backend has some of its attachment. */
async function underWay(url, server, { start = opening(), headers } = {}) {
  const position = server.calls.length
  const upload = startUpload(url, headers)
  upload.write(start + FILE)
  await until(() => server.calls[position]?.text.includes('xxxx'))
  return { upload, call: server.calls[position] }
}

scenario(t, 'the backend gets the same bytes, while they are still arriving', async (t, start) => {
  const [files, other] = [await watchingBackend(t), await backend(t)]
  const routes = [{ when: '//*[local-name() = "Put"]', to: 'files' }, { to: 'other' }]
  const { url } = await start({
    contentRouter: { path: '/', endpoints: { files: files.url, other: other.url }, routes, ...streaming }
  })
  for (const headers of [{}, { 'content-length': String(WHOLE.length + 3) }]) {
    const { upload, call } = await underWay(url, files, { headers })
    t.equal((await upload.end(`${CLOSING}bye`).reply).status, 200)
    t.same([call.state, call.headers['content-length']], ['complete', headers['content-length']])
    t.ok(call.text === `${WHOLE}bye`)
  }
  const small = `${opening(envelope('<Other/>'))}abc${CLOSING}`
  const bodies = [small, small.match(/[^]{1,7}/g), rootPart(envelope('<Other/>')) + CLOSING]
  for (const body of bodies) await post(url, body, { 'content-type': MTOM }, { pause: 0 })
  t.same(
    other.calls.map(call => call.text),
    [small, small, bodies[2]]
  )
})

scenario(t, 'guards run on the root part, and a changed root goes out with the right length', async (t, start) => {
  const server = await watchingBackend(t)
  const records = []
  const { url } = await start({
    messageLog: { sink: batch => records.push(...batch) },
    soapAction: {},
    soapAuth: {
      from: { soapHeader: '{urn:auth}Key' },
      verify: ({ value }) => value === 'open-sesame' && { name: 'ada' }
    },
    tenantContext: { from: { httpHeader: 'x-tenant' } },
    ...toOne({ url: server.url, soapVersion: '1.2', soapHeaders: xml`<Via xmlns="urn:via"/>` }, streaming)
  })
  const withKey = key => opening(envelope(PUT, { header: `<Key xmlns="urn:auth">${key}</Key>` }))
  const rest = FILE.repeat(20) + CLOSING

  const stranger = startUpload(url, { 'x-tenant': 'acme' })
  stranger.write(withKey('wrong'))
  t.equal((await stranger.reply).status, 401, 'before the upload has ended')
  t.equal(server.calls.length, 0)

  const first = withKey('open-sesame')
  const headers = { 'x-tenant': 'acme', 'content-length': first.length + FILE.length + rest.length }
  const { upload, call } = await underWay(url, server, { start: first, headers })
  t.equal((await upload.end(rest).reply).status, 200)
  t.equal(Number(call.headers['content-length']), call.text.length)
  t.ok(call.text.endsWith(partHead('file') + FILE + rest))
  t.match(call.text.slice(0, 1000), /2003\/05\/soap-envelope.*<Via/s)
  t.notOk(call.text.includes('open-sesame'))
  await until(() => records.length === 3)
})

scenario(t, 'a bad later part aborts the call before its closing boundary', async (t, start) => {
  const [server, backup] = [await watchingBackend(t), await backend(t)]
  const limits = { bodyLimit: 300_000, parts: 3 }
  const { url } = await start(pair(server.url, backup.url, { idempotent: true }, { ...streaming, limits }))
  for (const [rest, status, reason] of [
    [`${partHead('file')}EVIL${CLOSING}`, 500, /two parts have one Content-ID/],
    [`${partHead('cid:root')}EVIL${CLOSING}`, 500, /could name two parts/],
    [`${partHead('a')}${partHead('b')}EVIL${CLOSING}`, 500, /parts limit/],
    [`${partHead('a', 'X: EVIL\r\n'.repeat(2000))}${CLOSING}`, 500, /headers of a part do not end/],
    [`${partHead('a', 'Content-Transfer-Encoding: base64\r\n')}EVIL!${CLOSING}`, 500, /not valid base64/],
    [`\r\n--edgeEVIL${CLOSING}`, 500, /is no delimiter/],
    ['', 500, /closing boundary is missing/],
    [FILE.repeat(2) + CLOSING, 413, /too large/],
    [CLOSING + FILE.repeat(2), 413, /too large/]
  ]) {
    const { upload, call } = await underWay(url, server)
    t.match(await upload.end(rest).reply, { status, text: reason })
    await until(() => call.state !== 'open')
    t.same([call.state, /EVIL|--edge--/.test(call.text)], ['aborted', false])
  }
  t.equal(backup.calls.length, 0)
})

scenario(t, 'a caller that leaves or stalls aborts the call, and the backend is not blamed', async (t, start) => {
  const [server, backup] = [await watchingBackend(t), await backend(t)]
  const { url } = await start(pair({ url: server.url, timeout: 1000 }, backup.url, {}, streaming))
  const leaver = await underWay(url, server)
  leaver.upload.destroy()
  const staller = await underWay(url, server)
  t.match(await staller.upload.reply, { status: 400, text: /stopped arriving/ })
  await until(() => server.calls.every(call => call.state === 'aborted'))
  t.equal((await send(url)).status, 200)
  t.same([server.calls.length, backup.calls.length], [3, 0])
})

scenario(t, 'connections serve again after an upload, even a refused one', async (t, start) => {
  const server = await backend(t)
  const routes = [{ when: { element: '{urn:files}Put' }, to: 'one' }]
  const { url } = await start(toOne(server.url, { ...streaming, routes }))
  const agent = new http.Agent({ keepAlive: true, maxSockets: 1 })
  t.teardown(() => agent.destroy())
  const rest = FILE.repeat(100) + CLOSING
  const replies = []
  for (const first of [opening(), opening(), opening(envelope('<Other/>')), opening() + partHead('file'), opening()]) {
    replies.push(await post(url, first + rest, { 'content-type': MTOM }, { agent }))
  }
  t.same(
    replies.map(reply => reply.status),
    [200, 200, 500, 500, 200]
  )
  t.equal(new Set(replies.map(reply => reply.localPort)).size, 1)
  t.equal(server.calls[0].socket, server.calls[1].socket)
})

scenario(t, 'the timeout does not cut an upload that moves', async (t, start) => {
  const server = await watchingBackend(t)
  const { url } = await start(toOne({ url: server.url, timeout: 1000 }, streaming))
  const { upload } = await underWay(url, server)
  for (let i = 0; i < 25; i++) await sleep(50, upload.write('x'))
  t.equal((await upload.end(CLOSING).reply).status, 200)
})

scenario(t, 'a backend that does not read holds the caller back, until the timeout', async (t, start) => {
  const { url } = await start(toOne({ url: await serverFor(t, () => {}), timeout: 500 }, streaming))
  const upload = startUpload(url)
  const megabyte = Buffer.alloc(2 ** 20)
  const answered = once(upload, 'response')
  upload.write(opening())
  let sent = 0
  for (let outcome = []; outcome.length === 0 && sent < 200; sent++) {
    upload.write(megabyte)
    outcome = await Promise.race([answered, once(upload, 'drain')])
  }
  t.equal((await upload.reply).status, 504)
  t.ok(sent < 100, `${sent} MB were taken`)
})

scenario(t, 'failover works until the first byte has gone, and never after', async (t, start) => {
  const backup = await backend(t)
  const via = async primary => send((await start(pair(primary, backup.url, { idempotent: true }, streaming))).url)
  t.equal((await via(await serverFor(t, (_, response) => response.writeHead(503).end()))).status, 503)
  t.equal((await via((await backend(t, response => response.writeHead(503).end())).url)).status, 503)
  t.equal((await via(await serverFor(t, incoming => incoming.socket.destroy()))).status, 502)
  t.equal(backup.calls.length, 0)
  t.equal((await via(await deadUrl())).status, 200)
  t.ok(backup.calls[0].text === WHOLE)
})

scenario(t, 'an early reply reaches a caller who is still sending', async (t, start) => {
  for (const connection of ['keep-alive', 'close']) {
    const early = await serverFor(t, (_, response) => answer(response, envelope('<No/>'), 413, { connection }))
    const { url } = await start(toOne(early, streaming))
    for (let i = 0; i < 5; i++) {
      const upload = startUpload(url)
      upload.write(opening() + FILE.repeat(50))
      t.match(await upload.reply, { status: 413, text: /<No\/>/ }, connection)
    }
  }
})

scenario(t, 'a one-way message is accepted only once all of it has gone', async (t, start) => {
  const server = await watchingBackend(t)
  const { url } = await start(toOne(server.url, { ...streaming, oneWay: true }))
  t.equal((await (await underWay(url, server)).upload.end(CLOSING).reply).status, 202)

  const hasty = await serverFor(t, (_, response) => response.writeHead(202).end())
  const upload = startUpload((await start(toOne(hasty, { ...streaming, oneWay: true }))).url)
  upload.write(opening())
  t.match(await upload.reply, { status: 502, text: /before it had the whole message/ })
})

scenario(t, 'what needs the whole body gets it', async (t, start) => {
  const server = await backend(t)
  const seen = []
  const look = message => void seen.push(message.attachments[0].content.length)
  const multicast = { endpoints: { a: server.url, b: server.url }, routes: [{ to: ['a', 'b'], oneWay: true }] }
  const session = { login: () => {}, isExpired: () => server.calls.length === 1 }
  const reordered = `${partHead('file')}${FILE}${rootPart()}${CLOSING}`
  const plain = toOne(server.url, streaming)
  for (const [name, plugins, expected, body = WHOLE, headers] of [
    ['multicast', toOne(server.url, { ...streaming, ...multicast }), [WHOLE, WHOLE]],
    ['a session', toOne({ url: server.url, session }, streaming), [WHOLE, WHOLE]],
    ['an inspector', { messageInspector: { afterReceive: look }, ...plain }, [WHOLE]],
    ["an endpoint's inspector", toOne({ url: server.url, inspectors: [{ beforeSend: look }] }, streaming), [WHOLE]],
    ['compression', plain, [WHOLE], gzipSync(WHOLE), { 'content-encoding': 'gzip' }],
    ['a root that is not first', plain, [reordered], reordered]
  ]) {
    const { url } = await start(plugins)
    t.ok((await send(url, body, headers)).status < 300, name)
    t.same(
      server.calls.splice(0).map((call, i) => call.text === expected[i]),
      expected.map(() => true)
    )
    t.ok((await send(url, body.slice(0, -20), headers)).status >= 400)
    t.equal(server.calls.length, 0, 'and a bad one reaches no backend')
  }
  t.same(seen, [FILE.length, FILE.length])

  const inlining = await start({ soapAction: {}, ...toOne({ url: server.url, mtom: 'inline' }, streaming) })
  await send(inlining.url)
  t.ok(server.calls[0].text.includes(btoa(FILE)))
})

scenario(t, 'signatures cover the attachments', async (t, start) => {
  const server = await backend(t)
  const secret = 'k'.repeat(32)
  const inner = await start({ hmacAuth: { keys: { gate: secret } }, ...toOne(server.url, streaming) })
  const outer = await start(toOne({ url: inner.url, hmac: { keyId: 'gate', secret } }, streaming))
  t.equal((await send(outer.url)).status, 200)
  t.ok(server.calls[0].text === WHOLE)
})

scenario(t, 'a callback that reads what has not arrived fails, and says why', async (t, start) => {
  const server = await backend(t)
  const side = endpointFor(t, { url: server.url })
  const via = async when => send((await start(toOne(server.url, { ...streaming, routes: [{ when, to: 'one' }] }))).url)
  for (const read of [m => m.attachments, m => m.args, m => m.bytes, m => side.call(m)]) {
    t.match(await via(read), { status: 500, text: /streamAttachments/ })
  }
  t.equal(server.calls.length, 0)
  t.equal((await via(message => message.text().includes('Put'))).status, 200)
})
