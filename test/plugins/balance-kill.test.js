import { execFileSync, fork } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import http from 'node:http'
import { setImmediate as nextTurn } from 'node:timers/promises'
import t from 'tap'
import { call, freePort, HOST, inParallel, until } from '../helpers/http.js'
import { routerScenario } from '../helpers/routers.js'
import { add } from '../helpers/soap.js'

t.setTimeout(240_000)

/** Holds this process, and so the router, which then meets waiting calls and dead connections at the same moment. */
function blockUntilRefused(url) {
  const script = `(function again() {
    require('net').connect(${new URL(url).port}, '${HOST}', function () { this.destroy(); again() }).on('error', () => {})
  })()`
  execFileSync(process.execPath, ['-e', script])
}

routerScenario(t, 'one of three processes is killed under 5,000 calls', async (t, start) => {
  t.setTimeout(120_000)
  const folder = t.testdir({ a: '', b: '', c: '' })
  const [children, endpoints] = [{}, {}]
  for (const name of 'abc') {
    const port = await freePort()
    const child = fork(new URL('../helpers/numbered-backend.js', import.meta.url), [port, `${folder}/${name}`], {
      execArgv: []
    })
    t.teardown(() => child.kill())
    await once(child, 'message')
    children[name] = child
    endpoints[name] = `http://${HOST}:${port}/`
  }
  const app = await start({ endpoints, routes: [{ to: { balance: ['a', 'b', 'c'] } }], cooldown: 50 })
  const agent = new http.Agent({ keepAlive: true })
  t.teardown(() => agent.destroy())
  const failed = []
  const send = async number => (await call(app.url, add(number), { agent })).status === 200 || failed.push(number)

  // A burst leaves far more idle connections to each backend than the calls after it use.
  await inParallel(500, 100, send)
  let inFlightOnIt
  await inParallel(4500, 16, async i => {
    if (i === 1000) {
      // Stopped first, so that calls gather on it.
      children.b.kill('SIGSTOP')
      await until(() => app.router.status().b.inFlight > 1)
      // At the end of a turn of the event loop, so that the router holds no call that it has read and not yet counted.
      await nextTurn()
      inFlightOnIt = app.router.status().b.inFlight
      children.b.kill('SIGKILL')
      blockUntilRefused(endpoints.b)
    }
    await send(500 + i)
  })

  const ran = Object.fromEntries(
    [...'abc'].map(name => [name, readFileSync(`${folder}/${name}`, 'utf8').split('\n').filter(Boolean).map(Number)])
  )
  const all = Object.values(ran).flat()
  t.equal(new Set(all).size, all.length, 'no call ran twice')
  t.equal(new Set([...all, ...failed]).size, 5000, 'each call ran or failed')
  t.strictSame(
    failed.filter(number => ran.a.includes(number) || ran.c.includes(number)),
    []
  )
  t.ok(failed.length <= inFlightOnIt, `${failed.length} failed, of ${inFlightOnIt} in flight on it`)
  t.strictSame(
    app.lines.filter(line => 'healthy' in line).map(line => line.endpoint),
    ['b']
  )
  t.strictSame(
    Object.values(app.router.status()).map(({ healthy, inFlight }) => [healthy, inFlight]),
    [
      [true, 0],
      [false, 0],
      [true, 0]
    ]
  )
})
