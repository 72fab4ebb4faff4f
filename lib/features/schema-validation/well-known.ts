// Contracts import these namespaces from the web, where we do not go, or take them for granted.
import { SOAP, XOP } from '../../message/soap/namespaces.js'
import { XML_NAMESPACE } from '../../message/xml/qname.js'

const ANY_ATTRIBUTE = '<xs:anyAttribute processContents="lax"/>'
const ANY_CONTENT = `<xs:sequence><xs:any minOccurs="0" maxOccurs="unbounded" processContents="lax"/></xs:sequence>${ANY_ATTRIBUTE}`

const BUILT_IN_TYPES =
  `string boolean float double decimal duration dateTime time date gYearMonth gYear gMonthDay gDay gMonth hexBinary
  base64Binary anyURI QName normalizedString token language Name NCName NMTOKEN NMTOKENS ID IDREF IDREFS integer
  nonPositiveInteger negativeInteger long int short byte nonNegativeInteger unsignedLong unsignedInt unsignedShort
  unsignedByte positiveInteger`.split(/\s+/)

const attributes = (...names: string[]): string =>
  names.map(name => `<xs:attribute name="${name}" type="xs:string"/>`).join('')
const textWith = (name: string, attribute: string): string =>
  `<xs:complexType name="${name}"><xs:simpleContent><xs:extension base="xs:${name}">${attribute}</xs:extension></xs:simpleContent></xs:complexType>`
const alias = (name: string, base: string): string =>
  `<xs:simpleType name="${name}"><xs:restriction base="xs:${base}"/></xs:simpleType>`
const element = (name: string): string => `<xs:element name="${name}" type="own:${name}"/>`
const open = (name: string): string => `<xs:complexType name="${name}">${ANY_CONTENT}</xs:complexType>${element(name)}`

const xmlMime = (): string =>
  attributes('contentType', 'expectedContentTypes') +
  ['base64Binary', 'hexBinary'].map(name => textWith(name, '<xs:attribute ref="own:contentType"/>')).join('')

const soapEncoding = (): string =>
  [
    attributes('arrayType', 'offset', 'position', 'root', 'itemType', 'arraySize', 'nodeType', 'id', 'ref'),
    '<xs:attributeGroup name="commonAttributes"><xs:attribute name="id"/><xs:attribute name="href"/></xs:attributeGroup>',
    '<xs:attributeGroup name="arrayAttributes"><xs:attribute ref="own:arrayType"/></xs:attributeGroup>',
    open('Array'),
    open('Struct'),
    alias('base64', 'base64Binary'),
    ...BUILT_IN_TYPES.map(name => textWith(name, ANY_ATTRIBUTE) + element(name))
  ].join('')

/** The content of a schema for each, with the prefixes `xs` and `own`. */
export const WELL_KNOWN = new Map<string, () => string>([
  [
    XML_NAMESPACE,
    () =>
      `${attributes('lang', 'space', 'base', 'id')}<xs:attributeGroup name="specialAttrs">${ANY_ATTRIBUTE}</xs:attributeGroup>`
  ],
  ['http://www.w3.org/2005/05/xmlmime', xmlMime],
  ['http://www.w3.org/2004/11/xmlmime', xmlMime],
  ['http://ws-i.org/profiles/basic/1.1/xsd', () => alias('swaRef', 'anyURI')],
  [XOP, () => open('Include')],
  [SOAP['1.1'].encoding, soapEncoding],
  [SOAP['1.2'].encoding, soapEncoding]
])
