// An echo service on a schema of the test's own, and a reader of its replies that shares no code with the kit.
import { schema, wsdlWith } from './contracts.js'
import { call } from './http.js'
import { parse } from './soap.js'

export const XSD = 'http://www.w3.org/2001/XMLSchema'
const XSI = 'http://www.w3.org/2001/XMLSchema-instance'

export const element = (name, type, more = '') => `<xs:element name="${name}" type="${type}" ${more}/>`
export const optional = (name, type, more = '') => element(name, type, `minOccurs="0" ${more}`)
export const sequence = (content, more = '') => `<xs:sequence ${more}>${content}</xs:sequence>`
export const complex = (name, content, more = '') =>
  `<xs:complexType name="${name}" ${more}>${content}</xs:complexType>`
export const restricted = (name, base, facets) =>
  `<xs:simpleType name="${name}"><xs:restriction base="${base}">${facets}</xs:restriction></xs:simpleType>`
export const extending = (base, content, kind = 'complexContent') =>
  `<xs:${kind}><xs:extension base="${base}">${content}</xs:extension></xs:${kind}>`

/** The operation Put, whose element has this content model. */
export const putWsdl = (model, globals = '', more = '') =>
  wsdlWith(
    schema('urn:t', `<xs:element name="Put"><xs:complexType ${more}>${model}</xs:complexType></xs:element>${globals}`)
  )

const short = (namespace, local) =>
  namespace === 'urn:t'
    ? local
    : `${{ [XSD]: 'xs', [XSI]: 'xsi' }[namespace] ?? namespace?.replace('urn:', '') ?? ''}:${local}`

/** Nodes as `name[attribute=value](content)`. A name outside urn:t has its namespace, as has a QName in a value. */
export function sketch(parent) {
  const resolved = (node, text) =>
    text.replace(/\b(\w+):(\w+)/g, (whole, prefix, local) =>
      node.lookupNamespaceURI(prefix) ? `{${short(node.lookupNamespaceURI(prefix), local)}}` : whole
    )
  return [...parent.childNodes]
    .map(node => {
      if (node.nodeType !== node.ELEMENT_NODE) return resolved(parent, node.data)
      const attributes = [...node.attributes]
        .filter(({ name }) => !name.startsWith('xmlns'))
        .map(
          ({ namespaceURI, localName, value }) =>
            `[${namespaceURI ? short(namespaceURI, localName) : localName}=${resolved(node, value)}]`
        )
      return `${short(node.namespaceURI, node.localName)}${attributes.sort().join('')}(${sketch(node)})`
    })
    .join('')
}

/** Starts a service. `put(content, handler)` calls it, with an echo for a handler unless another is given. */
export async function putService(start, wsdl, options = {}) {
  let handle
  let args
  const Put = received => handle((args = received.args), received)
  const { url, lines } = await start({ soapService: { path: '/', wsdl, operations: { Put }, ...options } })
  return async (content, handler = given => given) => {
    handle = handler
    args = undefined
    const from = lines.length
    const reply = await call(
      url,
      `<Put xmlns="urn:t" xmlns:t="urn:t" xmlns:x="urn:x" xmlns:y="urn:y" xmlns:xs="${XSD}" xmlns:xsi="${XSI}">${content}</Put>`
    )
    const [body] = parse(reply.text).all('Put')
    return { ...reply, args, body: body && sketch(body), log: lines.slice(from).filter(({ level }) => level >= 40) }
  }
}
