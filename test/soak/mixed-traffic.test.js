import http from 'node:http'
import net from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { answer, deadUrl, HOST, inParallel, listen, post } from '../helpers/http.js'
import { smallGateway } from '../helpers/processes.js'
import { add, echo, envelope } from '../helpers/soap.js'

const ROUNDS = 10
const PER_ROUND = 20_000

const backendThat = async respond =>
  `${await listen(
    t,
    http.createServer({ keepAliveTimeout: 1000 }, (request, response) =>
      request.resume().on('end', () => respond(response))
    )
  )}/`
const { url, usage } = await smallGateway(t, {
  live: await backendThat(response => answer(response)),
  large: await backendThat(response => answer(response, Buffer.alloc(100_000, ' '))),
  dead: await deadUrl(),
  resets: await backendThat(response => response.socket.destroy()),
  stalls: { url: await backendThat(() => {}), timeout: 20 }
})

/** Sends the start of a request, or all of it, and leaves. */
const abandon = (missing, to) =>
  new Promise(resolve => {
    const body = envelope(add())
    const socket = net
      .connect(new URL(url).port, HOST)
      .on('error', () => {})
      .on('close', () => resolve({ status: 'left' }))
      .resume()
    socket.write(
      `POST /router HTTP/1.1\r\nHost: a\r\nX-To: ${to}\r\nX-Tenant: t1\r\nContent-Type: text/xml\r\nContent-Length: ${body.length + missing}\r\n\r\n${body}`,
      () => setTimeout(() => socket.destroy(), 2)
    )
  })

t.test(
  `${ROUNDS * PER_ROUND} mixed requests leave the heap and the socket count flat`,
  { timeout: 1_200_000 },
  async t => {
    const samples = []
    for (let round = 0; round < ROUNDS; round++) {
      const agent = new http.Agent({ keepAlive: true })
      const send = (path, body, i, to) =>
        post(url + path, envelope(body), { 'x-tenant': `t${i % 97}`, 'x-to': to }, { agent })
      const routed = to => i => send('/router', add(), i, to)
      const kinds = [
        ...Array(12).fill([200, routed('live')]),
        ...Array(12).fill([200, i => send('/typed', add(i), i)]),
        ...Array(6).fill([200, i => send('/untyped', echo(`<n${round}-${i}/>${'<a>x</a>'.repeat(600)}`), i)]),
        ...Array(4).fill([500, i => send('/typed', '<broken>', i)]),
        [200, routed('large')],
        [200, routed('dead')],
        [/^(200|502)$/, routed('resets')],
        [/^(200|504)$/, routed('stalls')],
        ['left', () => abandon(100, 'live')],
        ['left', () => abandon(0, 'stalls')]
      ]
      let wrong = 0
      await inParallel(PER_ROUND, 32, async i => {
        const [expected, run] = kinds[i % kinds.length]
        const { status } = await run(i)
        if (expected instanceof RegExp ? !expected.test(status) : status !== expected) wrong++
      })
      agent.destroy()
      // Idle connections to backends close by themselves.
      await sleep(2500)
      samples.push(await usage())
      t.equal(wrong, 0, `round ${round}: ${samples[round].megabytes.toFixed(1)} MB, ${samples[round].sockets} sockets`)
    }
    const [early, last] = [samples.slice(0, 3), samples.at(-1)]
    t.ok(last.megabytes < Math.max(...early.map(sample => sample.megabytes)) + 6, 'the heap is flat')
    t.ok(last.sockets <= Math.max(...early.map(sample => sample.sockets)) + 2, 'the socket count is flat')
  }
)
