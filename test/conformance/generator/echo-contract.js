import { pathToFileURL } from 'node:url'
import { escape } from './tree.js'

const reference = (attribute, { namespace, localName }) =>
  namespace === '' ? `${attribute}="${localName}"` : `${attribute}="r:${localName}" xmlns:r="${escape(namespace)}"`

const partOf = ({ name, element, type }) =>
  `<w:part name="${name}" ${element ? reference('element', element) : type ? reference('type', type) : ''}/>`

/** A WSDL that imports another, and has an operation `Echo<i>` that takes and returns the parts of each shape. */
export function echoContract(file, shapes) {
  const each = write => shapes.map((shape, i) => write(`Echo${i}`, shape)).join('')
  const bound = (name, { wrapper, encoded }) => {
    const body = `<soap:body use="${encoded ? 'encoded' : 'literal'}" namespace="urn:echo"/>`
    return `<w:operation name="${name}"><soap:operation soapAction="urn:${name}" style="${wrapper ? 'rpc' : 'document'}"/><w:input>${body}</w:input><w:output>${body}</w:output></w:operation>`
  }
  return `<w:definitions xmlns:w="http://schemas.xmlsoap.org/wsdl/" xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/" xmlns:e="urn:echo" targetNamespace="urn:echo">
    <w:import location="${escape(pathToFileURL(file).href)}"/>
    ${each((name, { parts }) => `<w:message name="${name}">${parts.map(partOf).join('')}</w:message>`)}
    <w:portType name="Echoes">${each(name => `<w:operation name="${name}"><w:input message="e:${name}"/><w:output message="e:${name}"/></w:operation>`)}</w:portType>
    <w:binding name="Echoes" type="e:Echoes"><soap:binding transport="http://schemas.xmlsoap.org/soap/http"/>${each(bound)}</w:binding>
  </w:definitions>`
}
