import http from 'node:http'
import { gzipSync } from 'node:zlib'
import t from 'tap'
import { jsonGateway } from 'fastify-soap-kit'
import * as middleware from 'fastify-soap-kit/express'
import { fastifyApp, scenario, serve, startupError } from '../helpers/apps.js'
import { definitions, schema, service, wrapper } from '../helpers/contracts.js'
import { answer, backend, deadUrl, listen } from '../helpers/http.js'
import { echoBackend, optional, postJson, problem, problemOf, WSDL } from '../helpers/json-gateway.js'
import { EXPRESSES } from '../helpers/nesting.js'
import { envelope } from '../helpers/soap.js'

const XSD = '{http://www.w3.org/2001/XMLSchema}'

async function echoGateway(t, start, options) {
  const { url: endpoint, calls } = await echoBackend(t)
  const { url } = await start({ jsonGateway: { path: '/api', wsdl: WSDL, endpoint, ...options } })
  return { url, calls, put: (value, headers) => postJson(`${url}/api/Put`, value, headers) }
}

/** JSON, and a part of the XML that it must become. */
const ROUND_TRIPS = [
  [{}, '<Put xmlns="urn:t"/>'],
  [{ string: '</string><x a="1"/>&amp;]]>\r\n😀' }, '<string>&lt;/string&gt;&lt;x a="1"/&gt;&amp;amp;]]&gt;&#13;\n😀<'],
  [{ int: -5, boolean: false, date: '2024-02-29' }, '<int>-5</int><boolean>false</boolean><date>2024-02-29<'],
  [{ long: '9223372036854775807', decimal: '0.10000000000000000000001' }, '<long>9223372036854775807<'],
  ...['INF', '-INF', 'NaN', 1.5e300].map(double => [{ double }, `<double>${double}<`]),
  ['{"double":-0}', '<double>-0<'],
  [{ base64Binary: 'AP8=', hexBinary: 'AP8=' }, '<base64Binary>AP8=</base64Binary><hexBinary>00FF<'],
  [{ QName: '{urn:q}name' }, 'xmlns:q="urn:q">q:name<'],
  [{ nil: null }, 'xsi:nil="true"'],
  [{ few: { n: ['1'] }, list: [1, 2] }, '<few><n>1</n></few><list>1 2<'],
  [{ price: { $attributes: { currency: '"<' }, $value: '1.50' } }, 'currency="&quot;&lt;">1.50<'],
  [{ price: { $attributes: { currency: 'EUR' }, $value: null } }, 'currency="EUR" xsi:nil="true"'],
  [{ pet: { name: 'a' } }, '<pet><name>a<'],
  [{ pet: { $type: '{urn:t}Dog', name: 'a', friend: { $type: '{urn:t}Cat', name: 'b' } } }, 'xsi:type="t:Cat"'],
  ['{"__proto__":{"name":"a"},"constructor":1}', '<__proto__><name>a</name></__proto__><constructor>1<'],
  ['{"anyType":{"__proto__":{"a":"1"}}}', '<__proto__><a>1<'],
  [{ size: 'M', percent: 100, short: '😀😀', cents: '0.25', code: 'AZ', zip: 'none' }, '<code>AZ<'],
  [{ code: 'é-1^', zip: '12345', pay: { iban: 'x' } }, '<pay><iban>x<'],
  [{ steps: { card: ['1', '3'], iban: ['2'], $order: ['card', 'iban', 'card'] } }, '1</card><iban>2</iban><card>3'],
  [{ steps: { card: ['1', '3'], iban: [] } }, '1</card><card>3'],
  [{ note: { b: 'x', $value: 'ac', $order: [{ text: 'a' }, 'b', { text: 'c' }] } }, '<note>a<b>x</b>c<'],
  [{ open: { $attributes: { a: '1' }, x: 'y', $order: ['{urn:x}x'] } }, '<open a="1"><x xmlns="urn:x">y<'],
  [{ open: { x: { $type: `${XSD}int`, $value: '2' }, $order: ['{urn:x}x'] } }, 'xsi:type="t:int"'],
  ...['text', 5, 0.5, true, { a: ['1', '2'] }].map(anyType => [{ anyType }, '<anyType']),
  [{ anyType: { $type: `${XSD}long`, $value: '9007199254740993' } }, '>9007199254740993<'],
  [{ anyType: { $type: `${XSD}hexBinary`, $value: 'AP8=' } }, '>00FF<'],
  [{ anyType: { $type: '{urn:t}Cat', name: 'a', lives: 9 } }, '<lives>9<']
]

scenario(t, 'values reach the backend and come back without loss', async (t, start) => {
  const { put, calls } = await echoGateway(t, start)
  for (const [value, markup] of ROUND_TRIPS) {
    const { status, json } = await put(value)
    t.strictSame([status, json], [200, typeof value === 'string' ? JSON.parse(value) : value], markup)
    t.match(calls.at(-1).text, markup)
  }
  t.equal(calls[0].headers.soapaction, '"urn:t/Put"')
  t.equal({}.name, undefined)
  const inferred = await put({ pet: { name: 'a', lives: 9 } })
  t.strictSame(inferred.json, { pet: { $type: '{urn:t}Cat', name: 'a', lives: 9 } })
  t.strictSame((await put('')).json, {})
  t.strictSame((await put(gzipSync('{"int":1}'), { 'content-encoding': 'gzip' })).json, { int: 1 })
})

const WRONG = [
  [{ nope: 1 }, 'args.nope: is not in the schema'],
  [{ nope: null }, 'args.nope: is not in the schema'],
  [{ few: { n: [], nope: [] } }, 'args.few.nope: is not in the schema'],
  [{ pet: { name: 'a', lives: 1, nope: 1 } }, 'args.pet.nope: is not in the schema'],
  [{ price: { $attributes: { currency: 'a', nope: 'b' }, $value: '1' } }, 'args.price.$attributes.nope: is not'],
  ['{"pet":{"name":"a","__proto__":{}}}', 'args.pet.__proto__: is not in the schema'],
  ...['$headers', '$order', '$namespaces', '$type', '$value', '$attributes', 'toString'].map(key => [
    { [key]: {} },
    `args.${key}: is not in the schema`
  ]),
  ...['null', '[]', '"text"'].map(json => [json, 'args: must be object']),
  [{ int: '1' }, 'args.int: must be integer'],
  [{ int: 1.5 }, 'args.int: must be integer'],
  [{ int: [1] }, 'args.int: must be integer'],
  [{ int: 2 ** 31 }, 'args.int: must be <= 2147483647'],
  [{ int: null }, 'args.int: must not be null'],
  [{ string: 1 }, 'args.string: must be string'],
  [{ string: { $value: 'a' } }, 'args.string: must be string'],
  [{ boolean: 'true' }, 'args.boolean: must be boolean'],
  [{ long: 1 }, 'args.long: must be string'],
  [{ long: '9223372036854775808' }, 'args.long: expected xs:long'],
  [{ decimal: '1e3' }, 'args.decimal: must be an xs:decimal'],
  ['{"double":1e999}', 'args.double: must be number'],
  [{ double: '1' }, 'args.double: must be number'],
  [{ date: '2023-02-29' }, 'args.date: expected xs:date'],
  [{ base64Binary: 'a!==' }, 'args.base64Binary: must be base64'],
  [{ base64Binary: 'AP8' }, 'args.base64Binary: must be base64'],
  [{ string: 'a\0' }, 'args.string: XML cannot hold the character U+0000'],
  [{ string: '\ud800' }, 'args.string: XML cannot hold the character U+D800'],
  [{ price: { $attributes: { currency: '\uffff' }, $value: '1' } }, 'XML cannot hold the character U+FFFF'],
  [{ price: { $value: '1' } }, 'args.price.$attributes: is required'],
  [{ pet: {} }, 'args.pet.name: is required'],
  [{ pet: { name: 'a', age: 1 } }, 'args.pet.$type: must be one of {urn:t}Cat, {urn:t}Dog'],
  [{ pet: { $type: '{urn:t}Money', name: 'a' } }, 'args.pet.$type: must be one of'],
  [{ pet: { $type: '{urn:t}Dog', name: 'a', lives: 1 } }, 'args.pet.lives: is not in the schema'],
  [{ few: { n: '1' } }, 'args.few.n: must be array'],
  [{ few: { n: ['1', '2', '3'] } }, 'args.few.n: must NOT have more than 2 items'],
  [{ few: { n: ['1', null] } }, 'args.few.n[1]: must not be null'],
  [{ size: 'L' }, 'args.size: must be one of "S","M"'],
  [{ percent: 0 }, 'args.percent: must be > 0'],
  [{ short: 'abc' }, 'args.short: must NOT have more than 2 characters'],
  [{ cents: '0.125' }, 'args.cents: must have at most 2 digits after the point'],
  [{ cents: '-1' }, 'args.cents: must be at least 0'],
  ...['AI', 'ABC', 'AB\n', '1^'].map(code => [{ code }, 'args.code: must match the pattern']),
  [{ zip: '1234' }, 'args.zip: must match'],
  [{ pay: {} }, 'args.pay: must have exactly one of card, iban'],
  [{ pay: { card: 'a', iban: 'b' } }, 'args.pay: must have exactly one of card, iban'],
  [{ note: { $value: 'a', $order: [{ text: 'lost' }] } }, 'args.note.$order: must have the text of $value'],
  [{ open: { $attributes: { a: null } } }, 'args.open.$attributes.a: must not be null'],
  [{ open: { $attributes: { $type: 'a' } } }, 'args.open.$attributes.$type: is not an XML name'],
  [{ anyType: { 'a><b': 'c' } }, 'is not an XML name'],
  [{ anyType: 2 ** 60 }, 'args.anyType: is too large to be exact'],
  [{ anyType: { $type: '{urn:t}Cat', name: 'a', lives: '9' } }, 'args.anyType.lives: must be integer']
]

scenario(t, 'wrong input is 400 with its place, and nothing is sent', async (t, start) => {
  const { put, calls } = await echoGateway(t, start)
  for (const [value, detail] of WRONG) {
    const reply = await put(value)
    t.strictSame(problemOf(reply), problem(400, 'InvalidValue'), detail)
    t.match(reply.json.detail, detail)
  }
  for (const body of ['{"string":secret}', '{"int":1,"\\u0069nt":2}', Buffer.from('{"string":"\xff"}', 'latin1')]) {
    const reply = await put(body)
    t.strictSame(problemOf(reply), problem(400, 'MalformedJson'))
    t.notMatch(reply.text, 'secret')
  }
  for (const type of ['text/plain', 'text/xml', 'application/x-www-form-urlencoded', 'nonsense', undefined]) {
    t.strictSame(problemOf(await put({}, { 'content-type': type })), problem(415, 'UnsupportedMediaType'), type)
  }
  const latin = await put({}, { 'content-type': 'application/json; charset=latin1' })
  t.strictSame(problemOf(latin), problem(415, 'UnsupportedCharset'))
  t.equal(calls.length, 0)
})

scenario(t, 'deep, huge and costly input is bounded', async (t, start) => {
  const { put, calls } = await echoGateway(t, start, { limits: { bodyLimit: 500_000 } })
  const dogs = depth => `{"pet":${'{"name":"a","friend":'.repeat(depth)}{"name":"a"}${'}'.repeat(depth)}}`
  for (const deep of [dogs(20_000), `{"anyType":${'['.repeat(200_000)}${']'.repeat(200_000)}}`]) {
    t.strictSame(problemOf(await put(deep)), problem(400, 'LimitExceeded'))
  }
  const huge = JSON.stringify({ string: 'a'.repeat(500_000) })
  t.strictSame(problemOf(await put(huge)), problem(413, 'BodyTooLarge'))
  t.strictSame(problemOf(await put(gzipSync(huge), { 'content-encoding': 'gzip' })), problem(413, 'BodyTooLarge'))
  t.match((await put({ words: `${'a'.repeat(60)}!` })).json, { status: 400, detail: 'args.words: takes too long' })
  t.equal(calls.length, 0)
  t.equal((await put(dogs(100))).status, 200)
  t.equal((await put({ words: 'still works' })).status, 200)
})

scenario(t, 'only the listed operations are served', async (t, start) => {
  const { url, calls, put } = await echoGateway(t, start, { operations: ['Put'] })
  for (const name of ['Delete', 'constructor', '__proto__', 'Put/x', 'openapi.json']) {
    t.equal((await postJson(`${url}/api/${name}`, {})).status, 404, name)
  }
  t.equal(calls.length, 0)
  t.equal((await put({})).status, 200)
})

const bound = (name, content) =>
  `<operation name="${name}"><soap:operation soapAction="${name}" style="rpc"/>${content.replace(/<(input|output)\/>/g, '<$1><soap:body use="literal" namespace="urn:t"/></$1>')}</operation>`
const RPC = definitions(`
  <types>${schema('urn:t', wrapper('Broke', optional('missing', 'xs:long') + optional('where', 'xs:string')))}</types>
  <message name="N"><part name="n" type="xs:int"/></message><message name="F"><part name="f" element="t:Broke"/></message>
  <portType name="P">
    <operation name="Größe"><input message="t:N"/><output message="t:N"/><fault name="F" message="t:F"/></operation>
    <operation name="Tell"><input message="t:N"/></operation>
  </portType>
  <binding name="B" type="t:P"><soap:binding transport="http://schemas.xmlsoap.org/soap/http"/>
    ${bound('Größe', '<input/><output/><fault name="F"><soap:fault name="F" use="literal"/></fault>')}${bound('Tell', '<input/>')}
  </binding>${service()}`)

scenario(t, "a backend's answers, faults and failures have their statuses, and never its address", async (t, start) => {
  let respond
  const { url: address } = await backend(t, response => respond(response))
  let target = address
  const endpoint = { url: () => target, timeout: 60_000 }
  const { url } = await start({
    jsonGateway: [
      { path: '/api/', wsdl: RPC, endpoint },
      { path: '/hasty', wsdl: RPC, endpoint: { url: address, timeout: 20 } }
    ]
  })
  async function ask(answering, path = '/api/Gr%C3%B6%C3%9Fe') {
    respond = answering
    const reply = await postJson(url + path, { n: 1 })
    t.notMatch(reply.text + JSON.stringify(reply.headers), /127\.0\.0\.1|\/svc/)
    return reply
  }
  const fault = code => response =>
    answer(
      response,
      envelope(
        `<e:Fault xmlns:e="http://schemas.xmlsoap.org/soap/envelope/"><faultcode>e:${code}</faultcode><faultstring>No funds at ${address} today</faultstring><faultactor>${address}</faultactor><detail><Broke xmlns="urn:t"><missing>9007199254740993</missing><where>${new URL(address).host}</where></Broke></detail></e:Fault>`
      ),
      500
    )
  const result = n => response => answer(response, envelope(`<r:R xmlns:r="urn:t"><n>${n}</n></r:R>`))
  const data = { Broke: { missing: '9007199254740993', where: '[backend]' } }

  t.strictSame((await ask(result(2))).json, { n: 2 })
  const accepted = await ask(response => response.writeHead(202).end(), '/api/Tell')
  t.strictSame([accepted.status, accepted.text], [202, ''])
  const refused = await ask(fault('Client'))
  t.strictSame(problemOf(refused), problem(422, undefined))
  t.strictSame(refused.json, {
    type: 'about:blank',
    title: http.STATUS_CODES[422],
    status: 422,
    detail: 'No funds at [backend] today',
    code: 'Sender',
    data
  })
  t.match(await ask(fault('Server')), { status: 502, json: { code: 'Receiver', data } })
  t.strictSame(problemOf(await ask(result('two'))), problem(502, 'BadGateway'))
  t.strictSame(problemOf(await ask(response => response.writeHead(500).end(address))), problem(502, 'BadGateway'))
  t.strictSame(problemOf(await ask(response => response.writeHead(503).end())), problem(503, 'Unavailable'))
  t.strictSame(problemOf(await ask(() => {}, '/hasty/Tell')), problem(504, 'GatewayTimeout'))
  target = await deadUrl()
  t.strictSame(problemOf(await ask()), problem(502, 'BadGateway'))
})

const overload = name =>
  `<operation name="Sum"><soap:operation soapAction="${name}" style="rpc"/>${['input', 'output'].map(side => `<${side} name="${name}${side}"><soap:body use="encoded" namespace="urn:t"/></${side}>`).join('')}</operation>`
const ENCODED = definitions(`
  <types>${schema(
    'urn:t',
    '<xs:complexType name="Longs"><xs:complexContent><xs:restriction base="e:Array"><xs:attribute ref="e:arrayType" w:arrayType="xs:long[]"/></xs:restriction></xs:complexContent></xs:complexType>',
    'xmlns:e="http://schemas.xmlsoap.org/soap/encoding/" xmlns:w="http://schemas.xmlsoap.org/wsdl/"'
  )}</types>
  <message name="One"><part name="one" type="xs:anyType"/></message><message name="Many"><part name="many" type="t:Longs"/></message>
  <portType name="P">${['One', 'Many'].map(name => `<operation name="Sum"><input name="${name}input" message="t:${name}"/><output name="${name}output" message="t:${name}"/></operation>`).join('')}</portType>
  <binding name="B" type="t:P"><soap:binding transport="http://schemas.xmlsoap.org/soap/http"/>${overload('One')}${overload('Many')}</binding>`)

scenario(t, 'overloads share a route, and SOAP-encoded arrays are arrays', async (t, start) => {
  const { url, calls } = await echoGateway(t, start, { wsdl: ENCODED })
  for (const value of [{ many: ['1', '9007199254740993'] }, { one: 'a' }, { one: [1, 'a', { b: 'c' }] }]) {
    t.strictSame((await postJson(`${url}/api/Sum`, value)).json, value)
  }
  t.match((await postJson(`${url}/api/Sum`, { many: [1] })).json, {
    status: 400,
    detail: 'args.many[0]: must be string'
  })
  t.strictSame(
    calls.map(({ headers }) => headers.soapaction),
    ['"Many"', '"One"', '"One"']
  )
})

t.test("Fastify's validator and parsers have no say, and its hooks see the JSON", async t => {
  const { url: endpoint, calls } = await echoBackend(t)
  const customOptions = { removeAdditional: 'all', coerceTypes: 'array', useDefaults: true }
  const app = fastifyApp(t, { ajv: { customOptions } })
  app.addHook('preHandler', async ({ body }) => {
    if (body.int === 13) throw Object.assign(new Error('Unlucky'), { statusCode: 429 })
    if (body.int === 14) throw new Error('A secret')
  })
  await app.register(jsonGateway, { prefix: '/v1', path: '/api', wsdl: WSDL, endpoint })
  app.post('/own', ({ body }) => body)
  const url = await serve(app)
  const put = value => postJson(`${url}/v1/api/Put`, value)
  for (const value of [{ nope: 1 }, { int: '1' }]) {
    t.strictSame(problemOf(await put(value)), problem(400, 'InvalidValue'))
  }
  t.strictSame(problemOf(await put({ int: 13 })), problem(429, 'Refused'))
  t.match((await put({ int: 14 })).json, { status: 500, detail: 'The server could not process the request' })
  t.equal(calls.length, 0)
  t.strictSame((await put({ int: 1 })).json, { int: 1 })
  t.strictSame((await postJson(`${url}/own`, { a: 1 })).json, { a: 1 })
})

for (const [name, express] of EXPRESSES) {
  t.test(`${name} may have parsed the body already`, async t => {
    const { url: endpoint } = await echoBackend(t)
    const gateway = middleware.jsonGateway({ path: '/api', wsdl: WSDL, endpoint })
    t.teardown(gateway.close)
    const app = express()
      .use('/json', express.json(), gateway)
      .use('/raw', express.raw({ type: '*/*' }), gateway)
    const url = await listen(t, http.createServer(app))
    for (const base of ['/json', '/raw']) {
      t.strictSame((await postJson(`${url}${base}/api/Put`, { long: '1' })).json, { long: '1' })
      t.strictSame(problemOf(await postJson(`${url}${base}/api/Put`, { nope: 1 })), problem(400, 'InvalidValue'))
    }
  })
}

t.test('wrong options stop start-up', async t => {
  const good = { path: '/api', wsdl: WSDL, endpoint: 'http://127.0.0.1:1/svc' }
  for (const [options, message] of [
    [{ operations: ['Put', 'Nope'] }, 'jsonGateway.operations[1]: expected one of Put, Delete, got "Nope"'],
    [{ operations: [] }, 'jsonGateway.operations: expected a non-empty array'],
    [{ endpoint: undefined }, 'jsonGateway.endpoint: expected'],
    [{ endpoint: { timeout: 'soon' } }, 'jsonGateway.endpoint.timeout: expected an integer'],
    [{ endpoint: { port: 'nope' } }, 'jsonGateway.endpoint.port: expected'],
    [{ path: '/api/*' }, 'jsonGateway.path: expected'],
    [{ wsdlConfig: {} }, 'unknown option "wsdlConfig"']
  ]) {
    t.match(await startupError(jsonGateway, { ...good, ...options }), message)
    t.throws(() => middleware.jsonGateway({ ...good, ...options }), { message })
  }
})
