// Messages that are within the limits one by one, but would fill a 256 MB heap together.
import http from 'node:http'
import t from 'tap'
import { WITHIN_LIMITS } from '../helpers/hostile-inputs.js'
import { answer, backend, post, request, until } from '../helpers/http.js'
import { smallGateway } from '../helpers/processes.js'
import { envelope, faultOf } from '../helpers/soap.js'

const bodies = new Map(WITHIN_LIMITS)
const MANY_NAMES = bodies.get('many names')
const LARGE_DOM = bodies.get('dangling hrefs below many attributes')

/** A gateway whose backend answers only once `answerAll` is called. */
async function withStalledBackend(t) {
  const waiting = []
  const live = await backend(t, response => waiting.push(response))
  const gateway = await smallGateway(t, { live: live.url })
  return { ...gateway, waiting, answerAll: () => waiting.splice(0).forEach(response => answer(response)) }
}

/** Sends copies at once. `settled` fills with the replies as they come. */
function burst(count, url, body, headers) {
  const settled = []
  const all = Promise.all(Array.from({ length: count }, async () => settled.push(await post(url, body, headers))))
  return { settled, all }
}

const statuses = replies => replies.map(reply => reply.status).sort()

t.test('idle connections hold nothing of their last request', async t => {
  const { url, usage } = await withStalledBackend(t)
  const before = await usage()
  for (let i = 0; i < 12; i++) {
    const agent = new http.Agent({ keepAlive: true })
    t.teardown(() => agent.destroy())
    t.equal((await post(`${url}/untyped`, MANY_NAMES, {}, { agent })).status, 200)
  }
  // Node's timer for the Date header holds one request for up to a second.
  await until(async () => (await usage()).megabytes < before.megabytes + 8)
  t.equal((await usage()).sockets, before.sockets + 12)
})

t.test('pooled connections hold nothing of the request that opened them', async t => {
  const { url, usage, waiting, answerAll } = await withStalledBackend(t)
  const body = bodies.get('much white space')
  const { all } = burst(40, `${url}/router`, body, { 'x-to': 'live' })
  await until(() => waiting.length === 40)
  const during = await usage()
  for (const response of waiting) response.setHeader('connection', 'keep-alive').setHeader('keep-alive', 'timeout=600')
  waiting[0].socket.server.keepAliveTimeout = 0
  answerAll()
  await all
  await until(async () => (await usage()).megabytes < during.megabytes - 30)
  t.ok((await usage()).sockets > 40)
})

t.test('documents that handlers hold share one budget, which is free again afterwards', async t => {
  const { url } = await withStalledBackend(t)
  const { settled, all } = burst(6, `${url}/slow-dom`, LARGE_DOM)
  await until(() => settled.length === 5)
  t.match(faultOf(settled[0]), { code: 'Receiver', reason: /no memory free/ })
  await request(`${url}/release`)
  await all
  t.strictSame(statuses(settled), [200, 503, 503, 503, 503, 503])
  t.match(settled[5].text, '>true<', 'a handler keeps getting the same document')
  t.equal((await post(`${url}/slow-dom`, LARGE_DOM)).status, 200)
})

t.test('so do the names of messages that wait for a backend', async t => {
  const { url, waiting, answerAll } = await withStalledBackend(t)
  const { settled, all } = burst(14, `${url}/router`, MANY_NAMES, { 'x-to': 'live' })
  await until(() => settled.length + waiting.length === 14)
  const admitted = waiting.length
  answerAll()
  await all
  t.ok(admitted >= 2 && admitted <= 5, `${admitted} were admitted`)
  t.strictSame(statuses(settled), [...Array(admitted).fill(200), ...Array(14 - admitted).fill(503)])
})

t.test('a router holds no text nodes while it waits for a backend', async t => {
  const { url, waiting, answerAll } = await withStalledBackend(t)
  const { settled, all } = burst(10, `${url}/text`, envelope(`<list>${'<a>x</a>'.repeat(125_000)}</list>`))
  await until(() => settled.length + waiting.length === 10)
  answerAll()
  await all
  t.strictSame(statuses(settled), Array(10).fill(200))
})
