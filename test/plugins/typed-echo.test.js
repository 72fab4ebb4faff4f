import t from 'tap'
import { scenario } from '../helpers/apps.js'
import { schema, wsdlWith } from '../helpers/contracts.js'
import { call, post } from '../helpers/http.js'
import { envelope, faultOf, parse } from '../helpers/soap.js'
import {
  complex,
  element,
  extending,
  optional,
  putService,
  putWsdl,
  restricted,
  sequence,
  sketch
} from '../helpers/values.js'

const MANY = 'minOccurs="0" maxOccurs="unbounded"'
const strings = (...names) => names.map(name => element(name, 'xs:string')).join('')
const attribute = (name, type, more = '') => `<xs:attribute name="${name}" type="${type}" ${more}/>`
const any = (namespace, more = MANY) => `<xs:any namespace="${namespace}" processContents="lax" ${more}/>`

/** Each case is a WSDL, a request's content, the `args` that it gives, and a sketch of its echo. */
const CASES = {
  'complex content that extends simple content keeps its text': [
    putWsdl(
      sequence(element('v', 'own:Car')),
      complex('Text', extending('xs:string', '', 'simpleContent')) +
        complex('Car', extending('own:Text', attribute('id', 'xs:int')))
    ),
    '<v id="1">Sedan</v>',
    { v: { $attributes: { id: 1 }, $value: 'Sedan' } },
    'v[id=1](Sedan)'
  ],
  'white space follows the type': [
    putWsdl(
      sequence(
        element('a', 'xs:token') +
          element('b', 'xs:normalizedString') +
          element('c', 'xs:anyURI') +
          element('d', 'own:Tight') +
          strings('e')
      ),
      restricted('Tight', 'xs:string', '<xs:whiteSpace value="collapse"/>')
    ),
    '<a> x\n y\u00a0 </a><b>x\ty </b><c> u </c><d> x  y </d><e> x </e>',
    { a: 'x y\u00a0', b: 'x y ', c: 'u', d: 'x y', e: ' x ' },
    'a(x y\u00a0)b(x y )c(u)d(x y)e( x )'
  ],
  'a declared href, or one in open content, is no reference': [
    putWsdl(
      sequence(element('link', 'own:Link', 'maxOccurs="3"') + any('##other')),
      complex('Link', attribute('href', 'xs:anyURI') + attribute('id', 'xs:string'))
    ),
    '<link href="#a"/><link id="a"/><link id="a" href="#a"/><x:a href="#a"/>',
    {
      link: [{ $attributes: { href: '#a' } }, { $attributes: { id: 'a' } }, { $attributes: { id: 'a', href: '#a' } }],
      a: { $attributes: { href: '#a' } }
    },
    'link[href=#a]()link[id=a]()link[href=#a][id=a]()x:a[href=#a]()'
  ],
  'members of a substitution group have their types at every level': [
    putWsdl(
      sequence(`<xs:element ref="own:head" ${MANY}/>`),
      element('head', 'xs:int', 'abstract="true"') +
        '<xs:element name="one" substitutionGroup="own:head"/><xs:element name="two" substitutionGroup="own:one"/><xs:element name="three" substitutionGroup="own:two"/>'
    ),
    '<three>3</three><one>1</one><two>2</two><three>4</three>',
    { head: [], one: [1], two: [2], three: [3, 4] },
    'three(3)one(1)two(2)three(4)'
  ],
  'attributes have their defaults': [
    putWsdl(
      sequence(element('v', 'own:V', 'maxOccurs="2"')),
      complex(
        'V',
        attribute('n', 'xs:int', 'default="5"') +
          attribute('q', 'xs:QName', 'fixed="own:name"') +
          '<xs:attribute ref="own:g"/>'
      ) + attribute('g', 'xs:boolean', 'default="1"')
    ),
    '<v/><v n="6"/>',
    { v: [5, 6].map(n => ({ $attributes: { n, q: '{urn:t}name', g: true } })) },
    'v[g=true][n=5][q={name}]()v[g=true][n=6][q={name}]()'
  ],
  'a QName has its namespace': [
    putWsdl(
      sequence(
        element('q', 'xs:QName', 'maxOccurs="3"') + element('list', 'own:Names') + element('either', 'own:Either')
      ),
      '<xs:simpleType name="Names"><xs:list itemType="xs:QName"/></xs:simpleType><xs:simpleType name="Either"><xs:union memberTypes="xs:int xs:QName"/></xs:simpleType>'
    ),
    '<q>x:a</q><q> b </q><t:q xmlns="">c</t:q><list>x:a y:b</list><either>y:c</either>',
    { q: ['{urn:x}a', '{urn:t}b', 'c'], list: ['{urn:x}a', '{urn:y}b'], either: '{urn:y}c' },
    'q({x:a})q({b})q(c)list({x:a} {y:b})either({y:c})'
  ],
  'a repeated sequence keeps its order': [
    putWsdl(sequence(strings('k') + optional('v', 'xs:string'), MANY)),
    '<k>a</k><k>b</k><v>B</v>',
    { k: ['a', 'b'], v: ['B'] },
    'k(a)k(b)v(B)'
  ],
  'a repeated choice keeps its order': [
    putWsdl(
      `<xs:choice ${MANY}>${sequence(strings('a', 'b'))}${strings('b')}${element('c', 'xs:string', 'maxOccurs="9"')}</xs:choice>`
    ),
    '<c>1</c><b>2</b><a>3</a><b>4</b><c>5</c>',
    { a: ['3'], b: ['2', '4'], c: ['1', '5'] },
    'c(1)b(2)a(3)b(4)c(5)'
  ],
  'xs:all keeps its order': [
    putWsdl(`<xs:all>${strings('a', 'b', 'c')}</xs:all>`),
    '<c/><a/><b/>',
    { a: '', b: '', c: '' },
    'c()a()b()'
  ],
  "a sequence that came out of order goes back in the schema's": [
    putWsdl(sequence(strings('a', 'b'))),
    '<b/><a/>',
    { a: '', b: '' },
    'a()b()'
  ],
  'wildcard content keeps its places, namespaces, types and prefixes': [
    putWsdl(sequence(any('##other') + strings('a') + any('##any')) + '<xs:anyAttribute/>'),
    '<x:e y:at="1" at="2"><y:f xsi:type="xs:int">1</y:f><g xmlns="">x:path</g><y:f/></x:e><a/><y:e/>',
    { a: '', e: [{ $attributes: { at: ['1', '2'] }, f: ['1', ''], g: 'x:path' }, ''] },
    'x:e[at=2][y:at=1](y:f[xsi:type={xs:int}](1):g({x:path})y:f())a()y:e()'
  ],
  "a wildcard's element may have a member's name": [
    putWsdl(sequence(optional('n', 'xs:int') + element('Id', 'xs:int') + any('##any'))),
    '<Id>1</Id><Id>2</Id><x:n>no number</x:n>',
    { Id: 1, '{urn:t}Id': '2', '{urn:x}n': 'no number' },
    'Id(1)Id(2)x:n(no number)'
  ],
  'elements and attributes of one name in two namespaces stay apart': [
    wsdlWith(
      schema('urn:x', element('id', 'xs:boolean') + attribute('at', 'xs:boolean')) +
        schema(
          'urn:t',
          `<xs:element name="Put"><xs:complexType>${sequence(element('v', 'own:V'))}</xs:complexType></xs:element>` +
            complex(
              'V',
              sequence(`${optional('id', 'xs:int')}<xs:element ref="x:id"/>`) +
                `${attribute('at', 'xs:int')}<xs:attribute ref="x:at"/><xs:anyAttribute/>`
            ),
          'xmlns:x="urn:x"'
        )
    ),
    '<v x:at="1" at="1" y:more="m"><x:id>1</x:id></v>',
    { v: { $attributes: { at: 1, '{urn:x}at': true, more: 'm' }, id: [true] } },
    'v[at=1][x:at=true][y:more=m](x:id(true))'
  ],
  'mixed text stays between its elements': [
    putWsdl(`<xs:choice ${MANY}>${strings('b', 'i')}</xs:choice>`, '', 'mixed="true"'),
    'one <i>two</i> <b>three</b> x:four &amp;',
    { b: ['three'], i: ['two'], $value: 'one   x:four &' },
    'one i(two) b(three) {x:four} &'
  ],
  'a stated type and the attributes of a nil element go back': [
    putWsdl(
      sequence(
        element('any', 'xs:anyType', 'maxOccurs="9"') +
          element('mass', 'own:Mass', 'nillable="true"') +
          element('s', 'xs:anySimpleType')
      ),
      complex('Mass', extending('xs:int', attribute('unit', 'xs:string'), 'simpleContent'))
    ),
    '<any xsi:type="xs:short">1</any><any xsi:type="xs:date">2024-02-08</any><any xsi:type="x:Unknown"><x:a/></any><mass xsi:nil="true" unit="kg"/><s xsi:type="xs:int">1</s>',
    { any: [1, '2024-02-08', { a: '' }], mass: null, s: '1' },
    'any[xsi:type={xs:short}](1)any[xsi:type={xs:date}](2024-02-08)any[xsi:type={x:Unknown}](x:a())mass[unit=kg][xsi:nil=true]()s[xsi:type={xs:int}](1)'
  ],
  'a subtype may give a simple type attributes': [
    putWsdl(
      sequence(element('n', 'xs:int')),
      complex('Mass', extending('xs:int', attribute('unit', 'xs:string'), 'simpleContent'))
    ),
    '<n xsi:type="t:Mass" unit="kg">1</n>',
    { n: 1 },
    'n[unit=kg][xsi:type={Mass}](1)'
  ],
  'mixed content may be only white space': [putWsdl('', '', 'mixed="true"'), ' ', {}, ' '],
  'a DataSet keeps the prefixes that its schema uses': [
    putWsdl(sequence(`<xs:element ref="xs:schema"/>${any('##any', '')}`)),
    '<xs:schema><xs:element name="n" type="xs:int"/></xs:schema><x:diffgram><n xmlns="" x:id="1">1</n></x:diffgram>',
    {
      schema: { element: { $attributes: { name: 'n', type: 'xs:int' } } },
      diffgram: { n: { $attributes: { id: '1' }, $value: '1' } }
    },
    'xs:schema(xs:element[name=n][type={xs:int}]())x:diffgram(:n[x:id=1](1))'
  ]
}

for (const [name, [wsdl, content, expected, echo]] of Object.entries(CASES)) {
  scenario(t, name, async (t, start) => {
    const { args, body, log } = await (await putService(start, wsdl))(content)
    t.strictSame(args, expected)
    t.strictSame([body, log], [echo, []])
  })
}

scenario(t, '$order can be read, changed and given', async (t, start) => {
  const put = await putService(
    start,
    putWsdl(
      sequence(
        optional('title', 'xs:string') + sequence(strings('k') + optional('v', 'xs:string'), MANY) + any('##other')
      )
    )
  )
  const content = '<k>a</k><k>b</k><v>B</v><x:e/>'
  const { args } = await put(content)
  t.strictSame(
    [args.$order, Object.keys(args)],
    [
      ['k', 'k', 'v', '{urn:x}e'],
      ['k', 'v', 'e']
    ]
  )
  const bodyOf = async handler => (await put(content, handler)).body
  t.equal(
    await bodyOf(({ $order }) => ({ $order, title: 'T', k: ['a', 'b', 'c'], v: ['B', 'C'], e: 1 })),
    'title(T)k(a)k(b)v(B)k(c)v(C)x:e(1)'
  )
  t.equal(await bodyOf(({ $order }) => ({ $order, k: ['a'] })), 'k(a)')
  t.equal(await bodyOf(() => ({ k: ['a', 'b'], v: [null, 'B'], '{urn:y}e': 1 })), 'k(a)k(b)v(B)y:e(1)')
  t.equal(await bodyOf(() => ({ k: 'a', v: 'A', $order: ['v', 'k'] })), 'k(a)v(A)', 'the schema wins')
  for (const result of [
    { $order: 'k' },
    { $order: ['a><b'] },
    { $namespaces: { 'a b': 'urn:x' } },
    { $namespaces: { xmlns: 'urn:x' } }
  ]) {
    t.equal(faultOf(await put(content, () => result)).subcode, 'InvalidReply')
  }
  t.match((await put('', () => ({ typo: 1 }))).log[0].problems, [/result\.typo: is not in the schema/])
})

scenario(t, "a caller's prefixes cannot clash with the writer's", async (t, start) => {
  const put = await putService(start, putWsdl(sequence(any('##other'))))
  const { body } = await put('<x:e xmlns:t="urn:y" xmlns:a0="urn:z" x:at="t:a a0:b" xsi:type="xs:string"/>')
  t.equal(body, 'x:e[x:at={y:a} {z:b}][xsi:type={xs:string}]()')
})

scenario(t, 'a long namespace cannot make an echo vast', async (t, start) => {
  const put = await putService(start, putWsdl(sequence(any('##other'))))
  const reply = await put(`<x:e xmlns:l="urn:${'l'.repeat(2000)}">${'<l:a/>'.repeat(2000)}</x:e>`)
  t.match(faultOf(reply), { subcode: 'LimitExceeded', reason: 'long namespace names' })
})

scenario(t, 'a nil body element goes back as nil', async (t, start) => {
  const wsdl = putWsdl(sequence(strings('a'))).replace('<xs:element name="Put"', '$& nillable="true"')
  const { url } = await start({ soapService: { path: '/', wsdl, operations: { Put: ({ args }) => args } } })
  const reply = await call(url, '<Put xmlns="urn:t" xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:nil="1"/>')
  t.equal(sketch(parse(reply.text).all('Body')[0]), 'Put[xsi:nil=true]()')
})

scenario(t, 'without a schema, an echo keeps order and namespaces too', async (t, start) => {
  const { url } = await start({ soapService: { path: '/', operations: { Put: ({ args }) => args } } })
  const reply = await call(url, '<Put xmlns="urn:t" xmlns:x="urn:x"><k>a</k><v x:at="1"><x:w/></v><k>b</k></Put>')
  t.equal(sketch(parse(reply.text).all('PutResponse')[0]), 'k(a)v[x:at=1](x:w())k(b)')
})

scenario(t, 'lenient reads what sloppy clients send, and no more', async (t, start) => {
  const wsdl = putWsdl(
    sequence(
      ['int', 'decimal', 'boolean', 'date', 'dateTime', 'string', 'QName']
        .map(name => optional(name, `xs:${name}`))
        .join('') +
        element('many', 'xs:long', MANY) +
        optional('preset', 'xs:int', 'default="3"') +
        optional('v', 'own:V')
    ),
    complex('V', attribute('on', 'xs:boolean') + attribute('n', 'xs:int'))
  )
  const [strict, lenient] = [await putService(start, wsdl), await putService(start, wsdl, { lenient: true })]
  for (const [content, args] of [
    ['<int/><decimal> </decimal><boolean/><date/><dateTime/><string/><preset/>', { string: '', preset: 3 }],
    ['<many>1</many><many/><many>2</many>', { many: [1n, 2n] }],
    ['<boolean>True</boolean>', { boolean: true }],
    ['<v on="FALSE" n=""/>', { v: { $attributes: { on: false } } }],
    ['<dateTime>2024-02-08</dateTime>', { dateTime: '2024-02-08T00:00:00' }],
    ['<dateTime>2024-02-08+01:00</dateTime>', { dateTime: '2024-02-08T00:00:00+01:00' }],
    ['<date>2024-02-08T00:00:00Z</date>', { date: '2024-02-08Z' }]
  ]) {
    t.equal(faultOf(await strict(content)).subcode, 'InvalidValue', content)
    const reply = await lenient(content)
    t.strictSame([reply.args, reply.status], [{ many: [], ...args }, 200])
  }
  t.equal(faultOf(await strict('<QName>unbound:a</QName>')).subcode, 'InvalidValue')
  t.equal((await lenient('<QName>unbound:a</QName>')).args.QName, 'unbound:a')
  for (const content of [
    '<int>x</int>',
    '<boolean>yes</boolean>',
    '<dateTime>2023-02-29</dateTime>',
    '<date>2024-02-08T10:00:00</date>'
  ]) {
    t.equal(faultOf(await lenient(content)).subcode, 'InvalidValue', content)
  }
})

scenario(t, "a handler reads and writes the binding's header parts", async (t, start) => {
  const wsdl = putWsdl(
    sequence(''),
    `<xs:element name="Session"><xs:complexType>${sequence(element('id', 'xs:long'))}</xs:complexType></xs:element>`
  )
    .replace('<portType', '<message name="Headers"><part name="session" element="t:Session"/></message><portType')
    .replaceAll('<soap:body', '<soap:header message="t:Headers" part="session" use="literal"/><soap:body')
  const Put = ({ headerParts }) => ({ $headers: { Session: { id: (headerParts().Session?.id ?? 0n) + 1n } } })
  const { url, lines } = await start({ soapService: { path: '/', wsdl, operations: { Put } } })
  const send = header => post(url, envelope('<Put xmlns="urn:t"/>', { header }))
  const session = id => `<Session xmlns="urn:t"><id>${id}</id></Session>`
  t.equal(
    sketch(parse((await send(session('9007199254740992'))).text).all('Header')[0]),
    'Session(id(9007199254740993))'
  )
  t.equal(parse((await send()).text).text('id'), '1')
  t.strictSame(
    lines.filter(({ level }) => level >= 40),
    []
  )
  t.equal(faultOf(await send(session('x'))).subcode, 'InvalidValue')
  t.equal(faultOf(await send(session(1) + session(2))).subcode, 'RepeatedHeader')
})
