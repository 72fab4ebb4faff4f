// Small contracts, written for one test.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'

export const XS = 'xmlns:xs="http://www.w3.org/2001/XMLSchema"'
export const WSDL_NAMESPACES = `xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/" ${XS}`

/** Writes files into a folder that lasts as long as the test. Returns a function that gives their paths. */
export function folderWith(t, files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'contract-'))
  t.teardown(() => rmSync(folder, { recursive: true, force: true }))
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), content)
  }
  return (name = '') => join(folder, name)
}

export const schema = (namespace, content, attributes = '') =>
  `<xs:schema ${XS} ${namespace && `targetNamespace="${namespace}" xmlns:own="${namespace}"`} elementFormDefault="qualified" ${attributes}>${content}</xs:schema>`

export const importOf = (namespace, location) =>
  `<xs:import namespace="${namespace}"${location ? ` schemaLocation="${location}"` : ''}/>`

export const wrapper = (name, content) =>
  `<xs:element name="${name}"><xs:complexType><xs:sequence>${content}</xs:sequence></xs:complexType></xs:element>`

export const messages = names =>
  names.map(name => `<message name="${name}"><part name="p" element="t:${name}"/></message>`).join('')

export const portType = names =>
  `<portType name="P">${names.map(name => `<operation name="${name}"><input message="t:${name}"/><output message="t:${name}"/></operation>`).join('')}</portType>`

export const binding = (names, extra = '') =>
  `<binding name="B" type="t:P">${extra}<soap:binding transport="http://schemas.xmlsoap.org/soap/http"/>${names.map(name => `<operation name="${name}"><soap:operation soapAction="urn:t/${name}"/><input><soap:body use="literal"/></input><output><soap:body use="literal"/></output></operation>`).join('')}</binding>`

export const service = (addresses = ['http://127.0.0.1:1/svc'], prefix = 't') =>
  `<service name="S">${addresses.map((address, i) => `<port name="p${i}" binding="${prefix}:B"><soap:address location="${address}"/></port>`).join('')}</service>`

export const definitions = (content, namespace = 'urn:t') =>
  `<definitions ${WSDL_NAMESPACES} xmlns:t="urn:t" xmlns:own="${namespace}" targetNamespace="${namespace}">\n${content}</definitions>`

/** A document/literal WSDL whose operations take and return the elements of their names in urn:t. */
export const wsdlWith = (types, { operations = ['Put'], addresses } = {}) =>
  definitions(
    `<types>${types}</types>${messages(operations)}${portType(operations)}${binding(operations)}${service(addresses)}`
  )

/** The files of a contract as WCF serves it at `base`, by query: two WSDLs in two namespaces, and schemas by URL. */
export const wcfContract = base => ({
  wsdl: definitions(
    `<import namespace="urn:t" location="${base}?wsdl=wsdl0"/><types/>${binding(['Put'])}${service([base], 'own')}`,
    'http://tempuri.org/'
  ),
  'wsdl=wsdl0': definitions(
    `<import namespace="http://tempuri.org/" location="${base}?wsdl"/><types>${schema('urn:t/Imports', importOf('urn:t', `${base}?xsd=xsd0`) + importOf('urn:data', `${base}?xsd=xsd1`))}</types>${messages(['Put'])}${portType(['Put'])}`
  ),
  'xsd=xsd0': schema(
    'urn:t',
    importOf('urn:data', `${base}?xsd=xsd1`) + wrapper('Put', '<xs:element name="n" type="d:Small"/>'),
    'xmlns:d="urn:data"'
  ),
  'xsd=xsd1': schema('urn:data', small())
})

export const small = (max = 9) =>
  `<xs:simpleType name="Small"><xs:restriction base="xs:int"><xs:maxInclusive value="${max}"/></xs:restriction></xs:simpleType>`

export const put = content => `<Put xmlns="urn:t">${content}</Put>`
