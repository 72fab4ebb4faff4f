// A contract with one member of each kind, and a backend that sends back what it gets.
import { schema, wrapper, wsdlWith } from './contracts.js'
import { answer, backend, post } from './http.js'

export const optional = (name, type, more = '') => `<xs:element name="${name}" type="${type}" minOccurs="0" ${more}/>`
export const inline = (name, type, more = '') => `<xs:element name="${name}" minOccurs="0" ${more}>${type}</xs:element>`
export const restricted = (base, facets) =>
  `<xs:simpleType><xs:restriction base="xs:${base}">${Object.entries(facets)
    .flatMap(([facet, values]) => [values].flat().map(value => `<xs:${facet} value="${value}"/>`))
    .join('')}</xs:restriction></xs:simpleType>`

const subtype = (name, member) =>
  `<xs:complexType name="${name}"><xs:complexContent><xs:extension base="own:Pet"><xs:sequence>${member}</xs:sequence></xs:extension></xs:complexContent></xs:complexType>`

const TYPES = `
  <xs:complexType name="Pet"><xs:annotation><xs:documentation>An animal at home.</xs:documentation></xs:annotation>
    <xs:sequence><xs:element name="name" type="xs:string"/></xs:sequence></xs:complexType>
  ${subtype('Cat', optional('lives', 'xs:int') + optional('age', 'xs:int'))}
  ${subtype('Dog', optional('friend', 'own:Pet') + optional('age', 'xs:int'))}
  <xs:complexType name="Money"><xs:simpleContent><xs:extension base="xs:decimal">
    <xs:attribute name="currency" type="xs:string" use="required"/></xs:extension></xs:simpleContent></xs:complexType>`

const choice = (more = '') =>
  `<xs:complexType><xs:choice ${more}><xs:element name="card" type="xs:string"/><xs:element name="iban" type="xs:string"/></xs:choice></xs:complexType>`

const MEMBERS = [
  ...[
    'string',
    'int',
    'long',
    'decimal',
    'double',
    'boolean',
    'date',
    'base64Binary',
    'hexBinary',
    'QName',
    'anyType'
  ].map(type => optional(type, `xs:${type}`)),
  optional('nil', 'xs:int', 'nillable="true"'),
  optional('pet', 'own:Pet'),
  optional('price', 'own:Money', 'nillable="true"'),
  optional('__proto__', 'own:Pet'),
  optional('constructor', 'xs:int'),
  inline(
    'few',
    `<xs:complexType><xs:sequence>${optional('n', 'xs:long', 'maxOccurs="2"')}</xs:sequence></xs:complexType>`
  ),
  inline('list', '<xs:simpleType><xs:list itemType="xs:int"/></xs:simpleType>'),
  inline('size', restricted('string', { enumeration: ['S', 'M'] })),
  inline('percent', restricted('int', { minExclusive: 0, maxInclusive: 100 })),
  inline('short', restricted('string', { maxLength: 2 })),
  inline('cents', restricted('decimal', { fractionDigits: 2, minInclusive: 0 })),
  inline('code', restricted('string', { pattern: '[A-Z-[IO]]{2}|\\i\\c*\\^' })),
  inline('words', restricted('string', { pattern: '([a-z]+ ?)*' })),
  inline(
    'zip',
    `<xs:simpleType><xs:union>${restricted('string', { pattern: '[0-9]{5}' })}${restricted('string', { enumeration: 'none' })}</xs:union></xs:simpleType>`
  ),
  inline('pay', choice()),
  inline('steps', choice('maxOccurs="unbounded"')),
  inline(
    'note',
    `<xs:complexType mixed="true"><xs:sequence>${optional('b', 'xs:string')}</xs:sequence></xs:complexType>`
  ),
  inline(
    'open',
    '<xs:complexType><xs:sequence><xs:any namespace="##other" minOccurs="0" maxOccurs="unbounded"/></xs:sequence><xs:anyAttribute/></xs:complexType>'
  )
]

export const WSDL = wsdlWith(
  schema('urn:t', TYPES + wrapper('Put', MEMBERS.join('')) + wrapper('Delete', optional('id', 'xs:int'))),
  { operations: ['Put', 'Delete'] }
)

export const echoBackend = t => backend(t, (response, { bytes }) => answer(response, bytes))

/** A string or a Buffer is sent as it is. */
export async function postJson(url, value, headers) {
  const body = typeof value === 'string' || Buffer.isBuffer(value) ? value : JSON.stringify(value)
  const reply = await post(url, body, { 'content-type': 'application/json', ...headers })
  return { ...reply, json: /json/.test(reply.headers['content-type']) ? JSON.parse(reply.text) : undefined }
}

export const problemOf = ({ status, headers, json }) => [status, headers['content-type'], json?.status, json?.subcode]
export const problem = (status, subcode) => [status, 'application/problem+json', status, subcode]
