// Turns a contract's scattered schemas into files that libxml2 can load as one schema.
import { schemaSources, type SchemaSource } from '../../contract/schema/sources.js'
import { XSD } from '../../message/soap/namespaces.js'
import type { ContractDocument } from '../../contract/wsdl/documents.js'
import { detach, replaceElement, setAttribute, type Splice } from '../../message/xml/edit.js'
import { escape } from '../../message/xml/markup.js'
import { XML_NAMESPACE } from '../../message/xml/qname.js'
import { Element } from '../../message/xml/xml-index.js'

export const BUNDLE_SCHEME = 'soap-kit:/'
export const MAIN_FILE = `${BUNDLE_SCHEME}main.xsd`
/** Holds the elements that a WSDL implies but no schema declares. */
export const IMPLIED_NAMESPACE = 'urn:fastify-soap-kit:implied'

const stringAttributes = (...names: string[]): string =>
  names.map(name => `<xs:attribute name="${name}" type="xs:string"/>`).join('')
const mimeType = (name: string): string =>
  `<xs:complexType name="${name}"><xs:simpleContent><xs:extension base="xs:${name}"><xs:attribute ref="own:contentType"/></xs:extension></xs:simpleContent></xs:complexType>`

/** Contracts import these from the web, where we do not go. */
const WELL_KNOWN = new Map([
  [XML_NAMESPACE, stringAttributes('lang', 'space', 'base', 'id')],
  [
    'http://www.w3.org/2005/05/xmlmime',
    stringAttributes('contentType', 'expectedContentTypes') + mimeType('base64Binary') + mimeType('hexBinary')
  ],
  [
    'http://ws-i.org/profiles/basic/1.1/xsd',
    '<xs:simpleType name="swaRef"><xs:restriction base="xs:anyURI"/></xs:simpleType>'
  ]
])

function schemaFile(namespace: string, content: string): string {
  const own =
    namespace === ''
      ? ''
      : ` targetNamespace="${escape(namespace)}"${namespace === XML_NAMESPACE ? '' : ` xmlns:own="${escape(namespace)}"`}`
  return `<xs:schema xmlns:xs="${XSD}"${own}>${content}</xs:schema>`
}

/** `implied` is the content of the main schema, with the prefix `xs`. */
export function bundleSchemas(documents: ContractDocument[], implied: string): Map<string, string> {
  // Mono publishes a schema for XML Schema's own namespace.
  const sources = schemaSources(documents).filter(source => source.namespace !== XSD)
  const namespaces = [...new Set([...sources.map(source => source.namespace), ...WELL_KNOWN.keys()])]
  const fileOfNamespace = (namespace: string): string => `${BUNDLE_SCHEME}namespace${namespaces.indexOf(namespace)}.xsd`
  const fileOfSource = (source: SchemaSource): string => `${BUNDLE_SCHEME}schema${sources.indexOf(source)}.xsd`

  // Every schema imports every other namespace, as schemas inside one WSDL often leave that out.
  const importsFor = (own: string): string =>
    namespaces
      .filter(namespace => namespace !== own)
      .map(
        namespace =>
          `<import xmlns="${XSD}"${namespace === '' ? '' : ` namespace="${escape(namespace)}"`} schemaLocation="${fileOfNamespace(namespace)}"/>`
      )
      .join('')

  function rewritten({ document, element, namespace }: SchemaSource): string {
    const { index } = document
    const content = index.cell(element, Element.Content)
    const splices: Splice[] = index.isEmptyTag(element)
      ? []
      : [{ start: content, end: content, text: importsFor(namespace) }]
    splices.push(...index.children(element, XSD, 'import').map(link => replaceElement(index, link, '')))
    for (const link of document.imports.filter(
      ({ kind, element: at }) => kind === 'include' && index.parent(at) === element
    )) {
      const included = sources.find(source => source.document === link.target && source.namespace === namespace)
      splices.push(
        included === undefined
          ? replaceElement(index, link.element, '')
          : setAttribute(index, link.attribute, fileOfSource(included))
      )
    }
    return detach(index, element, splices)
  }

  const files = new Map(sources.map(source => [fileOfSource(source), rewritten(source)]))
  for (const namespace of namespaces) {
    const includes = sources
      .filter(source => source.namespace === namespace && !source.isIncluded)
      .map(source => `<xs:include schemaLocation="${fileOfSource(source)}"/>`)
    files.set(fileOfNamespace(namespace), schemaFile(namespace, includes.join('') || (WELL_KNOWN.get(namespace) ?? '')))
  }
  return files.set(MAIN_FILE, schemaFile(IMPLIED_NAMESPACE, importsFor(IMPLIED_NAMESPACE) + implied))
}
