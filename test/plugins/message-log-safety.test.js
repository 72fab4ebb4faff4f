import t from 'tap'
import { SoapFault } from 'fastify-soap-kit'
import { scenario } from '../helpers/apps.js'
import { answer, backend, call, until } from '../helpers/http.js'
import { add, calculator, envelope, faultOf, wsa } from '../helpers/soap.js'

t.setTimeout(300_000)

const soapService = { path: '/', operations: calculator }
const hang = () => new Promise(() => {})

async function recordsOf(lines, count) {
  const records = () => lines.filter(line => line.soap).map(line => line.soap)
  await until(() => records().length >= count)
  const found = records()
  lines.length = 0
  return found
}

scenario(t, 'keys are masked, and names that only look secret are shown', async (t, start) => {
  const { url, lines } = await start({ messageLog: {} })
  const body = secret =>
    `<ChangePassword><key>${secret}</key><Secretary>bo</Secretary><SignatureRequired>true</SignatureRequired><New>${secret}</New></ChangePassword>`
  await call(`${url}/own?key=SECRET&keyword=a&%6Bey=SECRET`, body('SECRET'), { headers: { 'x-auth-key': 'SECRET' } })
  const [{ url: logged, request }] = await recordsOf(lines, 1)
  t.same(
    [logged, request.headers['x-auth-key'], request.body],
    ['/own?key=***&keyword=a&%6Bey=***', '***', envelope(body('***'))]
  )
})

scenario(t, 'unmask shows a name everywhere, unless it is in redact or a guard reads it', async (t, start) => {
  const { url, lines } = await start({
    messageLog: { unmask: ['page_token', 'Region', 'Pin', 'ApiKey'], redact: ['Pin'] },
    soapAuth: { from: [{ soapHeader: 'ApiKey' }], verify: () => ({ name: 'a' }) }
  })
  const body = secret =>
    `<List pageToken="1"><PageToken>2</PageToken><Pin>${secret}</Pin><Credentials><Region>3</Region></Credentials></List>`
  await call(`${url}/own?pageToken=4`, body('SECRET'), {
    header: '<ApiKey>SECRET</ApiKey>',
    headers: { 'page-token': '5' }
  })
  const [{ url: logged, request }] = await recordsOf(lines, 1)
  t.same(
    [logged, request.headers['page-token'], request.body],
    ['/own?pageToken=4', '5', envelope(body('***'), { header: '<ApiKey>***</ApiKey>' })]
  )
})

scenario(t, "a backend's reply that is not SOAP has its masked body in the log", async (t, start) => {
  let reply
  const service = await backend(t, response => answer(response, ...reply))
  const { url, lines } = await start({
    messageLog: {},
    contentRouter: {
      path: '/',
      endpoints: { streamed: service.url, read: { url: service.url, soapVersion: '1.2' } },
      routes: ['streamed', 'read'].map(to => ({ when: { httpHeader: 'x-to', equals: to }, to }))
    }
  })
  const page = '<!DOCTYPE html><html><form><input name="token" value="SECRET"><p>Please sign in</p></form></html>'
  for (const [body, status, type, logged = body.replace('SECRET', '***')] of [
    [page, 200, 'text/html'],
    [page, 401, 'text/html'],
    [page, 503, 'text/html'],
    ['Warning: no database <b>pwd=SECRET</b>', 200, 'text/html'],
    [envelope('<R>&#x1E;<Token>SECRET</Token></R>'), 200, 'text/xml'],
    ['Fatal error, password=SECRET', 200, 'text/xml'],
    ['{"error": "no such user", "token": "SECRET"}', 500, 'application/json'],
    ['Your code is SECRET', 200, 'text/plain', ''],
    ['SECRET', 200, 'text/xml', '']
  ]) {
    for (const to of ['streamed', 'read']) {
      reply = [body, status, { 'content-type': type }]
      await call(url, add(), { headers: { 'x-to': to } })
      const records = await recordsOf(lines, 2)
      t.equal(records.find(record => record.direction === 'outbound').reply.body, logged, `${to} ${status} ${type}`)
      t.notMatch(JSON.stringify(records), 'SECRET')
    }
  }
})

function awkwardValues() {
  const circular = {}
  circular.code = circular
  const { proxy, revoke } = Proxy.revocable({}, {})
  revoke()
  const unreadable = {
    get() {
      throw new Error('unreadable')
    }
  }
  return [
    Object.create(null),
    circular,
    proxy,
    Symbol('thrown'),
    { code: 1n },
    Object.defineProperties(new Error(), { code: unreadable, message: unreadable }),
    new SoapFault({ code: 'Receiver', reason: 'x', cause: Object.create(null) })
  ]
}

scenario(t, 'whatever a handler throws, its request has a record that JSON can hold', async (t, start) => {
  let thrown
  const records = []
  const { url, close } = await start({
    messageLog: { sink: batch => records.push(...JSON.parse(JSON.stringify(batch))) },
    soapService: {
      path: '/',
      operations: {
        Add() {
          throw thrown
        }
      }
    }
  })
  const values = awkwardValues()
  for (thrown of values) t.equal((await call(url, add())).status, 500)
  await call(url, add(), { header: wsa('MessageID', 'a') + wsa('MessageID', 'b') })
  await close()
  t.same(
    records.map(({ error }) => [typeof error.code, typeof error.message]),
    Array(values.length + 1).fill(['string', 'string'])
  )
})

scenario(t, 'whatever a sink throws, it gets the next batch', async (t, start) => {
  t.capture(console, 'error')
  const values = awkwardValues()
  let batches = 0
  const { url, close } = await start({
    messageLog: {
      sink() {
        throw values[batches++]
      },
      queue: { batchSize: 1 }
    },
    soapService
  })
  for (let i = 0; i < values.length; i++) await call(url, add())
  await close()
  t.equal(batches, values.length)
})

scenario(t, 'a sink that hangs once gets later records', async (t, start) => {
  t.capture(console, 'error')
  const batches = []
  const { url } = await start({
    messageLog: { sink: batch => batches.push(batch) === 1 && hang(), queue: { timeout: 50 } },
    soapService
  })
  for (const count of [1, 2]) {
    await call(url, add())
    await until(() => batches.length === count)
  }
  t.same(
    batches.map(batch => batch.length),
    [1, 1]
  )
})

scenario(t, 'behind a hung sink, a request that is held back gets 503 and is not run', async (t, start) => {
  t.capture(console, 'error')
  let ran = 0
  const { url } = await start({
    messageLog: { sink: hang, queue: { max: 1, batchSize: 1, whenFull: 'wait', timeout: 300, closeTimeout: 0 } },
    soapService: { path: '/', operations: { Add: () => void ran++ } }
  })
  const burst = () => Promise.all(Array.from({ length: 20 }, () => call(url, add())))
  const replies = []
  while (!replies.some(reply => reply.status === 503)) replies.push(...(await burst()))
  t.match(faultOf(replies.find(reply => reply.status === 503)), { code: 'Receiver', reason: /too busy/ })
  t.equal(ran, replies.filter(reply => reply.status !== 503).length)
})
