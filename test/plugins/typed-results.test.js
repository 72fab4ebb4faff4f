import t from 'tap'
import { SoapFault, soapHeader, xml } from 'fastify-soap-kit'
import { scenario } from '../helpers/apps.js'
import { call } from '../helpers/http.js'
import { CALCULATOR_WSDL, add, ENVELOPE, faultOf, parse } from '../helpers/soap.js'
import {
  complex,
  element,
  extending,
  optional,
  putService,
  putWsdl,
  restricted,
  sequence,
  sketch,
  XSD
} from '../helpers/values.js'

const BUILT_IN =
  'int unsignedByte long positiveInteger decimal double boolean string date dateTime time gYear gMonthDay duration base64Binary hexBinary QName NCName'.split(
    ' '
  )
const SCALARS = putWsdl(
  sequence(
    BUILT_IN.map(name => optional(name, `xs:${name}`)).join('') +
      ['Color', 'Code', 'Ints', 'Words', 'When'].map(name => optional(name, `own:${name}`)).join('') +
      optional('fixed', 'xs:int', 'fixed="7"')
  ) + '<xs:attribute name="n" type="xs:int"/>',
  restricted('Color', 'xs:token', '<xs:enumeration value="red"/><xs:enumeration value="dark blue"/>') +
    restricted('Code', 'xs:string', '<xs:maxLength value="2"/>') +
    '<xs:simpleType name="Ints"><xs:list itemType="xs:int"/></xs:simpleType><xs:simpleType name="Words"><xs:list itemType="xs:string"/></xs:simpleType>' +
    '<xs:simpleType name="When"><xs:union memberTypes="xs:date xs:dateTime xs:int"/></xs:simpleType>'
)

scenario(t, 'a result that is not of its type is InvalidReply, and the log has its path', async (t, start) => {
  const put = await putService(start, SCALARS)
  const wrong = {
    int: [0.5, NaN, Infinity, 2 ** 31, 'two', '', true, new Date(0), Buffer.from('d76df8', 'hex'), {}, [1, 2], () => 1],
    unsignedByte: [-1, 256n],
    long: [1.5, 2n ** 63n],
    positiveInteger: [0],
    decimal: [NaN, '1e3', '1,5'],
    double: ['Infinity', 'x'],
    boolean: ['yes', 2],
    string: ['\0', { a: 1 }, Symbol('x')],
    date: ['2023-02-29', '08.02.2024', new Date(NaN), 20240208],
    dateTime: ['2024-02-08', '2024-02-08 10:00:00', 0],
    duration: [new Date(0), 5],
    base64Binary: ['not base64!', 1234, true],
    hexBinary: ['ABC'],
    QName: ['unbound:name', 'a b'],
    Color: ['green'],
    Ints: [[1, 0.5], '1 x'],
    Words: [['two words'], ['']],
    When: ['soon', 0.5],
    fixed: [8],
    $attributes: [{ n: 0.5 }]
  }
  for (const [key, values] of Object.entries(wrong)) {
    for (const [i, value] of values.entries()) {
      const reply = await put('', () => ({ [key]: value }))
      t.match(faultOf(reply), { status: 500, code: 'Receiver', subcode: 'InvalidReply' }, `${key} ${i}`)
      t.match(reply.log[0].cause, `result.${key}`)
    }
  }
  t.equal(faultOf(await put('', () => ({ int: { $type: `{${XSD}}string`, $value: 'x' } }))).subcode, 'InvalidReply')
  t.notMatch(JSON.stringify(await put('', () => ({ int: 'hunter2' }))), 'hunter2')
})

scenario(t, 'every form of a value that its type can hold is written', async (t, start) => {
  const put = await putService(start, SCALARS)
  const noon = new Date('2024-02-08T12:00:00.5Z')
  for (const [key, value, text] of [
    ['int', '42', '42'],
    ['int', 42n, '42'],
    ['int', -0, '0'],
    ['positiveInteger', 1e21, '1000000000000000000000'],
    ['decimal', 1e-7, '0.0000001'],
    ['double', -0, '-0'],
    ['double', -Infinity, '-INF'],
    ['double', NaN, 'NaN'],
    ['boolean', 1, '1'],
    ['string', 5, '5'],
    ['dateTime', new Date('+012024-01-01T00:00:00Z'), '12024-01-01T00:00:00.000Z'],
    ['time', noon, '12:00:00.500Z'],
    ['gYear', noon, '2024'],
    ['gMonthDay', noon, '--02-08'],
    ['hexBinary', Buffer.from([255]), 'FF'],
    ['base64Binary', 'YWJj', 'YWJj'],
    ['QName', '{urn:x}name', '{x:name}'],
    ['Color', 'dark blue', 'dark blue'],
    ['Ints', [1, 2], '1 2'],
    ['When', noon, '2024-02-08T12:00:00.500Z'],
    ['When', 5, '5']
  ]) {
    const { body, log } = await put('', () => ({ [key]: value }))
    t.strictSame([body, log], [`${key}(${text})`, []])
  }
})

scenario(t, 'a Date at local midnight means that day, and any other its day in UTC', async (t, start) => {
  const put = await putService(start, SCALARS)
  const { TZ } = process.env
  t.teardown(() => (TZ === undefined ? delete process.env.TZ : (process.env.TZ = TZ)))
  for (const zone of ['Europe/Berlin', 'Pacific/Kiritimati', 'America/Los_Angeles', 'UTC']) {
    process.env.TZ = zone
    for (const date of [new Date(2024, 1, 8), new Date('2024-02-08'), new Date('2024-02-08T23:30:00Z')]) {
      t.equal((await put('', () => ({ date }))).body, 'date(2024-02-08)', zone)
    }
    t.equal((await put('', () => ({ gYear: new Date(2024, 0, 1) }))).body, 'gYear(2024)')
  }
  process.env.TZ = 'Asia/Beirut'
  t.equal((await put('', () => ({ date: new Date(2024, 2, 31) }))).body, 'date(2024-03-31)', 'a day without a midnight')
})

const LINE = complex(
  'Line',
  sequence(element('sku', 'xs:string')) + '<xs:attribute name="no" type="xs:int" use="required"/>'
)
const MEMBERS = putWsdl(
  sequence(
    element('id', 'xs:int') +
      optional('note', 'xs:string') +
      optional('due', 'xs:date', 'nillable="true"') +
      optional('line', 'own:Line', 'maxOccurs="2"') +
      optional('pay', 'own:Pay')
  ),
  LINE +
    complex(
      'Pay',
      `<xs:choice>${element('cash', 'xs:int')}${sequence(element('card', 'xs:string') + element('pin', 'xs:int'))}</xs:choice>`
    )
)

scenario(t, 'null is nil only where the schema allows that', async (t, start) => {
  const put = await putService(start, MEMBERS)
  const { body, log } = await put('', () => ({
    id: 1,
    note: null,
    due: null,
    line: [null],
    pay: { cash: null, card: 'c', pin: 1 }
  }))
  t.strictSame([body, log], ['id(1)due[xsi:nil=true]()pay(card(c)pin(1))', []])
})

scenario(t, 'what is missing or too long goes out with a warning that has its path', async (t, start) => {
  const put = await putService(start, MEMBERS)
  for (const [result, problems] of [
    [undefined, ['result.id: is required']],
    [{ id: null }, ['result.id: is required']],
    [
      { id: 1, line: [{ sku: 'a', $attributes: { no: 1 } }, {}] },
      ['result.line[1].$attributes.no: is required', 'result.line[1].sku: is required']
    ],
    [{ id: 1, pay: {} }, ['result.pay.(cash or card): is required']],
    [{ id: 1, pay: { pin: 1 } }, ['result.pay.card: is required']]
  ]) {
    const { status, log } = await put('', () => result)
    t.strictSame([status, log.flatMap(line => line.problems)], [200, problems])
  }
  const scalars = await putService(start, SCALARS)
  const { body, log } = await scalars('', () => ({ NCName: '1a', Code: 'abc', $attributes: { other: 1 } }))
  t.equal(body, 'NCName(1a)Code(abc)')
  t.strictSame(
    log.flatMap(line => line.keys ?? line.problems),
    ['Put/@other', 'result.NCName: is not a valid xs:NCName', 'result.Code: must have a length of at most 2']
  )
})

scenario(t, 'a structure that the schema cannot hold is InvalidReply', async (t, start) => {
  const put = await putService(start, MEMBERS)
  for (const result of [
    { id: 1, line: [{}, {}, {}] },
    { id: 1, pay: { cash: 1, card: 'c' } },
    { id: 1, pay: 'cash' },
    { id: 1, pay: Promise.resolve({ cash: 1 }) },
    { id: 1, line: new Set([{ sku: 'a' }]) },
    { id: 1, pay: { $type: '{urn:t}Line' } }
  ]) {
    t.equal(faultOf(await put('', () => result)).subcode, 'InvalidReply')
  }
  const nested = await putService(start, putWsdl(sequence('<xs:element ref="own:Put" minOccurs="0"/>')))
  const endless = await nested('', args => Object.assign(args, { Put: args }))
  t.match(endless.log[0].cause, 'contains itself')

  const Add = () => {
    throw new SoapFault({ code: 'Sender', reason: 'no', detail: { DivideFault: { reason: {} } } })
  }
  const { url } = await start({ soapService: { path: '/', wsdl: CALCULATOR_WSDL, operations: { Divide: Add } } })
  t.equal(faultOf(await call(url, add(1, 0, 'Divide'))).subcode, 'InvalidReply')
})

scenario(t, 'a subtype is chosen by its members and attributes, and never an abstract one', async (t, start) => {
  const put = await putService(
    start,
    putWsdl(
      sequence(optional('shape', 'own:Shape') + optional('any', 'xs:anyType', 'maxOccurs="9"')),
      complex('Shape', '', 'abstract="true"') +
        complex('Dot', extending('own:Shape', '')) +
        complex('Tagged', extending('own:Dot', '<xs:attribute name="tag" type="xs:string"/>'))
    )
  )
  t.equal((await put('', () => ({ shape: {} }))).body, 'shape[xsi:type={Dot}]()')
  t.equal((await put('', () => ({ shape: { $attributes: { tag: 'a' } } }))).body, 'shape[tag=a][xsi:type={Tagged}]()')
  t.equal(
    (await put('', () => ({ any: [1, 0.5, 2n, true, 'a'] }))).body,
    'any[xsi:type={xs:int}](1)any[xsi:type={xs:double}](0.5)any[xsi:type={xs:long}](2)any[xsi:type={xs:boolean}](true)any(a)'
  )
})

t.test('soapHeader makes a block of a plain value', async t => {
  const read = block => sketch(parse(xml`<h>${block}</h>`).document.documentElement)
  t.equal(
    read(soapHeader('{urn:x}Session', { $attributes: { v: 1 }, id: '<a&', '{urn:y}to': [1, null] })),
    'x:Session[v=1](x:id(<a&)y:to(1)y:to[xsi:nil=true]())'
  )
  t.equal(
    read(soapHeader('{urn:x}Id', 5, { mustUnderstand: true, role: 'next', version: '1.1' })),
    `x:Id[${ENVELOPE[1.1]}:actor=next][${ENVELOPE[1.1]}:mustUnderstand=1](5)`
  )
  t.equal(read(soapHeader('{urn:x}Id', 5, { role: 'next', version: '1.2' })), `x:Id[${ENVELOPE[1.2]}:role=next](5)`)
  t.throws(() => soapHeader('Id', 5), /the name: expected a name such as/)
  t.throws(() => soapHeader('{urn:x}Id', [1, 2]), /not an array/)
  t.throws(() => soapHeader('{urn:x}Id', 5, { mustUnderstand: true }), /soapHeader\.version/)
  t.throws(() => soapHeader('{urn:x}Id', { 'a><b': 1 }), /not an XML name/)
})
