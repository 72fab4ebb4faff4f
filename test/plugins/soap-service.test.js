import t from 'tap'
import { SoapFault, soapService, xml } from 'fastify-soap-kit'
import { fastifyApp, scenario, serve, startupError } from '../helpers/apps.js'
import { call, post } from '../helpers/http.js'
import {
  actionOf,
  add,
  CALC,
  calculator,
  CALCULATOR_WSDL,
  echo,
  ENVELOPE,
  envelope,
  faultOf,
  parse,
  TENANT_HEADER,
  tenantBlock,
  wsa,
  WSA
} from '../helpers/soap.js'

const service = options => ({ soapService: { path: '/', operations: calculator, ...options } })

scenario(t, "replies are in the caller's version, and one-way calls get 202", async (t, start) => {
  const { url } = await start(service())
  for (const [version, type] of [
    ['1.1', 'text/xml'],
    ['1.2', 'application/soap+xml']
  ]) {
    const reply = await call(url, add(), { version })
    const document = parse(reply.text)
    t.strictSame(
      [document.version, document.all('result', CALC)[0].textContent, reply.headers['content-type']],
      [version, '5', `${type}; charset=utf-8`]
    )
  }
  t.equal(
    parse((await call(url, `<m:Add xmlns:m="${CALC}"><a>1</a><b>1</b></m:Add>`)).text).all('result')[0].namespaceURI,
    null,
    'an rpc caller gets unqualified children'
  )
  t.match(await call(url, echo('x', 'Notify')), { status: 202, text: /^$/, headers: { 'content-type': undefined } })
})

scenario(t, 'a result is written as data, and xml as markup', async (t, start) => {
  const { url } = await start(
    service({
      operations: {
        Data: () => ({
          s: '<b>&\r',
          list: [1, 2],
          none: null,
          skip: undefined,
          money: { $attributes: { c: '"' }, $value: 5n },
          '{urn:x}other': xml`<i/>`
        }),
        Markup: () => xml`<Custom>${'<'}</Custom>`,
        Text: () => '<b/>',
        BadKey: () => ({ 'a><b': 1 }),
        BadMarkup: () => xml`<open>`
      }
    })
  )
  t.match(
    (await call(url, '<Data xmlns="urn:d"/>')).text,
    '<DataResponse xmlns="urn:d"><s>&lt;b&gt;&amp;&#13;</s><list>1</list><list>2</list>' +
      '<none xsi:nil="true" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"/><money c="&quot;">5</money><other xmlns="urn:x"><i/></other></DataResponse>'
  )
  t.match((await call(url, '<Markup/>')).text, '<s:Body><Custom>&lt;</Custom></s:Body>')
  t.equal(parse((await call(url, '<Text/>')).text).text('TextResponse'), '<b/>')
  for (const name of ['BadKey', 'BadMarkup']) {
    t.match(faultOf(await call(url, `<${name}/>`)), { code: 'Receiver', subcode: 'InternalError' })
  }
})

scenario(t, 'only faults reach the caller; other errors reach the log', async (t, start) => {
  const { url, lines } = await start(
    service({
      operations: {
        Fault() {
          throw new SoapFault({
            code: 'Sender',
            subcode: '{urn:shop}Empty',
            reason: 'no \0 stock',
            detail: { Stock: { sku: 'a&b' } }
          })
        },
        Mapped() {
          throw new RangeError('too far')
        },
        Crash() {
          throw Object.assign(new Error('password=hunter2 at db.internal'), { statusCode: 404 })
        }
      },
      mapError: error =>
        error instanceof RangeError ? new SoapFault({ code: 'Sender', reason: error.message }) : undefined
    })
  )
  for (const version of ['1.1', '1.2']) {
    const reply = await call(url, '<Fault xmlns="urn:shop"/>', { version })
    t.match(faultOf(reply), { status: 500, version, code: 'Sender', subcode: 'Empty', reason: 'no U+0000 stock' })
    t.equal(parse(reply.text).all('sku', 'urn:shop')[0].textContent, 'a&b')
  }
  t.equal(faultOf(await call(url, '<Mapped/>')).reason, 'too far')
  const crash = await call(url, '<Crash/>')
  t.match(faultOf(crash), { status: 500, code: 'Receiver' })
  t.notMatch(crash.text, /hunter2|internal\b|\.js/)
  t.ok(lines.some(line => line.level === 50 && line.err.message.includes('db.internal')))
})

scenario(t, 'the fallback answers what no operation does', async (t, start) => {
  const { url } = await start(service({ namespace: CALC, fallback: ({ operation }) => ({ operation }) }))
  t.equal(parse((await call(url, '<Other/>')).text).text('OtherResponse'), 'Other')
  t.equal(parse((await call(url, '<Add xmlns="urn:other"/>')).text).text('operation'), '{urn:other}Add')
  t.equal(faultOf(await call(url, add(), { headers: { soapaction: `${CALC}/Divide` } })).subcode, 'ActionMismatch')
})

scenario(t, "soapAction's contract names the operation for a service without one", async (t, start) => {
  const { url } = await start({
    soapAction: { operations: { Sum: { action: 'urn:sum', element: `{${CALC}}Add` } } },
    ...service({ operations: { Sum: calculator.Add } })
  })
  t.equal(parse((await call(url, add())).text).text('SumResponse'), '5')
})

scenario(t, 'mustUnderstand applies to the headers meant for us', async (t, start) => {
  const { url } = await start({
    tenantContext: { from: { soapHeader: TENANT_HEADER }, required: false },
    ...service({ understands: ['{urn:h}Known'], roles: ['urn:ours'] })
  })
  const block = (attributes, name = 'Unknown') => `<${name} xmlns="urn:h" ${attributes}/>`
  for (const [version, header, isRefused] of [
    ['1.1', block('e:mustUnderstand="1"'), true],
    ['1.1', block('e:mustUnderstand="1" e:actor="http://schemas.xmlsoap.org/soap/actor/next"'), true],
    ['1.1', block('e:mustUnderstand="1" e:actor="urn:ours"'), true],
    ['1.1', block('e:mustUnderstand="1" e:actor="urn:theirs"'), false],
    ['1.1', block('e:mustUnderstand="0"'), false],
    ['1.1', block('e:mustUnderstand="1"', 'Known'), false],
    ['1.1', tenantBlock('acme', ' e:mustUnderstand="1"'), false],
    ['1.2', block(`e:mustUnderstand="true" e:role="${ENVELOPE['1.2']}/role/ultimateReceiver"`), true],
    ['1.2', block(`e:mustUnderstand="true" e:role="${ENVELOPE['1.2']}/role/none"`), false]
  ]) {
    const reply = await call(url, add(), { version, header })
    t.equal(reply.status === 200 ? 'served' : faultOf(reply).code, isRefused ? 'MustUnderstand' : 'served', header)
    if (isRefused && version === '1.2') t.match(reply.text, '<s:NotUnderstood qname="h:Unknown" xmlns:h="urn:h"/>')
  }
})

scenario(t, 'an unknown envelope gets VersionMismatch with Upgrade', async (t, start) => {
  const { url } = await start(service())
  const reply = await post(url, envelope(add()).replace(ENVELOPE['1.1'], 'urn:soap9'))
  t.equal(faultOf(reply).code, 'VersionMismatch')
  t.strictSame(
    parse(reply.text)
      .all('SupportedEnvelope', ENVELOPE['1.2'])
      .map(element => element.lookupNamespaceURI('v')),
    [ENVELOPE['1.2'], ENVELOPE['1.1']]
  )
})

scenario(t, 'WS-Addressing is answered in its own version', async (t, start) => {
  const { url } = await start(service({ wsdl: CALCULATOR_WSDL }))
  for (const namespace of [WSA, 'http://schemas.xmlsoap.org/ws/2004/08/addressing']) {
    const send = (body, action, more = '') =>
      call(url, body, {
        version: '1.2',
        header: wsa('Action', action, namespace) + wsa('MessageID', 'urn:id&amp;1', namespace) + more
      })
    const headersOf = reply =>
      ['Action', 'RelatesTo'].map(name => parse(reply.text).all(name, namespace)[0].textContent)
    t.strictSame(headersOf(await send(add(), actionOf('Add'))), [actionOf('AddResponse'), 'urn:id&1'])
    const unknown = await send('<Subtract/>', 'urn:subtract')
    t.strictSame(
      [faultOf(unknown).subcode, ...headersOf(unknown)],
      ['ActionNotSupported', `${namespace}/fault`, 'urn:id&1']
    )
    t.match(
      faultOf(
        await send(add(), actionOf('Add'), wsa('ReplyTo', '<w:Address>http://127.0.0.1:1/</w:Address>', namespace))
      ).reason,
      'anonymous'
    )
    t.match(
      faultOf(await call(url, '<Subtract/>', { header: wsa('MessageID', '1', namespace) })).subcode,
      /HeaderRequired$/
    )
  }
})

scenario(t, 'hooks nest around the handler, and each call has its own instance', async (t, start) => {
  const events = []
  let made = 0
  const hooks = name => ({
    beforeCall: ({ args }) => events.push(`before ${name}`) && { ...args, a: args.a * 10 },
    afterCall: ({ result }) => events.push(`after ${name}`) && { result: result.result + 1 }
  })
  const { url } = await start(
    service({
      wsdl: CALCULATOR_WSDL,
      ...hooks('service'),
      instance: { create: async () => ++made, release: instance => events.push(`release ${instance}`) },
      operations: {
        Add: { ...hooks('Add'), handler: ({ args, instance }) => ({ result: args.a + args.b + instance }) },
        Divide() {
          throw new Error('broken')
        }
      }
    })
  )
  t.equal(parse((await call(url, add())).text).text('result'), '206')
  await call(url, add(1, 1, 'Divide'))
  t.strictSame(events, [
    'before service',
    'before Add',
    'after Add',
    'after service',
    'release 1',
    'before service',
    'release 2'
  ])
  t.equal(faultOf(await call(url, echo('x'))).subcode, 'NotImplemented')
})

t.test("the app's own hooks run before the handler, and their errors are faults", async t => {
  const app = fastifyApp(t)
  app.addHook('preHandler', async request => {
    if (request.soap.args.a === '9') throw Object.assign(new Error('slow down'), { statusCode: 429 })
  })
  await app.register(soapService, {
    prefix: '/v1',
    path: '/calc',
    operations: { Add: ({ reply }) => void reply.header('x-own', 'yes') }
  })
  const url = `${await serve(app)}/v1/calc`
  t.match(faultOf(await call(url, add(9))), { status: 429, reason: 'slow down' })
  t.match(await call(url, add()), { status: 200, headers: { 'x-own': 'yes' } })
})

t.test('a mistake in the options stops start-up', async t => {
  t.match(
    await startupError(soapService, { operations: {} }),
    'soapService.path: expected a path that starts with "/", got undefined'
  )
  t.match(
    await startupError(soapService, { path: '/', operations: { A: {} } }),
    'operations.A.handler: expected a function'
  )
  t.match(
    await startupError(soapService, { path: '/', wsdl: CALCULATOR_WSDL, operations: { Subtract() {} } }),
    /Subtract: the WSDL has no such operation; it has Add/
  )
})
