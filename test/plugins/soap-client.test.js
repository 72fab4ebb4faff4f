import { readFileSync } from 'node:fs'
import t from 'tap'
import { soapClient, SoapFault, xml } from 'fastify-soap-kit'
import { FRAMEWORKS, scenario } from '../helpers/apps.js'
import { failureOf } from '../helpers/endpoints.js'
import { answer, backend, call } from '../helpers/http.js'
import {
  add,
  calculator,
  CALCULATOR_WSDL,
  envelope,
  fault11,
  faultOf,
  fixture,
  parse,
  TENANT_HEADER,
  tenantBlock,
  WSA
} from '../helpers/soap.js'

const ACCOUNTS = fixture('accounts.wsdl')
const account = { account: 1 }
const balance = (content = '<amount>1.50</amount>', header) =>
  envelope(`<BalanceResponse xmlns="urn:accounts">${content}</BalanceResponse>`, { header })

async function clientFor(t, options) {
  const client = await soapClient(options)
  t.teardown(() => client.close())
  return client
}

t.test('values go out and come back by the schema, in document and rpc, and a fault has typed data', async t => {
  const wsdl = fixture('shop/shop.wsdl')
  const detail = { Refusal: { code: 7, why: 'a < b' } }
  function Place({ args }) {
    if (args.id === 0n) throw new SoapFault({ code: 'Sender', reason: 'refused', detail })
    return args
  }
  const { url } = await FRAMEWORKS.fastify(t, {
    soapService: [
      { path: '/', wsdl, operations: { Place, Rate: ({ args }) => args } },
      { path: '/rpc', wsdl: fixture('wire/calculator-rpc.wsdl'), operations: { Add: calculator.Add } }
    ]
  })
  const order = {
    id: 2n ** 60n,
    paid: true,
    due: null,
    scan: Buffer.from([0, 255]),
    party: { name: '<Zoë & co>' },
    sku: ['A1', 'B2'],
    count: [1, 2]
  }
  for (const options of [{}, { soapVersion: '1.2' }, { mtom: true }, { charset: 'iso-8859-1' }]) {
    const shop = await clientFor(t, { wsdl, url, ...options })
    t.strictSame(await shop.call('Place', order), order)
    t.strictSame(await shop.call('Rate', { stars: 5, by: { name: 'a', staff: 2 } }), {
      stars: 5,
      by: { name: 'a', staff: 2 }
    })
    const fault = await shop.call('Place', { id: 0 }).catch(error => error)
    t.strictSame([fault instanceof SoapFault, fault.reason, fault.data], [true, 'refused', detail])
  }
  const rpc = await clientFor(t, { wsdl: fixture('wire/calculator-rpc.wsdl'), url: `${url}/rpc` })
  t.strictSame(await rpc.call('Add', { a: 2, b: 3 }), { result: 5 })
})

t.test('the port gives the address, the SOAP version, the action and the addressing', async t => {
  const service = await backend(t, response => answer(response, balance()))
  const wsdl = readFileSync(ACCOUNTS, 'utf8').replaceAll('http://127.0.0.1:1', service.url)
  const seen = async (options, callOptions) => {
    await (await clientFor(t, { wsdl, ...options })).call('Balance', account, callOptions)
    const { url, headers, text } = service.calls.pop()
    const action = headers.soapaction ?? /action=(.*)/.exec(headers['content-type'])?.[1]
    return [
      url,
      parse(text).version,
      action,
      ...['Action', 'To'].flatMap(name =>
        parse(text)
          .all(name, WSA)
          .map(block => block.textContent)
      )
    ]
  }
  const addressed = ['/svc/ws', '1.2', '"urn:accounts:stated"', 'urn:accounts:stated', `${service.url}/ws`]
  t.strictSame(await seen({}), ['/svc/basic', '1.1', '"urn:accounts/Balance"'])
  t.strictSame(await seen({}, { action: 'urn:own' }), ['/svc/basic', '1.1', '"urn:own"'])
  for (const options of [{ port: 'Ws' }, { soapVersion: '1.2' }, { url: `${service.url}/ws` }]) {
    t.strictSame(await seen(options), addressed)
  }
  t.strictSame(await seen({ port: 'Ws', addressing: 'none' }), ['/svc/ws', '1.2', undefined])
})

t.test('a mistake in the options is a TypeError that says what to do', async t => {
  for (const [options, message] of [
    [{ wsdl: undefined }, /soapClient.wsdl: expected/],
    [{ port: 'Tcp' }, /port: expected the name of an HTTP port or of a binding \(Basic, Ws, Addressed, Search\)/],
    [{ port: 'Search' }, /url: expected a URL, because the WSDL gives "Search" no http or https address/],
    [{ headerParts: { Sesion: {} } }, /headerParts: no operation has a header part "Sesion"/],
    [{ timout: 1 }, /unknown option "timout"/]
  ]) {
    await t.rejects(soapClient({ wsdl: ACCOUNTS, ...options }), { name: 'TypeError', message })
  }
})

t.test('a wrong argument is a TypeError with its path, and nothing is sent, not even a login', async t => {
  const service = await backend(t)
  const session = { login: ({ call }) => call(xml`<Login/>`), isExpired: () => false }
  const shop = await clientFor(t, { wsdl: fixture('shop/shop.wsdl'), url: service.url, session })
  const accounts = await clientFor(t, { wsdl: ACCOUNTS, url: service.url })
  for (const [pending, message] of [
    [
      () => shop.call('Place', { id: 1, sku: ['A1', 'B2'], count: [1, 0.5] }),
      /^Place: args.count\[1\]: expected xs:unsignedByte/
    ],
    [() => shop.call('Place', { id: 1, party: { name: 'a', nmae: 'b' } }), /args.party.nmae: is not in the schema/],
    [() => shop.call('Place'), /args.id: is required/],
    [() => shop.call('Place', 'text'), /^Place: args/],
    [() => shop.call('constructor'), /no operation "constructor"; it has Place, Rate/],
    [() => accounts.call('Find', { id: 1 }), /not in the port "Basic"; make a client with port: 'Search'/],
    [
      () => accounts.call('Balance', account, { headerParts: { Quota: {} } }),
      /headerParts.Quota: is not in the schema/
    ],
    [() => accounts.call('Balance', account, { header: {} }), /unknown option "header"/]
  ]) {
    await t.rejects(pending(), { name: 'TypeError', message })
  }
  t.equal(service.calls.length, 0)
})

t.test('of overloads, the one that takes the arguments is called', async t => {
  const service = await backend(t, response =>
    answer(response, envelope('<FindResponse><count>2</count></FindResponse>'))
  )
  const search = await clientFor(t, { wsdl: ACCOUNTS, port: 'Search', url: service.url })
  for (const args of [{ name: 'a' }, { id: 1 }]) t.strictSame(await search.call('Find', args), { count: 2 })
  await t.rejects(search.call('Find', { id: 'x' }), /args.id: expected xs:int.*another overload/)
  t.strictSame(
    service.calls.map(({ headers }) => headers.soapaction),
    ['"urn:accounts/ByName"', '"urn:accounts/ById"']
  )
})

t.test("header parts go both ways, and a call's win over the client's and the session's", async t => {
  const service = await backend(t, (response, { text }) =>
    answer(
      response,
      text.includes('user>')
        ? envelope(`<LoginResponse xmlns="urn:accounts"><id>for ${parse(text).text('user')}</id></LoginResponse>`)
        : balance(undefined, '<Quota xmlns="urn:accounts"><left>9</left></Quota><Other>x</Other>')
    )
  )
  const accounts = await clientFor(t, {
    wsdl: ACCOUNTS,
    url: service.url,
    headerParts: async ({ tenant }) => ({ locale: `${tenant.id}-CH` }),
    session: {
      login: async ({ tenant }) => ({ headerParts: { Session: await accounts.call('Login', { user: tenant.id }) } }),
      isExpired: () => false
    }
  })
  const result = await accounts.call('Balance', account, { tenant: 'de' })
  t.strictSame(
    [JSON.stringify(result), result.$headers, result.$reply.header('Other').text],
    ['{"amount":"1.50","tag":[]}', { Quota: { left: 9 } }, 'x']
  )
  await accounts.call('Balance', account, {
    tenant: 'fr',
    headerParts: { Locale: 'own' },
    soapHeaders: xml`<Raw>r</Raw>`
  })
  t.strictSame(
    service.calls.map(({ text }) =>
      [...(parse(text).all('Header')[0]?.childNodes ?? [])].map(block => block.textContent)
    ),
    [[], ['for de', 'de-CH'], [], ['own', 'r', 'for fr']]
  )
})

t.test('a one-way call resolves once it is accepted, and any other needs a reply that fits', async t => {
  let reply
  const service = await backend(t, response => answer(response, ...reply))
  const options = { wsdl: ACCOUNTS, url: service.url }
  const [accounts, lenient] = [await clientFor(t, options), await clientFor(t, { ...options, lenient: true })]
  for (reply of [['', 202], ['OK'], [envelope('')]]) t.equal(await accounts.call('Close', account), undefined)
  reply = [fault11('Server', 'no'), 500]
  const fault = await accounts.call('Close', account).catch(error => error)
  t.strictSame([fault.reason, fault.data], ['no', undefined])
  reply = ['', 503]
  t.strictSame(await failureOf(accounts.call('Close', account)), ['STATUS', false])

  const sloppy = balance('<amount>1</amount><frozen>True</frozen>')
  for (const [body, message] of [
    ['', /it is empty/],
    ['<BalanceResponse/>', /no SOAP envelope/],
    [envelope('<Other/>'), /Expected the element "BalanceResponse"/],
    [balance(undefined, '<Quota xmlns="urn:accounts"><left>many</left></Quota>'), /left/],
    [sloppy, /frozen/]
  ]) {
    reply = [body]
    await t.rejects(accounts.call('Balance', account), {
      code: 'SOAP_KIT_ENDPOINT_BAD_REPLY',
      mayHaveRun: true,
      message
    })
  }
  t.strictSame(await lenient.call('Balance', account), { amount: '1', frozen: true, tag: [] })
})

t.test('mtom sends binary values as attachments', async t => {
  const service = await backend(t, response =>
    answer(response, envelope('<Placed xmlns="urn:shop"><id>1</id></Placed>'))
  )
  const scan = Buffer.from([0, 255, 13, 10, 45, 45, 128])
  await (
    await clientFor(t, { wsdl: fixture('shop/shop.wsdl'), url: service.url, mtom: true })
  ).call('Place', { id: 1, scan })
  const [{ bytes, headers }] = service.calls
  t.strictSame(
    [bytes.includes(scan), bytes.includes(scan.toString('base64')), headers.soapaction],
    [true, false, '"urn:shop/Place"']
  )
})

scenario(t, "in a handler, the tenant, inspectors, the log and faults work as an endpoint's do", async (t, start) => {
  const service = await backend(t, (response, { text }) => {
    if (parse(text).text('a') === '0') {
      answer(response, fault11('Client', 'no', '<detail><Why>zero</Why></detail>'), 500)
    } else {
      answer(
        response,
        envelope(`<AddResponse><result>${parse(text).text('a') === '1' ? 'NaN' : 5}</result></AddResponse>`)
      )
    }
  })
  const operations = []
  const inspectors = [{ beforeSend: message => operations.push(message.operation) }]
  const client = await clientFor(t, { wsdl: CALCULATOR_WSDL, url: service.url, inspectors })
  const Add = ({ args }) => client.call('Add', args, { headerParts: { TenantID: 'forged' } })
  const records = []
  const { url, close } = await start({
    messageLog: { sink: batch => void records.push(...batch) },
    tenantContext: { from: { soapHeader: TENANT_HEADER } },
    soapService: { path: '/', wsdl: CALCULATOR_WSDL, operations: { Add } }
  })
  const send = a => call(url, add(a), { header: tenantBlock('acme') })
  t.equal(parse((await send(2)).text).text('result'), '5')
  t.strictSame(
    parse(service.calls[0].text)
      .all('TenantID')
      .map(block => block.textContent),
    ['acme']
  )
  t.equal(parse((await send(0)).text).text('Why'), 'zero')
  t.equal(faultOf(await send(1)).subcode, 'BadGateway')
  await close()
  t.strictSame(operations, ['Add', 'Add', 'Add'])
  t.strictSame(
    records.filter(({ direction }) => direction === 'outbound').map(({ operation, tenant }) => [operation, tenant]),
    new Array(3).fill(['Add', 'acme'])
  )
})
