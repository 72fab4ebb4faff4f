import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import t from 'tap'
import { contentRouter, soapAction, soapService } from 'fastify-soap-kit'
import { fastifyApp, serve } from '../helpers/apps.js'
import { call, freePort, HOST, request, requireLoopback } from '../helpers/http.js'
import { launch } from '../helpers/processes.js'
import { add, calculator, CALCULATOR_WSDL, faultOf, fixture, parse, wsa } from '../helpers/soap.js'

const peer = name => `${import.meta.dirname}/peers/${name}`
const run = async (command, ...args) => (await promisify(execFile)(command, args)).stdout
const zeep = async (url, port, operation, args) =>
  JSON.parse(
    await run(
      '/usr/bin/python3',
      peer('client.py'),
      requireLoopback(`${url}?wsdl`),
      port,
      operation,
      JSON.stringify(args)
    )
  )
const php = async (url, version, operation, args) =>
  JSON.parse(
    await run('php', peer('client.php'), requireLoopback(`${url}?wsdl`), version, operation, JSON.stringify(args))
  )

const program = `${t.testdir()}/Calculator.exe`
await run('mcs', '-r:System.ServiceModel', '-r:System.Runtime.Serialization', `-out:${program}`, peer('Calculator.cs'))

t.test('real clients reach a Mono WCF service through the gateway', async t => {
  const port = await freePort()
  const wcf = `http://${HOST}:${port}/calc`
  await launch(t, 'mono', [program, 'serve', wcf], /listening/)
  // Mono listens on every interface unless its binding compares host names exactly.
  t.strictSame(
    (await run('ss', '-Hltn', `sport = :${port}`)).match(/\S+:\d+/g),
    [`${HOST}:${port}`],
    'the service is on loopback alone'
  )

  const app = fastifyApp(t)
  await app.register(soapAction, { wsdl: CALCULATOR_WSDL })
  await app.register(contentRouter, {
    path: '/calc',
    wsdl: CALCULATOR_WSDL,
    endpoints: { wcf: { url: wcf, soapVersion: '1.1', addressing: 'none' } },
    routes: [{ to: 'wcf' }]
  })
  const url = `${await serve(app)}/calc`

  t.match(
    faultOf(await call(wcf, add())).subcode,
    'ActionNotSupported',
    'without an action, the service itself refuses'
  )
  await t.rejects(run('mono', program, 'call', wcf))
  t.equal((await run('mono', program, 'call', url)).trim(), '5', 'a WCF client with no action')
  t.equal(await zeep(url, 'CalculatorEmptyAction', 'Add', { a: 2, b: 3 }), 5, 'zeep with no action')
  t.equal(
    parse((await call(url, add(), { version: '1.2', header: wsa('To', url) })).text).text('result'),
    '5',
    'SOAP 1.2 with addressing'
  )

  t.equal(await zeep(url, 'CalculatorSoap12', 'Divide', { a: 6, b: 3 }), 2)
  t.strictSame(
    await zeep(url, 'CalculatorSoap12', 'Divide', { a: 1, b: 0 }),
    { fault: 'Division by zero' },
    'zeep in SOAP 1.2 reads the 1.1 fault'
  )
  t.strictSame(await php(url, '1.2', 'Divide', { a: 1, b: 0 }), { fault: 'Division by zero' }, 'and so does PHP')
})

t.test("zeep and PHP build a client from the gateway's ?wsdl alone", async t => {
  const shop = { wsdl: fixture('shop/shop.wsdl'), operations: { Place: ({ args }) => ({ ...args, id: args.id + 1n }) } }
  const inner = await serve(await fastifyApp(t).register(soapService, { path: '/hidden', ...shop }))
  const app = fastifyApp(t)
  await app.register(soapService, { path: '/local', ...shop })
  await app.register(soapService, { path: '/calc', wsdl: CALCULATOR_WSDL, operations: calculator })
  await app.register(contentRouter, {
    path: '/routed',
    wsdl: { endpoint: 'shop' },
    endpoints: { shop: `${inner}/hidden` },
    routes: [{ to: 'shop' }]
  })
  const origin = await serve(app)

  for (const url of [`${origin}/local`, `${origin}/routed`]) {
    for (const query of ['wsdl', 'xsd=xsd1', 'xsd=xsd2']) {
      const { status, text } = await request(`${url}?${query}`)
      t.strictSame(
        [status, (text.match(/127\.0\.0\.1:\d+/g) ?? []).filter(host => host !== new URL(origin).host)],
        [200, []],
        `${query} names the gateway alone`
      )
    }
    const order = { id: 41, paid: true, party: { name: 'Zoë' } }
    t.match(await zeep(url, '', 'Place', { ...order, _value_1: [] }), { ...order, id: 42 })
    t.match(await php(url, '1.1', 'Place', order), { ...order, id: 42 })
  }
  t.strictSame(await php(`${origin}/calc`, '1.2', 'Add', { a: 2, b: 3 }), { result: 5 })
  t.equal((await run('mono', program, 'call', `${origin}/calc`)).trim(), '5')
})
