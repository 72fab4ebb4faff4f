import { fork } from 'node:child_process'
import dns from 'node:dns'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import http from 'node:http'
import https from 'node:https'
import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { FRAMEWORKS, scenario } from '../helpers/apps.js'
import { certificateFor } from '../helpers/certificates.js'
import { pair } from '../helpers/endpoints.js'
import { answer, backend, call, deadUrl, freePort, HOST, inParallel } from '../helpers/http.js'
import { add, fault11, faultOf } from '../helpers/soap.js'

t.setTimeout(300_000)

const html = status => response => answer(response, '<html><br>down</html>', status, { 'content-type': 'text/html' })
const certificate = await certificateFor('backend.test')

scenario(
  t,
  'a backup takes a call only if the primary did not run it, or the route is idempotent',
  async (t, start) => {
    const urlOf = async (...args) => (await backend(t, ...args)).url
    // Each case: the primary, and the status without and with idempotent. 200 is the backup's answer.
    const cases = {
      'connection refused': [await deadUrl(), 200, 200],
      'untrusted certificate': [await urlOf(undefined, handler => https.createServer(certificate, handler)), 200, 200],
      404: [await urlOf(html(404)), 200, 200],
      503: [await urlOf(html(503)), 200, 200],
      502: [await urlOf(html(502)), 502, 200],
      504: [await urlOf(html(504)), 504, 200],
      reset: [await urlOf(response => response.socket.resetAndDestroy()), 502, 200],
      timeout: [{ url: await urlOf(() => {}), timeout: 60 }, 504, 200],
      'a fault': [await urlOf(response => answer(response, fault11('Server', 'no'), 500)), 500, 500],
      'a large fault with 503': [
        await urlOf(response => answer(response, fault11('Server', 'x'.repeat(200_000)), 503)),
        503,
        503
      ]
    }
    for (const [name, [primary, ...statuses]] of Object.entries(cases)) {
      for (const [i, status] of statuses.entries()) {
        const backup = await backend(t)
        const { url } = await start(pair(primary, backup.url, { idempotent: i === 1 }))
        t.strictSame(
          [(await call(url, add())).status, backup.calls.length],
          [status, status === 200 ? 1 : 0],
          `${name}, idempotent: ${i === 1}`
        )
      }
    }
  }
)

scenario(t, 'a backup takes a call when the primary has no address', async (t, start) => {
  const [primary, backup] = [await backend(t), await backend(t)]
  const { url, lines } = await start(pair(primary.url.replace(HOST, 'localhost'), backup.url))
  // The resolver is replaced, so that no query leaves the machine.
  t.capture(dns, 'lookup', (name, _options, done) =>
    setImmediate(done, Object.assign(new Error(`getaddrinfo ENOTFOUND ${name}`), { code: 'ENOTFOUND' }))
  )
  t.equal((await call(url, add())).status, 200)
  t.strictSame([primary.calls.length, backup.calls.length], [0, 1])
  t.match(
    lines.find(line => line.endpoint === 'primary'),
    { mayHaveRun: false, msg: /ENOTFOUND/ }
  )
})

scenario(t, 'update() sees that a URL object has changed', async (t, start) => {
  const [first, second] = [await backend(t), await backend(t)]
  const { url, update } = await start(pair(new URL(first.url), first.url))
  update({ endpoints: { primary: new URL(second.url), backup: first.url } })
  await call(url, add())
  t.strictSame([first.calls.length, second.calls.length], [0, 1])
})

scenario(t, "when all fail, the fault is the Receiver's", async (t, start) => {
  for (const [last, status] of [
    [await deadUrl(), 502],
    [(await backend(t, html(404))).url, 502],
    [(await backend(t, html(503))).url, 503],
    [{ url: (await backend(t, () => {})).url, timeout: 50 }, 504]
  ]) {
    t.match(faultOf(await call((await start(pair(await deadUrl(), last))).url, add())), { status, code: 'Receiver' })
  }
})

scenario(t, 'a failing endpoint is skipped for a while, then tried again', async (t, start) => {
  let isUp = false
  const primary = await backend(t, response => (isUp ? answer(response, 'primary') : html(503)(response)))
  const { url } = await start(pair(primary.url, (await backend(t)).url, {}, { cooldown: 60_000 }))
  for (let i = 0; i < 3; i++) await call(url, add())
  t.equal(primary.calls.length, 1)
  isUp = true
  const later = Date.now() + 61_000
  t.capture(Date, 'now', () => later)
  t.equal((await call(url, add())).text, 'primary')
})

scenario(t, 'a multicast is accepted only once every branch has it', async (t, start) => {
  const accept = response => setTimeout(() => response.writeHead(202).end(), 20)
  const [a, b, spare, refusing] = [
    await backend(t, accept),
    await backend(t, accept),
    await backend(t, accept),
    await backend(t, response => answer(response, fault11('Client', 'no'), 500))
  ]
  const endpoints = {
    a: a.url,
    b: b.url,
    spare: spare.url,
    refusing: refusing.url,
    dead: await deadUrl(),
    gone: await deadUrl()
  }
  const { url, update, lines } = await start({ contentRouter: { path: '/', endpoints, routes: [{ to: 'a' }] } })
  const send = async (to, backup) => {
    update({ routes: [{ to, backup, oneWay: true }] })
    return [(await call(url, add())).status, ...[a, b, spare].map(({ calls }) => calls.splice(0).length)]
  }
  t.strictSame(await send(['a', 'b']), [202, 1, 1, 0])
  t.strictSame(await send(['a', 'dead', 'gone'], ['spare']), [202, 1, 0, 1], 'a backup of two branches gets it once')
  t.strictSame(await send(['a', 'dead']), [502, 1, 0, 0])
  t.strictSame(
    lines.filter(line => line.failed).map(({ accepted, failed }) => [accepted, failed]),
    [[['a'], ['dead']]]
  )
  t.strictSame(await send(['refusing', 'b'], ['spare']), [500, 0, 1, 0])
})

for (const idempotent of [false, true]) {
  t.test(`a primary is killed and restarted under 5,000 calls (idempotent: ${idempotent})`, async t => {
    const journal = `${t.testdir({ journal: '' })}/journal`
    const port = await freePort()
    let child
    const launch = () =>
      once(
        (child = fork(new URL('../helpers/numbered-backend.js', import.meta.url), [port, journal], { execArgv: [] })),
        'message'
      )
    t.teardown(() => child.kill())
    await launch()
    const backup = await backend(t)
    const { url } = await FRAMEWORKS.fastify(
      t,
      pair(`http://${HOST}:${port}/`, backup.url, { idempotent }, { cooldown: 50 })
    )
    const agent = new http.Agent({ keepAlive: true })
    t.teardown(() => agent.destroy())

    const inFlight = new Set()
    const failed = []
    let atKill, restarted
    await inParallel(5000, 16, async number => {
      if (number === 1500) {
        child.kill('SIGKILL')
        // The kill takes effect some time before the exit is reported.
        atKill = new Set(inFlight)
        restarted = once(child, 'exit')
          .then(() => {
            atKill = [...atKill]
          })
          .then(launch)
          .then(() => sleep(60))
      }
      if (number >= 4000) await restarted
      if (atKill instanceof Set) atKill.add(number)
      inFlight.add(number)
      if ((await call(url, add(number), { agent })).status !== 200) failed.push(number)
      inFlight.delete(number)
    })

    const onPrimary = readFileSync(journal, 'utf8').split('\n').filter(Boolean).map(Number)
    const runs = new Array(5000).fill(0)
    for (const number of [...onPrimary, ...backup.calls.map(({ text }) => Number(/<a>(\d+)/.exec(text)[1]))]) {
      runs[number]++
    }
    t.ok(
      backup.calls.length > 0 && onPrimary.some(number => number > 4000),
      'the backup took over, and the primary came back'
    )
    t.strictSame(
      runs.flatMap((count, number) => (count === 0 && !failed.includes(number) ? [number] : [])),
      [],
      'every call answered 200 ran'
    )
    if (idempotent) return t.strictSame(failed, [])
    t.strictSame(
      runs.filter(count => count > 1),
      [],
      'no call ran twice'
    )
    t.strictSame(
      failed.filter(number => !atKill.includes(number)),
      [],
      `the ${failed.length} failures were in flight at the kill`
    )
  })
}
