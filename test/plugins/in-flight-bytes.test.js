import { once } from 'node:events'
import http from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import { gzipSync } from 'node:zlib'
import t from 'tap'
import { scenario } from '../helpers/apps.js'
import { pair, toOne } from '../helpers/endpoints.js'
import { answer, backend, post, until } from '../helpers/http.js'
import { envelope } from '../helpers/soap.js'
import { shortenTimers } from '../helpers/timers.js'

const KB = 1024
const limits = { bodyLimit: 4096 * KB, inFlightBytes: 1000 * KB }
const sized = (kilobytes, name = 'Put') => envelope(`<${name}>${'x'.repeat(kilobytes * KB)}</${name}>`)
const statusOf = async (url, body, headers) => (await post(url, body, headers)).status
const roomReturns = url => until(async () => (await statusOf(url, sized(600))) === 200)

function begin(t, url, headers) {
  const outgoing = http.request(url, { method: 'POST', headers: { 'content-type': 'text/xml', ...headers } })
  t.teardown(() => outgoing.destroy())
  return outgoing.on('error', () => {})
}

/** A backend that keeps each Hold waiting, and answers Get at length. */
async function holdingBackend(t) {
  const waiting = []
  const server = await backend(t, (response, { text }) => {
    if (text.includes('<Hold>')) waiting.push(response)
    else answer(response, text.includes('<Get>') ? sized(600, 'Got') : undefined)
  })
  return { ...server, waiting, arrival: () => until(() => waiting.length > 0) }
}

scenario(t, 'large bodies get 503 while others hold the bytes, and small ones pass', async (t, start) => {
  const server = await holdingBackend(t)
  const { url } = await start(toOne(server.url, { limits }))
  const held = post(url, sized(990, 'Hold'))
  await server.arrival()

  const refused = await post(url, sized(600))
  t.equal(refused.status, 503)
  t.match(refused.text, /no memory free/)
  t.equal(await statusOf(url, [sized(600)]), 503, 'without a Content-Length')
  t.equal(await statusOf(url, gzipSync(sized(600)), { 'content-encoding': 'gzip' }), 503, 'as inflated')
  t.equal(server.calls.length, 1)
  t.equal(await statusOf(url, sized(60)), 200)
  t.equal(await statusOf(url, [sized(60)]), 200)

  answer(server.waiting[0])
  t.equal((await held).status, 200)
  t.equal(await statusOf(url, sized(600)), 200)
})

scenario(t, 'a request that is alone may be larger than the limit', async (t, start) => {
  const { url } = await start(toOne((await backend(t)).url, { limits }))
  t.equal(await statusOf(url, sized(3000)), 200)
  t.equal(await statusOf(url, gzipSync(sized(3000)), { 'content-encoding': 'gzip' }), 200)
})

scenario(t, 'bytes count as they arrive, and are given back when their caller leaves', async (t, start) => {
  const { url } = await start(toOne((await backend(t)).url, { limits }))
  const upload = begin(t, url, { 'content-length': 990 * KB })
  await new Promise(resolve => upload.write('<', resolve))
  t.equal(await statusOf(url, sized(600)), 200, 'a Content-Length reserves nothing')
  upload.write('x'.repeat(600 * KB))
  // The probe sends no body, or it could take the room itself.
  await until(async () => {
    const probe = begin(t, url, { 'content-length': 600 * KB })
    probe.flushHeaders()
    const status = await Promise.race([
      new Promise(resolve => probe.on('response', response => resolve(response.statusCode))),
      sleep(200)
    ])
    probe.destroy()
    return status === 503
  })
  upload.destroy()
  await roomReturns(url)
})

scenario(
  t,
  'a caller that stalls in a large body is dropped, and one that awaits its reply is not',
  async (t, start) => {
    shortenTimers(t, 60_000, 1000)
    const server = await holdingBackend(t)
    const { url } = await start(toOne({ url: server.url, timeout: 120_000 }, { limits }))
    const held = post(url, sized(200, 'Hold'))
    await server.arrival()

    const upload = begin(t, url, { 'content-length': 700 * KB })
    upload.write(`<${'x'.repeat(600 * KB)}`)
    const [error] = await once(upload, 'error')
    t.equal(error.code, 'ECONNRESET')
    await roomReturns(url)
    answer(server.waiting[0])
    t.equal((await held).status, 200)
  }
)

scenario(t, 'bytes are given back after a refusal, a timeout and a caller that stops waiting', async (t, start) => {
  const server = await holdingBackend(t)
  const { url } = await start(toOne(server.url, { limits }))
  const impatient = await start(toOne({ url: server.url, timeout: 50 }, { limits }))

  const caller = begin(t, url).end(sized(900, 'Hold'))
  await server.arrival()
  caller.destroy()
  await roomReturns(url)
  t.equal(await statusOf(url, sized(900).slice(0, -5)), 500)
  t.equal(await statusOf(url, [sized(5000)]), 413)
  t.equal(await statusOf(impatient.url, sized(900, 'Hold')), 504)
  t.equal(await statusOf(url, sized(3000)), 200, 'nothing is held any more')
})

scenario(t, 'a reply that does not fit is 502, and its call is not repeated', async (t, start) => {
  const [primary, backup] = [await holdingBackend(t), await backend(t)]
  const { url } = await start(pair({ url: primary.url, repairReply: text => text }, backup.url, {}, { limits }))
  const held = post(url, sized(900, 'Hold'))
  await primary.arrival()
  t.equal(await statusOf(url, sized(0, 'Get')), 502)
  answer(primary.waiting[0])
  await held
  t.match(await post(url, sized(0, 'Get')), { status: 200, text: /<Got>/ }, 'the backend is not under suspicion')
  t.equal(backup.calls.length, 0)
})

scenario(t, 'a reply that is passed on as it arrives needs no room', async (t, start) => {
  const server = await holdingBackend(t)
  const { url } = await start(toOne(server.url, { limits }))
  const held = post(url, sized(900, 'Hold'))
  await server.arrival()
  t.equal((await post(url, sized(0, 'Get'))).text, sized(600, 'Got'))
  answer(server.waiting[0])
  await held
})
