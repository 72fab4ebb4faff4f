import Fastify from 'fastify'
import t from 'tap'
import { messageLog, soapService, xml } from 'fastify-soap-kit'
import { fastifyApp, scenario, serve } from '../helpers/apps.js'
import { endpointFor } from '../helpers/endpoints.js'
import { answer, backend, call, deadUrl, post, until } from '../helpers/http.js'
import { add, CALC, calculator, CALCULATOR_WSDL, envelope, multipart } from '../helpers/soap.js'

const JSON_TYPE = { 'content-type': 'application/json' }
const pick = (records, ...names) => records.map(record => names.map(name => record[name]))

function collecting(options) {
  const records = []
  return {
    messageLog: { sink: batch => void records.push(...batch), ...options },
    records: count => until(() => records.length >= count).then(() => records)
  }
}

t.test('it warns once if no record would be seen', async t => {
  const warningsOf = async (logger, options, route) => {
    const lines = []
    const emitted = t.capture(process, 'emitWarning')
    const stream = { write: line => lines.push(JSON.parse(line)) }
    const app = Fastify({ logger: logger && { ...logger, stream } })
    await app.register(messageLog, options)
    await app.register(soapService, { path: '/s', operations: calculator, ...route })
    const atStart = emitted.calls.length + lines.length
    const request = { method: 'POST', url: '/s', headers: { 'content-type': 'text/xml' }, body: envelope(add()) }
    await Promise.all([app.inject(request), app.inject(request)])
    await app.close()
    const logged = lines.filter(line => line.level === 40).map(line => line.msg)
    const all = [...emitted.calls.map(({ args }) => args[0]), ...logged]
    return [atStart, ...all.map(warning => /^messageLog writes nothing, because (.*?)\./.exec(warning)[1])]
  }
  t.same(await warningsOf(false, {}), [1, "Fastify's logger is off"])
  t.same(await warningsOf({ level: 'warn' }, {}), [1, `the logger's level is "warn"`])
  t.same(await warningsOf({ level: 'silent' }, {}), [1, `the logger's level is "silent"`])
  t.same(await warningsOf({ level: 'info' }, {}, { logLevel: 'error' }), [0, `the logger's level is "error"`])
  t.same(await warningsOf({ level: 'debug' }, {}), [0])
  t.same(await warningsOf(false, { sink() {} }), [0])
})

scenario(t, "records have the backend's URL, the route, the caller's address and the principal", async (t, start) => {
  const { messageLog, records } = collecting()
  const [dead, spare] = [await deadUrl(), await backend(t)]
  const { url } = await start({
    messageLog,
    soapAuth: {
      from: ['basic'],
      verify: ({ username: name, passwordMatches }) => passwordMatches('right') && { name }
    },
    contentRouter: {
      path: '/r',
      endpoints: { main: dead, spare: `${spare.url}?apiKey=hunter2&v=1` },
      routes: [{ name: 'sums', to: 'main', backup: ['spare'] }]
    }
  })
  for (const password of ['right', 'wrong']) {
    await call(`${url}/r`, add(), { headers: { authorization: `Basic ${btoa(`ann:${password}`)}` } })
  }
  const masked = `${spare.url}?apiKey=***&v=1`
  t.same(pick(await records(4), 'direction', 'backendUrl', 'route', 'remoteAddress', 'principal'), [
    ['outbound', dead, 'sums', '127.0.0.1', 'ann'],
    ['outbound', masked, 'sums', '127.0.0.1', 'ann'],
    ['inbound', masked, 'sums', '127.0.0.1', 'ann'],
    ['inbound', null, null, '127.0.0.1', null]
  ])
})

t.test("the caller's address is a proxy's word only if the app trusts it", async t => {
  for (const [trustProxy, expected] of [
    [true, '192.0.2.7'],
    [false, '127.0.0.1']
  ]) {
    const { messageLog: options, records } = collecting()
    const app = fastifyApp(t, { trustProxy })
    await app.register(messageLog, options)
    await call(await serve(app), add(), { headers: { 'x-forwarded-for': '192.0.2.7' } })
    t.same(pick(await records(1), 'remoteAddress'), [[expected]])
  }
})

scenario(t, 'calls outside a request are logged if that is asked for, until the app closes', async (t, start) => {
  const main = await backend(t)
  const endpoint = endpointFor(t, { url: main.url, hmac: { secret: 'a'.repeat(32), scheme: { header: 'X-Seal' } } })
  const [asking, plain] = [collecting({ outsideRequests: true }), collecting()]
  const apps = [await start({ messageLog: asking.messageLog }), await start({ messageLog: plain.messageLog })]
  await endpoint.call(xml`<Nightly><Password>hunter2</Password></Nightly>`, { tenant: 'acme' })
  for (const app of apps) await app.close()
  await endpoint.call(xml`<Late/>`)
  const records = await asking.records(1)
  t.same(pick(records, 'direction', 'operation', 'tenant', 'url', 'backendUrl', 'requestId', 'remoteAddress'), [
    ['outbound', 'Nightly', 'acme', '', main.url, records[0].id, null]
  ])
  t.notMatch(records[0].request.body, /hunter2/)
  t.equal(records[0].request.headers['x-seal'], '***')
  t.same(await plain.records(0), [])
})

scenario(t, "a JSON gateway's requests are recorded, with their JSON if that is asked for", async (t, start) => {
  const main = await backend(t, response =>
    answer(response, envelope(`<AddResponse xmlns="${CALC}"><result>5</result></AddResponse>`))
  )
  for (const json of [true, false]) {
    const { messageLog, records } = collecting({ json, redact: ['b'] })
    const { url } = await start({
      messageLog,
      jsonGateway: { path: '/api', wsdl: CALCULATOR_WSDL, endpoint: main.url }
    })
    await post(`${url}/api/Add`, '{"a": 2, "b": 3}', JSON_TYPE)
    await post(`${url}/api/Add`, '{"a": 2, \'b\': 3}', JSON_TYPE)
    const [, answered, refused] = await records(3)
    t.same(pick([answered, refused], 'operation', 'status'), [
      ['Add', 200],
      ['Add', 400]
    ])
    t.same(
      [answered.request.body, answered.reply.body, refused.request.body],
      json ? ['{"a":2,"b":"***"}', '{"result":5}', '{"a":2,***'] : ['', '', '']
    )
  }
})

scenario(t, "the JSON of the app's own routes is masked, and reaches them whole", async (t, start) => {
  const { messageLog, records } = collecting({ json: true, maxBytes: 100 })
  const own = ({ body }) => ({ length: body.password.length, token: 'hunter2', filler: 'x '.repeat(9000) })
  const { url } = await start({ messageLog }, { own })
  const body = '{"user":"ann","password":"hunter2"}'
  await post(`${url}/own`, body, JSON_TYPE)
  const [{ request, reply }] = await records(1)
  t.match(request, { size: body.length, truncated: false })
  t.equal(request.body, '{"user":"ann","password":"***"}')
  t.same([reply.body, reply.truncated], ['{"length":7,"token":"***","filler":***', true])
})

scenario(t, 'the size of a streamed request counts its attachments', async (t, start) => {
  const { messageLog, records } = collecting()
  const endpoints = { main: (await backend(t)).url }
  const { url } = await start({
    messageLog,
    contentRouter: { path: '/r', streamAttachments: true, endpoints, routes: [{ to: 'main' }] }
  })
  const { body, headers } = multipart(envelope(add()), { file: Buffer.alloc(500_000) })
  await post(`${url}/r`, body, headers)
  t.same(
    (await records(2)).map(({ request }) => request.size),
    [body.length, body.length]
  )
})
