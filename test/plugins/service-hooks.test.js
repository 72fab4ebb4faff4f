import t from 'tap'
import { soapService } from 'fastify-soap-kit'
import { fastifyApp, scenario, serve } from '../helpers/apps.js'
import { call, until } from '../helpers/http.js'
import { add, calculator, CALCULATOR_WSDL, faultOf } from '../helpers/soap.js'

const refuse = () => {
  throw new Error('a getter threw')
}
const circular = {}
circular.self = circular
const revoked = Proxy.revocable({}, {})
revoked.revoke()

const ODD_VALUES = [
  undefined,
  null,
  Symbol('odd'),
  1n,
  Object.create(null),
  circular,
  revoked.proxy,
  new Proxy({}, { get: refuse, ownKeys: refuse, getPrototypeOf: refuse }),
  Object.defineProperties(new Error(), {
    stack: { get: refuse },
    message: { get: refuse },
    code: { get: refuse, enumerable: true }
  })
]

/** Options in which `misbehave` is each of the service's callbacks in turn, with the status that should follow. */
const placements = misbehave => ({
  handler: [{ operations: { Add: misbehave } }, 500],
  beforeCall: [{ beforeCall: misbehave }, 500],
  afterCall: [{ afterCall: misbehave }, 500],
  mapError: [{ operations: { Add: refuse }, mapError: misbehave }, 500],
  create: [{ instance: { create: misbehave } }, 500],
  release: [{ instance: { create() {}, release: misbehave } }, 200]
})

const services = (places, more) =>
  Object.entries(places).map(([name, [options]]) => ({
    path: `/${name}`,
    wsdl: CALCULATOR_WSDL,
    operations: calculator,
    ...options,
    ...more
  }))

const outcomeOf = reply => (reply.status === 200 ? 200 : faultOf(reply).status)

scenario(t, 'whatever a callback throws, the caller gets an answer', async (t, start) => {
  let thrown
  const places = placements(() => {
    throw thrown
  })
  const { url } = await start({ soapService: services(places) })
  for (const [name, [, status]] of Object.entries(places)) {
    const outcomes = []
    for (thrown of ODD_VALUES) outcomes.push(outcomeOf(await call(`${url}/${name}`, add())))
    t.strictSame(outcomes, Array(ODD_VALUES.length).fill(status), name)
  }
})

scenario(t, 'a hook that hangs is given up', async (t, start) => {
  const places = placements(() => new Promise(() => {}))
  delete places.handler
  const { url, lines } = await start({ soapService: services(places, { hookTimeout: 20 }) })
  for (const [name, [, status]] of Object.entries(places)) {
    const hasRun = name !== 'create' && name !== 'beforeCall'
    t.equal(outcomeOf(await call(`${url}/${name}`, add())), hasRun ? status : 503, name)
    t.equal(lines.filter(line => line.err?.message.includes(`${name} did not finish within 20 ms`)).length, 1)
  }
})

scenario(t, 'a handler has no time limit, and an instance that comes late is released', async (t, start) => {
  const released = []
  let finish
  const { url } = await start({
    soapService: [
      {
        path: '/late',
        hookTimeout: 1,
        operations: calculator,
        instance: { create: () => new Promise(resolve => (finish = resolve)), release: each => released.push(each) }
      },
      { path: '/slow', hookTimeout: 1, operations: { Add: () => new Promise(resolve => setTimeout(resolve, 50)) } }
    ]
  })
  t.equal((await call(`${url}/slow`, add())).status, 200)
  t.equal((await call(`${url}/late`, add())).status, 503)
  finish('connection')
  await until(() => released.length > 0)
  t.strictSame(released, ['connection'])
})

t.test('a hung hook does not keep the app from closing', async t => {
  const app = fastifyApp(t, { forceCloseConnections: false })
  let isHung = false
  await app.register(soapService, {
    path: '/',
    operations: calculator,
    hookTimeout: 200,
    beforeCall: () => new Promise(() => (isHung = true))
  })
  const reply = call(await serve(app), add())
  await until(() => isHung)
  await app.close()
  t.equal(faultOf(await reply).subcode, 'Unavailable')
})
