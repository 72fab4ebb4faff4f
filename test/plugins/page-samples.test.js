import t from 'tap'
import { contentRouter, schemaValidation } from 'fastify-soap-kit'
import { fastifyApp, serve } from '../helpers/apps.js'
import { schema, wrapper, wsdlWith } from '../helpers/contracts.js'
import { backend, post } from '../helpers/http.js'
import { visit } from '../helpers/page.js'

const element = (name, type, more = '') => `<xs:element name="${name}" type="${type}" ${more}/>`
const complex = (name, content, more = '') => `<xs:complexType name="${name}" ${more}>${content}</xs:complexType>`
const sequence = content => `<xs:sequence>${content}</xs:sequence>`
const facets = given =>
  Object.entries(given)
    .map(([name, value]) => `<xs:${name} value="${value}"/>`)
    .join('')
const simple = content => `<xs:element name="v"><xs:simpleType>${content}</xs:simpleType></xs:element>`
const restricted = (base, given) => simple(`<xs:restriction base="${base}">${facets(given)}</xs:restriction>`)
const times = (count, write) => Array.from({ length: count }, (_, i) => write(i))

/** The page of a router that has an operation for each content model. */
async function pageOf(t, contents, types = '', { validates = false } = {}) {
  const operations = contents.map((_, i) => `Op${i}`)
  const wrappers = contents.map((content, i) => wrapper(operations[i], content)).join('')
  const wsdl = wsdlWith(schema('urn:t', types + wrappers), { operations })
  const app = fastifyApp(t)
  if (validates) await app.register(schemaValidation, { wsdl })
  const endpoints = { main: (await backend(t)).url }
  await app.register(contentRouter, { path: '/r', wsdl, endpoints, routes: [{ to: 'main' }] })
  const url = `${await serve(app)}/r`
  return { url, ...(await visit(url)) }
}

const BUILT_IN = `string token language Name NCName NMTOKEN NMTOKENS ID anyURI QName boolean byte unsignedLong
  negativeInteger nonPositiveInteger positiveInteger decimal float dateTime date time gYear gYearMonth gMonth gMonthDay
  gDay duration hexBinary base64Binary anyType anySimpleType`.split(/\s+/)

const PATTERNS = [
  '[A-Z]{2}\\d{2}[A-Z0-9]{11,30}',
  '[\\da-f]{8}(-[\\da-f]{4}){3}-[\\da-f]{12}',
  '[^@]+@[^\\.]+\\..+',
  '(EUR|USD)?\\p{Lu}[a-z-[a-f]]\\i\\c*',
  '[0-9][\\]\\-]^$',
  '\\p{IsCyrillic}+'
]

const TYPES = [
  complex('Node', sequence(element('next', 'own:Node', 'minOccurs="0"'))),
  complex('Sum', `<xs:choice>${element('inner', 'own:Sum')}${element('leaf', 'xs:int')}</xs:choice>`),
  complex('Chain', sequence(element('next', 'own:Chain', 'nillable="true"'))),
  complex('Shape', '<xs:attribute name="id" type="xs:ID" use="required"/>', 'abstract="true"'),
  complex(
    'Dot',
    `<xs:complexContent><xs:extension base="own:Shape">${sequence(element('x', 'xs:int'))}</xs:extension></xs:complexContent>`
  ),
  complex(
    'Price',
    '<xs:simpleContent><xs:extension base="xs:decimal"><xs:attribute name="in" fixed="EUR" use="required" form="qualified"/></xs:extension></xs:simpleContent>'
  ),
  element('head', 'xs:string', 'abstract="true"'),
  element('member', 'xs:string', 'substitutionGroup="own:head"'),
  `<xs:simpleType name="Digits"><xs:restriction base="xs:string">${facets({ pattern: '\\d{5}' })}</xs:restriction></xs:simpleType>`
].join('')

t.test('samples are valid by the schema', async t => {
  const contents = [
    ...BUILT_IN.map(name => element('v', `xs:${name}`)),
    ...PATTERNS.map(pattern => restricted('xs:string', { pattern })),
    restricted('xs:string', { pattern: '[A-Z]+\\d?', length: 12 }),
    restricted('own:Digits', { pattern: '.*' }),
    restricted('xs:string', { minLength: 9 }),
    restricted('xs:string', { maxLength: 2 }),
    restricted('xs:base64Binary', { length: 16 }),
    restricted('xs:int', { minExclusive: 100 }),
    restricted('xs:int', { pattern: '[1-9]\\d{3}' }),
    restricted('xs:long', { maxExclusive: '-9007199254740999' }),
    restricted('xs:decimal', { minExclusive: 0, maxExclusive: 0.5, fractionDigits: 2 }),
    restricted('xs:date', { minExclusive: '2030-12-31' }),
    restricted('xs:dateTime', { maxExclusive: '2000-01-01T00:00:00Z' }),
    restricted('xs:dateTime', { pattern: '[^Z]+' }),
    restricted('xs:QName', { enumeration: 'own:a' }),
    simple('<xs:list itemType="own:Digits"/>'),
    simple('<xs:union memberTypes="own:Digits xs:date"/>'),
    ...['Node', 'Sum', 'Chain', 'Shape', 'Price'].map(name =>
      element('v', `own:${name}`, 'minOccurs="2" maxOccurs="9"')
    ),
    '<xs:element ref="own:head"/>',
    element('v', 'xs:int', 'form="unqualified"'),
    '<xs:sequence minOccurs="0"><xs:any namespace="##other"/></xs:sequence>',
    '<xs:any namespace="##other" processContents="lax"/>',
    times(400, i => element(`v${i}`, 'xs:int', `minOccurs="${i % 2}"`)).join('')
  ]
  const { url, operations } = await pageOf(t, contents, TYPES, { validates: true })
  t.equal(operations.length, contents.length)
  const invalid = []
  for (const [i, { sample }] of operations.entries()) {
    const reply = await post(url, sample)
    if (reply.status !== 200) invalid.push([contents[i], sample, reply.text])
  }
  t.same(invalid, [])
})

t.test('a request that cannot be small and valid gets no sample, and spoils no other', async t => {
  const doubling = (name, occurs) =>
    times(40, i =>
      complex(
        name + i,
        sequence(i === 39 ? '' : ['a', 'b'].map(one => element(one, `own:${name}${i + 1}`, occurs)).join(''))
      )
    )
  const types = [
    complex('Endless', sequence(element('v', 'own:Endless'))),
    ...doubling('T', ''),
    ...doubling('U', 'minOccurs="0"')
  ]
  const impossible = [
    element('v', 'own:Endless'),
    element('v', 'own:T0'),
    element('v', 'xs:int', 'minOccurs="999999999" maxOccurs="unbounded"'),
    restricted('xs:string', { minLength: 999_999_999 }),
    restricted('xs:string', { pattern: '((a{999}){999}){999}' }),
    restricted('xs:string', { pattern: '((a*)*)*b', minLength: 1500, maxLength: 1 }),
    restricted('xs:string', { pattern: '(){999999999}a' })
  ]
  const { operations } = await pageOf(t, [...impossible, element('v', 'own:U0')], types.join(''))
  t.same(
    operations.map(({ sample }) => sample !== undefined),
    [...impossible.map(() => false), true]
  )
  t.match(operations[0].text, /No sample could be made/)
})

t.test('the page of a huge contract is bounded', async t => {
  const wide = complex('Wide', sequence(times(200, i => element(`field${i}`, 'xs:string')).join('')))
  const page = await pageOf(
    t,
    times(2200, () => element('v', 'own:Wide')),
    wide
  )
  t.ok(page.bytes.length < 3_000_000)
  t.equal(page.operations.length, 2000)
  t.match(page.text, /200 more operations are not shown/)
})
