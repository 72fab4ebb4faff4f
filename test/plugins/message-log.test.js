import { setTimeout as sleep } from 'node:timers/promises'
import { gzipSync } from 'node:zlib'
import t from 'tap'
import { currentTenant, soapEndpoint, xml } from 'fastify-soap-kit'
import { Redactor } from '../../dist/lib/security/redact.js'
import { scenario } from '../helpers/apps.js'
import { answer, backend, call, deadUrl, post, until } from '../helpers/http.js'
import { add, calculator, echo, envelope, multipart } from '../helpers/soap.js'

const recordsIn = lines => lines.filter(line => line.soap).map(line => line.soap)
const soapService = { path: '/', operations: calculator }

scenario(t, 'each exchange has one record, inbound and outbound', async (t, start) => {
  const service = await backend(t, response => answer(response, envelope(`<Big>${'é'.repeat(100_000)}</Big>`)))
  const endpoint = soapEndpoint(service.url)
  t.teardown(() => endpoint.close())
  const { url, lines } = await start({
    messageLog: { maxBytes: 300 },
    tenantContext: { from: { httpHeader: 'x-tenant' } },
    contentRouter: {
      path: '/',
      endpoints: { dead: await deadUrl(), live: service.url },
      routes: [{ to: 'dead', backup: ['live'] }]
    },
    soapService: { path: '/service', operations: { Add: async () => void (await endpoint.call(xml`<Inner/>`)) } }
  })
  const headers = { 'x-tenant': 'acme' }
  const reply = await call(url, add(), { headers })
  await until(() => recordsIn(lines).length === 3)
  const records = recordsIn(lines.splice(0)).sort((a, b) => a.direction.localeCompare(b.direction))
  const common = {
    requestId: records[0].requestId,
    tenant: 'acme',
    operation: 'Add',
    duration: Number,
    request: { body: envelope(add()), truncated: false }
  }
  t.match(records, [
    {
      ...common,
      direction: 'inbound',
      endpoint: 'live',
      status: 200,
      error: null,
      reply: { size: reply.bytes.length, truncated: true, body: /<Big>é+$/ }
    },
    {
      ...common,
      direction: 'outbound',
      endpoint: 'dead',
      status: null,
      reply: null,
      error: { code: 'SOAP_KIT_ENDPOINT_UNREACHABLE' }
    },
    { ...common, direction: 'outbound', endpoint: 'live', status: 200, reply: { size: reply.bytes.length } }
  ])
  t.ok(Buffer.byteLength(records[0].reply.body) <= 300)

  await call(`${url}/service`, add(), { headers })
  await call(url, add())
  await until(() => recordsIn(lines).length === 3)
  t.match(recordsIn(lines), [
    { direction: 'outbound', operation: 'Inner', endpoint: service.url },
    { direction: 'inbound', status: 200 },
    { status: 500, error: { code: 'MissingTenant' } }
  ])
})

scenario(t, 'no secret reaches the log, even from a message that does not parse', async (t, start) => {
  const service = await backend(t, response =>
    answer(response, gzipSync(envelope('<R><SessionId>SECRET</SessionId></R>')), 200, {
      'set-cookie': 'a=SECRET',
      'content-encoding': 'gzip'
    })
  )
  const { url, lines } = await start({
    messageLog: { redact: ['CardNumber', 'X-Private'] },
    soapAction: {},
    soapAuth: { from: ['basic', { soapHeader: 'Badge' }], verify: () => ({ name: 'a' }) },
    contentRouter: {
      path: '/',
      endpoints: { a: { url: service.url, basicAuth: { username: 'a', password: 'SECRET' } } },
      routes: [{ to: 'a' }]
    }
  })
  const headers = {
    authorization: 'Basic YTpi',
    cookie: 'SECRET',
    signature: 'SECRET',
    'x-api-key': 'SECRET',
    'x-private': 'SECRET'
  }
  const whole = envelope(
    '<Op token="SECRET"><p:Password xmlns:p="urn:p">SECRET</p:Password><CardNumber>SECRET</CardNumber><Shown>visible</Shown></Op>',
    { header: '<Badge>SECRET</Badge>' }
  )
  const forms = [
    [whole],
    [`${whole}<`],
    [whole.slice(0, whole.indexOf('</p:Password>'))],
    [Buffer.from(`\uFEFF${whole}<`, 'utf16le')],
    [gzipSync(`${whole}<`), { 'content-encoding': 'gzip' }],
    Object.values(multipart(whole, { file: 'SECRET' })),
    [whole.replace('SECRET</p', 'SEC&SECRET</p')]
  ]
  for (const [body, more] of forms) await post(url, body, { ...headers, ...more })
  await until(() => recordsIn(lines).filter(record => record.direction === 'inbound').length === forms.length)
  t.notMatch(JSON.stringify(lines).replaceAll('\\u0000', ''), /SECRET|YTp/)
  t.equal(recordsIn(lines).filter(record => record.request.body.includes('visible')).length, 8)
})

t.test('masking copes with broken and unusual markup', async t => {
  const redactor = new Redactor([])
  for (const text of [
    '<Password><![CDATA[</Password>SECRET]]></Password>',
    '<Password><Password>a</Password>SECRET</Password>',
    '<Password>SECRET</Passwort><b>SECRET</b>',
    '<Password a=">">SECRET</Password>',
    '<a>Password>SECRET</Password>',
    '<Password/>SECRET</Password>',
    '<Password SECRET</Password>',
    '&lt;Password&gt;SECRET&lt;/Password&gt;',
    '<a password=SECRET>',
    "<a pwd='SECRET",
    '<P name="password">SECRET</P>',
    '<c>Server=x;Password=SECRET;</c>',
    '<j>{"token": "SECRET"}</j>',
    '<!-- <Password>SECRET</Password> -->',
    '<P value="SECRET" name="password"/>',
    '<p><key>password</key><value>SECRET</value></p>'
  ]) {
    t.notMatch(redactor.xml(text), 'SECRET', text)
  }
  t.equal(
    redactor.xml('<a><Token/><Author>b</Author><Pwd>c</Pwd>d</a>'),
    '<a><Token/><Author>b</Author><Pwd>***</Pwd>d</a>'
  )
  t.equal(redactor.url('/a?b=1&api_key=SECRET'), '/a?b=1&api_key=***')
})

scenario(t, 'a sink gets batches, and the rest on close', async (t, start) => {
  const batches = []
  const { url, close } = await start({
    messageLog: { sink: records => sleep(30).then(() => batches.push(records)), queue: { batchSize: 8 } },
    soapService
  })
  await Promise.all(Array.from({ length: 30 }, (_, i) => call(url, echo(`line\n${i}`))))
  await close()
  t.equal(new Set(batches.flat().map(record => record.request.body)).size, 30)
  t.ok(batches.length < 30 && batches.every(batch => batch.length <= 8))
})

scenario(t, 'a stuck or failing sink stalls nothing, and what it drops is counted', async (t, start) => {
  for (const sink of [() => new Promise(() => {}), () => Promise.reject(new Error('down'))]) {
    const printed = t.capture(console, 'error')
    const { url, close, lines } = await start({
      messageLog: { sink, queue: { max: 3, closeTimeout: 100 } },
      soapService
    })
    for (let i = 0; i < 20; i++) await call(url, add())
    await close()
    const reports = [...lines, ...printed.args().map(([line]) => JSON.parse(line))].filter(line => line.dropped)
    t.equal(
      reports.reduce((sum, line) => sum + line.dropped, 0),
      20
    )
  }
})

scenario(t, 'with whenFull: "wait", traffic waits and nothing is dropped', async (t, start) => {
  let open
  const gate = new Promise(resolve => {
    open = resolve
  })
  const records = []
  const { url, close } = await start({
    messageLog: {
      sink: batch => gate.then(() => records.push(...batch)),
      queue: { max: 2, batchSize: 1, whenFull: 'wait' }
    },
    soapService
  })
  let answered = 0
  const traffic = (async () => {
    for (; answered < 10; answered++) await call(url, add())
  })()
  await until(() => answered === 3)
  await sleep(100)
  t.equal(answered, 3)
  open()
  await traffic
  await close()
  t.equal(records.length, 10)
})

scenario(t, 'a sink runs for no tenant, and gets no name longer than 1024 characters', async (t, start) => {
  const seen = []
  const { url, close } = await start({
    messageLog: { sink: ([{ tenant, operation }]) => seen.push({ current: currentTenant(), tenant, operation }) },
    tenantContext: { from: { httpHeader: 'x-tenant' } }
  })
  await call(`${url}/own`, `<${'a'.repeat(100_000)}/>`, { headers: { 'x-tenant': 'acme' } })
  await close()
  t.strictSame(seen, [{ current: null, tenant: 'acme', operation: `${'a'.repeat(1024)}...` }])
})
