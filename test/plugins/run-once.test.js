// No call runs twice, whatever an endpoint's callbacks do.
import t from 'tap'
import { EndpointError, SoapFault } from 'fastify-soap-kit'
import { scenario } from '../helpers/apps.js'
import { endpointFor, failureOf, never, pair, ping } from '../helpers/endpoints.js'
import { answer, backend, call, deadUrl } from '../helpers/http.js'
import { add, fault11 } from '../helpers/soap.js'

const status =
  (code, delay = 0) =>
  response =>
    setTimeout(() => response.writeHead(code).end('no'), delay)
const notRun = () => {
  throw new EndpointError('SOAP_KIT_ENDPOINT_STATUS', 'made up', { mayHaveRun: false, backendStatus: 503 })
}

/** Each callback that runs after a call has gone out, with a backend that makes it run. */
const lateCallbacks = callback => ({
  afterReply: [{ inspectors: [{ afterReply: callback }] }],
  'onError after a reset': [{ inspectors: [{ onError: callback }] }, response => response.socket.destroy()],
  'onError after a 500': [{ inspectors: [{ onError: callback }] }, status(500)],
  'an outer onError': [{ inspectors: [{ onError: callback }, { afterReply: () => Promise.reject(new Error('x')) }] }],
  isExpired: [{ session: { login() {}, isExpired: callback } }],
  repairReply: [{ repairReply: callback }]
})

scenario(t, 'once a call has gone out, nothing that a callback throws sends it to a backup', async (t, start) => {
  const audit = endpointFor(t, await deadUrl())
  for (const callback of [() => audit.call(ping), notRun]) {
    for (const [name, [options, respond]] of Object.entries(lateCallbacks(callback))) {
      const [primary, backup] = [await backend(t, respond), await backend(t)]
      const { url, update } = await start(pair({ url: primary.url, ...options }, backup.url))
      t.strictSame([(await call(url, add())).status, primary.calls.length, backup.calls.length], [502, 1, 0], name)
      if (respond !== undefined) continue
      update({ routes: [{ to: 'primary', backup: ['backup'], oneWay: true }] })
      t.strictSame(
        [(await call(url, add())).status, primary.calls.length, backup.calls.length],
        [502, 2, 0],
        `${name}, one-way: a backend that answered is not suspected`
      )
    }
  }
})

t.test("mayHaveRun is about the call that rejects, not about a callback's own call", async t => {
  const audit = endpointFor(t, await deadUrl())
  for (const [name, [options, respond]] of Object.entries(lateCallbacks(() => audit.call(ping)))) {
    const { url } = await backend(t, respond)
    const error = await endpointFor(t, { url, ...options })
      .call(ping)
      .catch(error => error)
    t.strictSame(
      [error.code, error.mayHaveRun, error.cause.code],
      ['SOAP_KIT_ENDPOINT_CALLBACK', true, 'SOAP_KIT_ENDPOINT_UNREACHABLE'],
      name
    )
  }
  const tokens = endpointFor(t, (await backend(t, response => response.socket.destroy())).url)
  const service = await backend(t)
  const endpoint = endpointFor(t, { url: service.url, headers: () => tokens.call(ping) })
  t.strictSame([await failureOf(endpoint.call(ping)), service.calls.length], [['RESET', false], 0])
})

scenario(t, 'a call that has not gone out reaches the backup, whatever a callback says of it', async (t, start) => {
  const tokens = endpointFor(t, (await backend(t, response => response.socket.destroy())).url)
  const service = await backend(t)
  const throwing = error => ({ inspectors: [{ onError: () => Promise.reject(error) }] })
  for (const primary of [
    { url: service.url, headers: () => tokens.call(ping) },
    { url: await deadUrl(), inspectors: [{ onError: () => tokens.call(ping) }] },
    { url: await deadUrl(), ...throwing(new SoapFault({ code: 'Receiver', reason: 'audit refused' })) },
    { url: await deadUrl(), ...throwing(Object.create(null)) },
    { url: (await backend(t, status(503))).url, ...throwing(new Error('audit is down')) }
  ]) {
    const backup = await backend(t)
    const { url } = await start(pair(primary, backup.url))
    t.strictSame([(await call(url, add())).status, backup.calls.length], [200, 1])
  }
  t.equal(service.calls.length, 0)
})

scenario(t, 'what is thrown while a session repeats a call does not send it to a backup', async (t, start) => {
  const audit = endpointFor(t, await deadUrl())
  const secondTime = () => {
    let runs = 0
    return () => (++runs === 2 ? audit.call(ping) : undefined)
  }
  const isExpired = ({ fault }) => fault !== null
  for (const options of [
    { session: { login: secondTime(), isExpired } },
    { session: { login() {}, isExpired }, headers: secondTime() },
    { session: { login() {}, isExpired }, inspectors: [{ beforeSend: secondTime() }] }
  ]) {
    const primary = await backend(t, response => answer(response, fault11('Client', 'expired'), 500))
    const backup = await backend(t)
    const { url } = await start(pair({ url: primary.url, ...options }, backup.url))
    t.strictSame([(await call(url, add())).status, primary.calls.length, backup.calls.length], [502, 1, 0])
  }
})

scenario(t, 'a branch of a multicast that has run is not repeated on the backup', async (t, start) => {
  const [a, b, spare] = [await backend(t), await backend(t), await backend(t)]
  const { url } = await start({
    contentRouter: {
      path: '/',
      endpoints: {
        a: { url: a.url, inspectors: [{ afterReply: notRun }] },
        b: { url: b.url, timeout: 1000, inspectors: [{ afterReply: never }] },
        spare: spare.url
      },
      routes: [{ to: ['a', 'b'], backup: ['spare'], oneWay: true }]
    }
  })
  t.strictSame([(await call(url, add())).status, a.calls.length, b.calls.length, spare.calls.length], [502, 1, 1, 0])
})

scenario(t, 'a 503 that takes over a second counts as a timeout', async (t, start) => {
  const primary = await backend(t, status(503, 1100))
  const outcome = async (route, options) => {
    const backup = await backend(t)
    const { url } = await start(pair({ url: primary.url, ...options }, backup.url, route))
    return [(await call(url, add())).status, backup.calls.length]
  }
  t.strictSame(
    await Promise.all([
      outcome(),
      outcome({}, { failoverOn: [503] }),
      outcome({ idempotent: true }),
      outcome({ backup: [] }),
      failureOf(endpointFor(t, primary.url).call(ping))
    ]),
    [
      [504, 0],
      [504, 0],
      [200, 1],
      [503, 0],
      ['TIMEOUT', true]
    ]
  )
})

scenario(t, 'failoverOn names the statuses that mean "not run"', async (t, start) => {
  const fault = response => answer(response, fault11('Server', 'x'.repeat(100_000)), 500)
  for (const [failoverOn, respond, route, expected] of [
    [[], status(503), {}, [503, 0]],
    [[], status(404), {}, [502, 0]],
    [[], status(503), { idempotent: true }, [200, 1]],
    [[429], status(429), {}, [200, 1]],
    [[429], status(503), {}, [503, 0]],
    [[502], status(502), {}, [200, 1]],
    [[500], fault, {}, [500, 0]],
    [undefined, status(429), { idempotent: true }, [429, 0]]
  ]) {
    const backup = await backend(t)
    const { url } = await start(pair({ url: (await backend(t, respond)).url, failoverOn }, backup.url, route))
    t.strictSame([(await call(url, add())).status, backup.calls.length], expected)
  }
  const { url } = await backend(t, status(503))
  t.strictSame(await failureOf(endpointFor(t, { url, failoverOn: [] }).call(ping)), ['STATUS', true])
})
