import { readFileSync } from 'node:fs'
import t from 'tap'
import { SoapFault, soapService, xml } from 'fastify-soap-kit'
import { scenario, startupError } from '../helpers/apps.js'
import { call, post } from '../helpers/http.js'
import {
  add,
  CALC,
  CALCULATOR_WSDL,
  echo,
  envelope,
  faultOf,
  fixture,
  include,
  multipart,
  parse
} from '../helpers/soap.js'

const wsdl = fixture('shop/shop.wsdl')
const XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
const place = (content, attributes = '') =>
  `<s:Place xmlns:s="urn:shop" xmlns:c="urn:common" ${XSI}${attributes}>${content}</s:Place>`
const namesIn = (reply, parent) =>
  [...parse(reply.text).all(parent)[0].childNodes]
    .map(node => `${node.namespaceURI?.slice(4) ?? ''}:${node.localName}`)
    .join(' ')

/** A service whose replies libxml2 holds to the schema. */
const shop = (operations, validation = { wsdl, replies: true }) => ({
  ...(validation && { schemaValidation: validation }),
  soapService: { path: '/', wsdl, operations }
})

scenario(t, 'arguments are typed by the schema, and can be sent back as they are', async (t, start) => {
  let args
  const { url } = await start(shop({ Place: call => (args = call.args), Rate: call => (args = call.args) }))
  const { body, headers } = multipart(
    envelope(
      place(
        `<s:id>9007199254740993</s:id><s:paid>1</s:paid><s:weight>-INF</s:weight><s:due xsi:nil="true"/><s:scan>${include('f')}</s:scan><c:price currency="EUR">0.10000000000000000001</c:price>` +
          '<s:party xsi:type="c:Company"><name>A</name><staff> 7 </staff></s:party><street>B</street><floor>-1</floor><s:sku>A1</s:sku><s:count>2</s:count>',
        ' rush="true"'
      )
    ),
    { f: 'abc' }
  )
  const reply = await post(url, body, headers)
  t.strictSame(args, {
    $attributes: { rush: true },
    id: 9007199254740993n,
    paid: true,
    weight: -Infinity,
    due: null,
    scan: Buffer.from('abc'),
    price: { $attributes: { currency: 'EUR' }, $value: '0.10000000000000000001' },
    party: { name: 'A', staff: 7 },
    street: 'B',
    floor: -1,
    sku: ['A1'],
    count: [2]
  })
  t.equal(args.party.$type, '{urn:common}Company')
  t.match(
    [reply.status, parse(reply.text).text('id'), parse(reply.text).text('scan')],
    [200, '9007199254740993', 'YWJj']
  )

  await call(url, place('<s:id>1</s:id><s:due>2024-02-29T10:00:00+01:00</s:due>'))
  t.strictSame(args, { id: 1n, due: '2024-02-29T10:00:00+01:00', sku: [], count: [] })
  t.equal(
    namesIn(
      await call(url, '<r:Rate xmlns:r="urn:shop:rpc"><stars>4</stars><by><name>A</name></by></r:Rate>'),
      'RateResponse'
    ),
    ':stars :by'
  )
  t.strictSame(args, { stars: 4, by: { name: 'A' } })
})

scenario(t, 'a value that is not of its type is a Sender fault that names the element', async (t, start) => {
  const { url } = await start(shop({ Place: () => t.fail('ran') }, null))
  for (const [name, value] of [
    ['id', '9223372036854775808'],
    ['id', '1.0'],
    ['id', ''],
    ['paid', 'yes'],
    ['weight', '0x10'],
    ['due', '2023-02-29T10:00:00'],
    ['scan', 'a!=='],
    ['count', '256'],
    ['pickup', '<b/>'],
    ['party', 'text']
  ]) {
    t.match(
      faultOf(await call(url, place(`<s:${name}>${value}</s:${name}>`))),
      { code: 'Sender', subcode: 'InvalidValue', reason: `"${name}"` },
      `${name}: ${value}`
    )
  }
  t.match(faultOf(await call(url, place('<s:id>1</s:id><s:id>2</s:id>'))).reason, 'more than one id')
  t.match(faultOf(await call(url, place('', ' rush="maybe"'))).reason, 'attribute rush')
  t.match(faultOf(await call(url, place('<s:party xsi:type="s:Order"/>'))).reason, 'does not derive')
})

scenario(t, "results and fault details are written in the schema's order and qualification", async (t, start) => {
  const results = [
    () => ({
      count: [1, 2],
      sku: ['A1', 'B2'],
      floor: 1,
      street: 'x',
      party: { staff: 1, name: 'n' },
      price: 1e-7,
      due: new Date(0),
      id: 5,
      internal: 'hidden'
    }),
    () => {
      throw new SoapFault({ code: 'Sender', reason: 'no', detail: { Refusal: { why: 'x', code: 1 } } })
    },
    () => {
      throw new SoapFault({ code: 'Sender', reason: 'no', detail: { why: 'x', code: 1 } })
    },
    () => ({ id: 1, pickup: 1, street: 'x', floor: 1 })
  ]
  const { url, lines } = await start(shop({ Place: ({ args }) => results[args.id]() }))
  const replyTo = id => call(url, place(`<s:id>${id}</s:id>`))
  t.equal(
    namesIn(await replyTo(0), 'Placed'),
    'shop:id shop:due common:price shop:party :street :floor shop:sku shop:count shop:sku shop:count'
  )
  t.strictSame(lines.find(line => line.keys).keys, ['Placed/internal'])
  for (const id of [1, 2]) t.equal(namesIn(await replyTo(id), 'Refusal'), 'shop:code :why')
  t.equal(faultOf(await replyTo(3)).code, 'Receiver')
})

scenario(t, 'a + b adds, and the WSDL says what is one-way', async (t, start) => {
  const { url } = await start({
    soapService: {
      path: '/',
      wsdl: CALCULATOR_WSDL,
      operations: { Add: ({ args }) => ({ result: args.a + args.b }), Notify: () => ({}) }
    }
  })
  t.equal(parse((await call(url, add())).text).text('result'), '5')
  t.equal((await call(url, echo('x', 'Notify'))).status, 202)
})

scenario(t, 'rpc/encoded arrays and references are typed, read and written', async (t, start) => {
  const encoded = readFileSync(fixture('wire/calculator-rpc.wsdl'), 'utf8')
    .replaceAll('name="text" type="xs:string"', 'name="text" type="tns:Ints"')
    .replace(
      '<wsdl:message',
      `<wsdl:types>
    <xs:schema targetNamespace="${CALC}" xmlns:enc="http://schemas.xmlsoap.org/soap/encoding/"><xs:complexType name="Ints"><xs:complexContent><xs:restriction base="enc:Array">
    <xs:attribute ref="enc:arrayType" wsdl:arrayType="xs:int[]"/></xs:restriction></xs:complexContent></xs:complexType></xs:schema></wsdl:types><wsdl:message`
    )
  const { url } = await start({
    schemaValidation: { wsdl: encoded },
    soapService: {
      path: '/',
      wsdl: encoded,
      operations: { Echo: ({ args }) => ({ text: args.text.map(value => value + 1) }) }
    }
  })
  const reply = parse(
    (
      await call(
        url,
        `<m:Echo xmlns:m="${CALC}"><text href="#a"/></m:Echo><r id="a"><i>1</i><i href="#b"/></r><r id="b">2</r>`
      )
    ).text
  )
  t.strictSame(
    reply.all('item').map(item => [item.textContent, item.getAttribute('xsi:type')]),
    [
      ['2', 't:int'],
      ['3', 't:int']
    ]
  )
  t.equal(reply.all('text')[0].getAttribute('enc:arrayType'), 'i:int[2]')
  t.match(faultOf(await call(url, `<m:Echo xmlns:m="${CALC}"/>`)).reason, "the part 'text' is missing")
})

scenario(t, 'schemaValidation names the element and the reason', async (t, start) => {
  const { url, lines } = await start(
    shop({ Place: () => xml`<Placed xmlns="urn:shop"><id>wrong</id></Placed>`, Rate: () => t.fail('ran') })
  )
  for (const [body, reason] of [
    [place(''), /Place.*Missing child element.*id/],
    [place('<s:id>1</s:id><s:extra/>'), /extra.*not expected/],
    [place('<s:id>1</s:id><s:sku>bad</s:sku><s:count>1</s:count>'), /sku.*pattern/],
    [place('<s:id>1</s:id><s:password>hunter2</s:password>'), /password': the value is not valid$/],
    ['<r:Rate xmlns:r="urn:shop:rpc"><stars>4</stars></r:Rate>', /\{urn:shop:rpc\}Rate.*Missing child element.*by/]
  ]) {
    t.match(faultOf(await call(url, body)), { code: 'Sender', subcode: 'SchemaViolation', reason })
  }
  t.match(faultOf(await call(url, place('<s:id>1</s:id>'))), { code: 'Receiver', subcode: 'InvalidReply' })
  t.match(lines.find(line => line.subcode === 'InvalidReply').cause, "'wrong' is not a valid value")
})

scenario(t, 'schemaValidation takes XSDs alone, and plain XML', async (t, start) => {
  const { url } = await start({ schemaValidation: { schemas: [fixture('shop/types/common.xsd')] } })
  const statusOf = async body => (await post(`${url}/own`, body)).status
  t.strictSame(
    [
      await statusOf('<price xmlns="urn:common">1.5</price>'),
      await statusOf('<price xmlns="urn:common">x</price>'),
      await statusOf('<other/>')
    ],
    [200, 400, 400]
  )
})

t.test('a schema that cannot be loaded stops start-up', async t => {
  const text = readFileSync(wsdl, 'utf8')
  const start = changed => startupError(soapService, { path: '/', wsdl: changed, operations: {} })
  t.match(
    await start(text.replace('types/common.xsd', 'http://127.0.0.1:1/x.xsd')),
    /line 6: the import "http.*" is not a local file/
  )
  t.match(await start(text), /line 6: Cannot read .*common\.xsd/)
  const circular =
    '<xs:complexType name="A"><xs:complexContent><xs:extension base="s:A"/></xs:complexContent></xs:complexType>'
  t.match(await start(text.replace(/<xs:import[^>]*>/, circular)), /"A" is defined in terms of itself/)
})
