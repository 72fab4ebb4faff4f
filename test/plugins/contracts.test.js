import { readFileSync, rmSync, statSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs'
import { pathToFileURL } from 'node:url'
import t from 'tap'
import { schemaValidation, soapAction, soapService } from 'fastify-soap-kit'
import { FRAMEWORKS, scenario, startupError } from '../helpers/apps.js'
import {
  definitions,
  folderWith,
  importOf,
  put,
  schema,
  small,
  wcfContract,
  wrapper,
  wsdlWith
} from '../helpers/contracts.js'
import { backend, call, post } from '../helpers/http.js'
import { envelope, faultOf, include, multipart, parse } from '../helpers/soap.js'

const BASE = 'http://127.0.0.1:1/Store.svc'
const PUT_SMALL = wrapper('Put', '<xs:element name="n" type="d:Small"/>')
const importing = location =>
  wsdlWith(schema('urn:t', importOf('urn:data', location) + PUT_SMALL, 'xmlns:d="urn:data"'))
const warningsIn = lines => lines.filter(line => line.level === 40).map(line => line.msg)

const everyPlugin = (wsdl, operations = { Put: ({ args }) => args }) => ({
  soapAction: { wsdl },
  schemaValidation: { wsdl },
  soapService: { path: '/s', wsdl, operations }
})

/** Whether `n` reaches the handler as a number up to `max`, and is refused above it. */
async function checkSmall(t, wsdl, { start = plugins => FRAMEWORKS.fastify(t, plugins), max = 9 } = {}) {
  const { url } = await start(
    everyPlugin(wsdl, { Put: ({ args }) => ({ n: typeof args.n === 'number' ? args.n : 0 }) })
  )
  t.equal(parse((await call(`${url}/s`, put(`<n>${max}</n>`))).text).text('n'), String(max))
  t.match(faultOf(await call(`${url}/s`, put(`<n>${max + 1}</n>`))), { subcode: 'SchemaViolation' })
}

scenario(t, 'a WCF contract loads as it was saved, and nothing is fetched', async (t, start) => {
  const server = await backend(t)
  const served = wcfContract(server.url)
  const at = folderWith(t, {
    'main.wsdl': served.wsdl,
    'saved/a': served['wsdl=wsdl0'],
    'saved/b.xml': served['xsd=xsd0'],
    'saved/deeper/c.xsd': Buffer.from(`\uFEFF${served['xsd=xsd1']}`, 'utf16le'),
    'saved/deeper/copy of c.xsd': served['xsd=xsd1'],
    'saved/notes.txt': 'not XML',
    'saved/page.html': '<html><br></html>'
  })
  const files = {
    [`${server.url}?wsdl=wsdl0`]: at('saved/a'),
    [`${server.url}?xsd=xsd0`]: pathToFileURL(at('saved/b.xml')),
    [`${server.url}?xsd=xsd1`]: served['xsd=xsd1']
  }
  for (const wsdl of [
    { file: at('main.wsdl'), imports: at() },
    { file: pathToFileURL(at('main.wsdl')), imports: pathToFileURL(at('saved')) },
    { file: served.wsdl, imports: at() },
    { file: at('main.wsdl'), imports: files },
    { file: at('main.wsdl'), imports: new Map(Object.entries(files)) }
  ]) {
    await checkSmall(t, wsdl, { start })
  }
  t.equal(server.calls.length, 0)
})

t.test('an import is found however its location is written', async t => {
  const data = schema('urn:data', small())
  const including = location => schema('urn:data', `<xs:include schemaLocation="${location}"/>`)
  const cases = {
    'a doubled slash, in a cycle': [
      './/x.xsd',
      {
        'x.xsd': including('.//y.xsd'),
        'y.xsd': data.replace('<xs:simple', '<xs:include schemaLocation=".//x.xsd"/>$&')
      }
    ],
    'a doubled slash before a parent': ['a//x.xsd', { 'a/x.xsd': including('../y.xsd'), 'y.xsd': data }],
    backslashes: ['.\\a\\x.xsd', { 'a/x.xsd': data }],
    'a space and a percent sign': ['100% my types.xsd', { '100% my types.xsd': data }],
    'an escape': ['my%20types.xsd', { 'my types.xsd': data }],
    'a query that wget kept': ['Store.svc?xsd=xsd1', { 'Store.svc?xsd=xsd1': data, 'Store.svc': '<html/>' }],
    'a relative URL, by folder': ['Store.svc?xsd=xsd1', { 'one.xsd': data }, at => at()],
    'no location, by folder': [undefined, { 'one.xsd': data }, at => at()],
    'no location, by namespace': [undefined, { 'one.xsd': data }, at => ({ 'urn:data': at('one.xsd') })],
    'a default port': ['http://127.0.0.1:80/a?x', { a: data }, at => ({ 'http://127.0.0.1/a?x': at('a') })],
    'relative to the URL of its importer': [
      `${BASE}/a/x.xsd`,
      { 1: including('../y.xsd'), 2: data },
      at => ({ [`${BASE}/a/x.xsd`]: at('1'), [`${BASE}/y.xsd`]: at('2') })
    ],
    'an include by URL': [`${BASE}?xsd=1`, { 'a.xsd': data, 'b.xsd': including(`${BASE}?xsd=2`) }, at => at()],
    'an include without a namespace': [
      `${BASE}?xsd=1`,
      { 'a.xsd': schema('', small()), 'b.xsd': including(`${BASE}?xsd=2`) },
      at => at()
    ],
    'one of two versions, by name': [
      `${BASE}/v2.xsd`,
      { 'v1.xsd': schema('urn:data', small(1)), 'v2.xsd': data },
      at => at()
    ]
  }
  for (const [name, [location, files, imports]] of Object.entries(cases)) {
    await t.test(name, async t => {
      const at = folderWith(t, { ...files, 'main.wsdl': importing(location) })
      await checkSmall(t, { file: at('main.wsdl'), imports: imports?.(at) })
    })
  }

  await t.test('one file under two names', async t => {
    const at = folderWith(t, {
      'x.xsd': data,
      'main.wsdl': importing('x.xsd').replace('<xs:import', `${importOf('urn:data', 'link.xsd')}$&`)
    })
    symlinkSync(at('x.xsd'), at('link.xsd'))
    await checkSmall(t, at('main.wsdl'))
  })
})

t.test('an import that cannot be found says what would mend it', async t => {
  const at = folderWith(t, {
    'main.wsdl': importing(`${BASE}?xsd=1`),
    'two/v1.xsd': schema('urn:data', small(1)),
    'two/v2.xsd': schema('urn:data', small(2)),
    'cut/data.xsd': schema('urn:data', small()).slice(0, -5),
    'page.html': '<html/>'
  })
  for (const [imports, message] of [
    [undefined, /main\.wsdl, line 2: the import "http:.*\?xsd=1" is not a local file.*\{ file, imports \}/],
    [{ other: at('two/v1.xsd') }, /imports has no entry for "http:.*\?xsd=1"/],
    [{ [`${BASE}?xsd=1`]: at('gone.xsd') }, /line 2: Cannot read .*gone\.xsd/],
    [{ [`${BASE}?xsd=1`]: at('page.html') }, /expected WSDL 1\.1 definitions or an XML Schema, got <html>/],
    [{ [`${BASE}?xsd=1`]: BASE }, /save the document to a file/],
    [at('two'), /could be any of .*v1\.xsd, .*v2\.xsd; make the option imports a map/],
    [at('cut'), /no file in the imports folder .* "urn:data" \(Cannot read .*data\.xsd: Malformed/],
    [at('gone'), /Cannot read the imports folder .*gone/],
    [7, /wsdl\.imports: expected .* got 7/],
    [{ a: 7 }, /wsdl\.imports\.a: expected/],
    [new URL(BASE), /wsdl\.imports: expected/]
  ]) {
    t.match(await startupError(schemaValidation, { wsdl: { file: at('main.wsdl'), imports } }), message)
  }
  t.equal(await startupError(soapAction, { wsdl: at('main.wsdl') }), 'started', 'soapAction needs no schema')
})

t.test('a missing import from a standards body is named, with the option', async t => {
  const location = 'http://www.w3.org/2000/data.xsd'
  const at = folderWith(t, { 'main.wsdl': importing(location), 'saved/any.xsd': schema('urn:data', small()) })
  const advice = /http:\/\/www\.w3\.org\/2000\/data\.xsd.*\{ file, imports \}/
  t.match(await startupError(schemaValidation, { wsdl: at('main.wsdl') }), advice)
  const { lines } = await FRAMEWORKS.fastify(t, { soapService: { path: '/s', wsdl: at('main.wsdl'), operations: {} } })
  t.strictSame(
    warningsIn(lines).map(warning => advice.test(warning)),
    [true],
    'a service starts, with a warning'
  )
  await checkSmall(t, { file: at('main.wsdl'), imports: at('saved') })
  await checkSmall(t, { file: at('main.wsdl'), imports: { [location]: at('saved/any.xsd') } })

  const needingPortType = definitions(
    '<import namespace="urn:t" location="http://docs.oasis-open.org/p.wsdl"/><binding name="B" type="t:P"><soap:binding/></binding>',
    'urn:other'
  )
  t.match(await startupError(soapAction, { wsdl: needingPortType }), /portType.*oasis-open\.org\/p\.wsdl.*imports/)
})

t.test('a DOCTYPE is skipped, and nothing that it names is read', async t => {
  const server = await backend(t)
  const doctype = `<?xml version="1.0"?><!-- <!DOCTYPE no> -->
<!DOCTYPE schema PUBLIC "-//W3C//DTD XMLSchema 200102//EN" "${server.url}/XMLSchema.dtd" [
  <!-- it's ]> here -->
  <!ENTITY % p ']>'>
  <!ENTITY far SYSTEM "${server.url}/far">
]>
`
  const at = folderWith(t, { 'main.wsdl': importing('x.xsd'), 'x.xsd': doctype + schema('urn:data', small()) })
  await checkSmall(t, at('main.wsdl'))
  writeFileSync(at('x.xsd'), doctype + schema('urn:data', small('&far;')))
  t.match(await startupError(schemaValidation, { wsdl: at('main.wsdl') }), /x\.xsd: .*no predefined entity.* line 7/)
  writeFileSync(at('x.xsd'), '<!DOCTYPE a [ "')
  t.match(await startupError(schemaValidation, { wsdl: at('main.wsdl') }), /a DOCTYPE that is never closed/)
  t.equal(server.calls.length, 0)
})

t.test('a file that has changed is read again', async t => {
  const at = folderWith(t, { 'main.wsdl': importing(`${BASE}?xsd=1`), 'a.xsd': schema('urn:data', small(3)) })
  const wsdl = { file: at('main.wsdl'), imports: at() }
  await checkSmall(t, wsdl, { max: 3 })
  const { atime, mtime } = statSync(at('a.xsd'))
  writeFileSync(at('a.xsd'), schema('urn:data', small(4)))
  utimesSync(at('a.xsd'), atime, mtime)
  await checkSmall(t, wsdl, { max: 4 })
  rmSync(at('a.xsd'))
  t.match(await startupError(schemaValidation, { wsdl }), /no file in the imports folder/)
  writeFileSync(at('b.xsd'), 'Not found')
  t.match(await startupError(schemaValidation, { wsdl }), /no file in the imports folder/)
  writeFileSync(at('b.xsd'), schema('urn:data', small(5)))
  await checkSmall(t, wsdl, { max: 5 })
  writeFileSync(wsdl.file, readFileSync(wsdl.file, 'utf8').replace('d:Small', 'xs:byte'))
  await checkSmall(t, wsdl, { max: 127 })
})

scenario(t, 'an undefined message disables its operation alone', async (t, start) => {
  const onConsole = t.capture(console, 'warn')
  const whole = wsdlWith(schema('urn:t', wrapper('Put', '') + wrapper('Get', '')), { operations: ['Put', 'Get'] })
  for (const wsdl of [
    whole.replace('<input message="t:Get"/>', '<input message="t:Gone"/>'),
    whole.replace('<output message="t:Get"/>', '<output message="t:Gone"/>')
  ]) {
    const { url, lines } = await start(everyPlugin(wsdl, { Put: () => ({}), Get: () => t.fail('ran') }))
    t.equal((await call(`${url}/s`, put(''))).status, 200)
    t.match(faultOf(await call(`${url}/s`, '<Get xmlns="urn:t"/>')), { subcode: 'UnknownOperation' })
    // Express has no log at start-up, so its warnings go to the console.
    const warnings = [...warningsIn(lines), ...onConsole().map(({ args }) => JSON.parse(args[0]).msg)]
    t.match(warnings[0], /"Get" is disabled, as the message "\{urn:t\}Gone" is not defined/)
  }
})

t.test("a DataSet's own schema and rows pass validation, and what is beside them is checked", async t => {
  const dataSet = wrapper('rows', '<xs:element ref="xs:schema"/><xs:any/>')
  const wsdl = wsdlWith(
    schema(
      'urn:t',
      importOf('http://www.w3.org/2001/XMLSchema') + wrapper('Put', `<xs:element name="n" type="xs:int"/>${dataSet}`)
    )
  )
  const { url } = await FRAMEWORKS.fastify(t, { schemaValidation: { wsdl } })
  const rows = `${schema('', '<xs:element name="T"/>')}<d:diffgram xmlns:d="urn:schemas-microsoft-com:xml-diffgram-v1"><T xmlns="">1</T></d:diffgram>`
  t.equal((await call(`${url}/own`, put(`<n>1</n><rows>${rows}</rows>`))).status, 200)
  for (const content of [`<n>x</n><rows>${rows}</rows>`, '<n>1</n><rows><a/><b/></rows>']) {
    t.match(faultOf(await call(`${url}/own`, put(content))), { subcode: 'SchemaViolation' })
  }
})

t.test("a literal contract may use SOAP encoding's types", async t => {
  const ENCODING = 'http://schemas.xmlsoap.org/soap/encoding/'
  const array = (name, content) =>
    `<xs:complexType name="${name}"><xs:complexContent><xs:restriction base="enc:Array">${content}<xs:attribute ref="enc:arrayType" w:arrayType="xs:int[]"/></xs:restriction></xs:complexContent></xs:complexType>`
  const types =
    array('Named', '<xs:sequence><xs:element name="item" type="xs:int" maxOccurs="unbounded"/></xs:sequence>') +
    array('Bare', '') +
    wrapper(
      'Put',
      ['own:Named', 'own:Bare', 'enc:Array', 'enc:int']
        .map((type, i) => `<xs:element name="e${i}" type="${type}" minOccurs="0"/>`)
        .join('')
    )
  for (const link of ['', importOf(ENCODING), importOf(ENCODING, ENCODING)]) {
    const wsdl = wsdlWith(
      schema('urn:t', link + types, `xmlns:enc="${ENCODING}" xmlns:w="http://schemas.xmlsoap.org/wsdl/"`)
    )
    const { url, lines } = await FRAMEWORKS.fastify(t, { schemaValidation: { wsdl } })
    const items = `xmlns:c="${ENCODING}" c:arrayType="xs:int[2]"><item>1</item><item>2</item>`
    t.equal(
      (await call(`${url}/own`, put(`<e0 ${items}</e0><e1 ${items}</e1><e2 ${items}</e2><e3>4</e3>`))).status,
      200
    )
    t.strictSame(warningsIn(lines), [])
    for (const content of ['<e0><item>x</item></e0>', '<e1>x</e1>', '<e3>x</e3>']) {
      t.match(faultOf(await call(`${url}/own`, put(content))), { subcode: 'SchemaViolation' }, content)
    }
  }
})

function overloaded({ use, isNamed }) {
  const overloads = [
    ['one', { a: 'int' }, 'count'],
    ['two', { a: 'int', b: 'int' }, 'sum'],
    ['text', { a: 'string', b: 'string' }, 'joined'],
    ['other', { name: 'string' }, 'greeting']
  ]
  const each = write => overloads.map(write).join('')
  const name = id => (isNamed ? `name="${id}"` : '')
  const body = `<soap:body use="${use}" namespace="urn:t"/>`
  return definitions(
    each(
      ([id, parts, result]) =>
        `<message name="${id}">${Object.entries(parts)
          .map(([part, type]) => `<part name="${part}" type="xs:${type}"/>`)
          .join('')}</message><message name="${id}Out"><part name="${result}" type="xs:string"/></message>`
    ) +
      `<portType name="P">${each(([id]) => `<operation name="Do"><input ${name(id)} message="t:${id}"/><output message="t:${id}Out"/></operation>`)}</portType>` +
      `<binding name="B" type="t:P"><soap:binding style="rpc"/>${each(([id]) => `<operation name="Do"><soap:operation soapAction="urn:${id}"/><input ${name(id)}>${body}</input><output>${body}</output></operation>`)}</binding>`
  )
}

scenario(t, 'an overloaded rpc operation is chosen by its parts, their types and its action', async (t, start) => {
  const Do = ({ args: { a, b, name } }) =>
    name
      ? { greeting: name }
      : b === undefined
        ? { count: `${a}` }
        : { [typeof a === 'number' ? 'sum' : 'joined']: `${a + b}` }
  const typed =
    'xmlns:i="http://www.w3.org/2001/XMLSchema-instance" xmlns:x="http://www.w3.org/2001/XMLSchema" i:type="x:string"'
  for (const style of [
    { use: 'encoded', isNamed: true },
    { use: 'literal', isNamed: false }
  ]) {
    const { url } = await start(everyPlugin(overloaded(style), { Do }))
    for (const [parts, soapaction, element, text] of [
      ['<a>1</a>', '', 'count', '1'],
      ['<a>1</a><b>2</b>', '', 'sum', '3'],
      ['<a>1</a><b>2</b>', 'urn:text', 'joined', '12'],
      [`<a ${typed}>1</a><b ${typed}>2</b>`, '', 'joined', '12'],
      ['<name>x</name>', 'urn:one', 'greeting', 'x']
    ]) {
      const reply = await call(`${url}/s`, `<t:Do xmlns:t="urn:t">${parts}</t:Do>`, { headers: { soapaction } })
      t.equal(parse(reply.text).text(element), text, `${style.use} ${element}`)
    }
  }
})

t.test('a WSDL none of whose operations can be used stops start-up', async t => {
  const wsdl = wsdlWith('').replace('<input message="t:Put"/>', '<input message="t:Gone"/>')
  t.match(
    await startupError(soapService, { path: '/', wsdl, operations: {} }),
    /line 2: the message ".*Gone" is not defined/
  )
})

scenario(t, 'an app that closes leaves its contract working for the others', async (t, start) => {
  const wsdl = wsdlWith(schema('urn:t', small() + wrapper('Put', '<xs:element name="n" type="own:Small"/>')))
  const [first, second] = [await start(everyPlugin(wsdl)), await start(everyPlugin(wsdl))]
  await first.close()
  await first.close()
  t.equal((await call(`${second.url}/s`, put('<n>9</n>'))).status, 200)
  t.match(faultOf(await call(`${second.url}/s`, put('<n>10</n>'))), { subcode: 'SchemaViolation' })
  await second.close()
  await checkSmall(t, wsdl, { start })
})

t.test('a schema may declare xop:Include itself', async t => {
  const content = wrapper('file', '<xs:element ref="x:Include"/>') + '<xs:element name="n" type="xs:int"/>'
  const wsdl = wsdlWith(schema('urn:t', wrapper('Put', content), 'xmlns:x="http://www.w3.org/2004/08/xop/include"'))
  const { url } = await FRAMEWORKS.fastify(t, { schemaValidation: { wsdl } }, { own: () => ({}) })
  const send = n => {
    const { body, headers } = multipart(envelope(put(`<file>${include('a')}</file><n>${n}</n>`)), { a: 'bytes' })
    return post(`${url}/own`, body, headers)
  }
  t.equal((await send(1)).status, 200)
  t.match(faultOf(await send('x')), { subcode: 'SchemaViolation' })
})
