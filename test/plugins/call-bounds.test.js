// No callback, backend or caller can hold a call for ever.
import { once } from 'node:events'
import http from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { cookieJar, soapEndpoint, xml } from 'fastify-soap-kit'
import { scenario } from '../helpers/apps.js'
import { endpointFor, failureOf, never, pair, ping, socketServer, toOne } from '../helpers/endpoints.js'
import { answer, backend, call, deadUrl, until } from '../helpers/http.js'
import { add, envelope, faultOf } from '../helpers/soap.js'
import { shortenTimers } from '../helpers/timers.js'

const open = url =>
  http
    .request(url, { method: 'POST', headers: { 'content-type': 'text/xml' }, agent: false })
    .on('error', () => {})
    .end(envelope(add()))

const early = hang => ({
  url: { url: hang },
  headers: { headers: hang },
  'one header': { headers: { 'x-token': hang } },
  soapHeaders: { soapHeaders: hang },
  beforeSend: { inspectors: [{ beforeSend: hang }] },
  login: { session: { login: hang, isExpired: () => false } }
})

t.test("a callback that hangs ends its call after the endpoint's timeout", async t => {
  const { url, calls } = await backend(t)
  const outcomes = cases =>
    Promise.all(
      cases.map(async options => {
        const endpoint = soapEndpoint({ url, timeout: 1000, ...options })
        return (await Promise.all([failureOf(endpoint.call(ping)), endpoint.close()]))[0]
      })
    )
  const before = [...Object.values(early(never)), { url: await deadUrl(), inspectors: [{ onError: never }] }]
  t.strictSame(await outcomes(before), new Array(7).fill(['TIMEOUT', false]))
  t.equal(calls.length, 0)
  const after = [
    { inspectors: [{ afterReply: never }] },
    { session: { login() {}, isExpired: never } },
    { repairReply: never }
  ]
  t.strictSame(await outcomes(after), new Array(3).fill(['TIMEOUT', true]))
  t.equal(calls.length, 3)
})

scenario(t, 'a callback that hangs does not delay close() once its caller has left', async (t, start) => {
  const service = await backend(t)
  let started = 0
  const hang = () => ++started && never()
  const tables = [
    ...Object.values(early(hang)).map(options => toOne({ url: service.url, timeout: 600_000, ...options })),
    toOne(service.url, { routes: [{ when: { not: hang }, to: 'one' }] }),
    toOne(service.url, { oneWay: hang })
  ]
  for (const [i, table] of tables.entries()) {
    const { url, close } = await start(table)
    const caller = open(url)
    await until(() => started === i + 1)
    caller.destroy()
    t.equal(await Promise.race([close().then(() => 'closed'), sleep(10_000, 'open', { ref: false })]), 'closed')
  }
  t.equal(service.calls.length, 0)
})

scenario(t, 'a filter that hangs gives 503 after 30 seconds', async (t, start) => {
  const service = await backend(t)
  const { url } = await start(toOne(service.url, { routes: [{ when: never, to: 'one' }] }))
  shortenTimers(t, 30_000, 50)
  const { status, subcode } = faultOf(await call(url, add()))
  t.strictSame([status, subcode, service.calls.length], [503, 'Unavailable', 0])
})

t.test('a signal ends the wait for a callback, and a late beforeSend still gets its onError', async t => {
  const service = await backend(t)
  for (const [name, options] of Object.entries(early(never))) {
    const endpoint = endpointFor(t, { url: service.url, ...options })
    t.strictSame(await failureOf(endpoint.call(ping, { signal: AbortSignal.timeout(5) })), ['ABORTED', false], name)
  }
  const ended = []
  const inspector = { beforeSend: () => sleep(100, 'state'), onError: ({ code }, state) => ended.push(code, state) }
  const controller = new AbortController()
  const pending = endpointFor(t, { url: service.url, inspectors: [inspector] }).call(ping, {
    signal: controller.signal
  })
  setImmediate(() => controller.abort())
  await failureOf(pending)
  await until(() => ended.length > 0)
  t.strictSame([ended, service.calls.length], [['SOAP_KIT_ENDPOINT_ABORTED', 'state'], 0])
})

t.test('a login that hangs is given up, and cannot spoil the next one when it wakes', async t => {
  const service = await backend(t, (response, { text }) =>
    answer(
      response,
      undefined,
      200,
      text.includes('Login') ? { 'set-cookie': `sid=${/Login>(\d)/.exec(text)[1]}` } : {}
    )
  )
  let [logins, wake, late] = [0]
  async function login({ call }) {
    const number = ++logins
    if (number === 1) await new Promise(resolve => (wake = resolve))
    await (late = call(xml`<Login>${number}</Login>`))
  }
  const cookies = cookieJar()
  const endpoint = endpointFor(t, { url: service.url, timeout: 1000, cookies, session: { login, isExpired() {} } })
  t.strictSame(await Promise.all([1, 2].map(() => failureOf(endpoint.call(ping)))), [
    ['TIMEOUT', false],
    ['TIMEOUT', false]
  ])
  await endpoint.call(ping)
  wake()
  await sleep(1)
  t.strictSame(await failureOf(late), ['LOGIN', false])
  t.strictSame([logins, service.calls.length, cookies.get(service.url)], [2, 2, 'sid=2'])
})

t.test('close() waits for a call that is still logging in, and refuses new ones', async t => {
  const service = await backend(t)
  const login = ({ call }) => sleep(20).then(() => call(ping))
  const endpoint = soapEndpoint({ url: service.url, session: { login, isExpired: () => false } })
  const [pending, closing] = [endpoint.call(ping), endpoint.close()]
  t.strictSame(await failureOf(endpoint.call(ping)), ['UNREACHABLE', false])
  await closing
  t.strictSame([service.calls.length, (await pending).status], [2, 200])
})

scenario(t, 'a backend that never reads gets no more than maxConnections', async (t, start) => {
  const stuck = await socketServer(t, () => {}, { pauseOnConnect: true })
  const limited = { url: stuck.url, maxConnections: 2, maxQueued: 3 }
  const alone = await start(toOne(limited))
  const statuses = []
  const callers = Array.from({ length: 9 }, () =>
    open(alone.url).on('response', reply => statuses.push(reply.statusCode))
  )
  await until(() => statuses.length === 4 && stuck.sockets.length === 2)
  await sleep(50)
  t.strictSame([statuses, stuck.sockets.length], [[503, 503, 503, 503], 2])
  for (const caller of callers) caller.destroy()

  const [held, backup] = [[], await backend(t)]
  const primary = await backend(t, response => held.push(response))
  const { url } = await start(pair({ url: primary.url, maxConnections: 1, maxQueued: 0 }, backup.url))
  for (const round of [1, 2]) {
    const first = call(url, add())
    await until(() => held.length === 1)
    t.equal((await call(url, add())).status, 200)
    answer(held.pop())
    await first
    t.strictSame([primary.calls.length, backup.calls.length], [round, round], 'a full queue does not make it suspect')
  }
})

t.test('calls wait for a connection in turn, and one that gives up is never sent', async t => {
  const held = []
  const service = await backend(t, (response, { text }) => {
    if (text.includes('<N>0')) held.push(response)
    else if (text.includes('<N>3')) response.socket.destroy()
    else answer(response)
  })
  const endpoint = endpointFor(t, { url: service.url, maxConnections: 1, maxQueued: 4 })
  const send = (number, signal) => failureOf(endpoint.call(xml`<N>${number}</N>`, { signal }))
  const leaving = new AbortController()
  const pending = [send(0), send(1), send(2, leaving.signal), send(3), send(4)]
  t.strictSame(await send(5), ['BUSY', false])
  leaving.abort()
  pending.push(send(6))
  await until(() => held.length === 1)
  answer(held[0])
  const ok = 'no failure'
  t.strictSame(await Promise.all(pending), [ok, ok, ['ABORTED', false], ['RESET', true], ok, ok])
  t.equal(service.calls.map(({ text }) => /<N>(\d)/.exec(text)[1]).join(), '0,1,3,4,6')
  t.equal(new Set(service.calls.map(({ socket }) => socket)).size, 2)
})

scenario(t, 'a caller that never reads a streamed reply loses it, and frees the backend', async (t, start) => {
  const chunk = Buffer.alloc(1 << 20, 'x')
  const service = await backend(t, response => {
    const fill = () => response.write(chunk, error => error ?? fill())
    fill()
  })
  const { url, close } = await start(toOne({ url: service.url, timeout: 1000 }))
  const [reply] = await once(open(url), 'response')
  await until(() => service.calls[0].socket.destroyed)
  await t.rejects(reply.toArray(), { code: 'ECONNRESET' })
  await close()
})
