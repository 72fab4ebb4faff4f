// Turns a contract's scattered schemas into files that libxml2 can load as one schema.
import { schemaSources, type SchemaSource } from '../../contract/schema/sources.js'
import { defect, missingImport, type ContractDocument } from '../../contract/wsdl/documents.js'
import { XSD } from '../../message/soap/namespaces.js'
import { detach, replaceElement, setAttribute } from '../../message/xml/edit.js'
import { escape } from '../../message/xml/markup.js'
import { formatName, XML_NAMESPACE, type QName } from '../../message/xml/qname.js'
import { Element } from '../../message/xml/layout.js'
import type { XmlIndex } from '../../message/xml/xml-index.js'
import { adapt } from './idioms.js'
import { WELL_KNOWN } from './well-known.js'

export const BUNDLE_SCHEME = 'soap-kit:/'
export const MAIN_FILE = `${BUNDLE_SCHEME}main.xsd`
/** Holds the elements that a WSDL implies but no schema declares. */
export const IMPLIED_NAMESPACE = 'urn:fastify-soap-kit:implied'

const REFERRING = new Set(['type', 'ref', 'base', 'itemType', 'memberTypes', 'substitutionGroup', 'refer'])

function schemaFile(namespace: string, content: string): string {
  const own =
    namespace === ''
      ? ''
      : ` targetNamespace="${escape(namespace)}"${namespace === XML_NAMESPACE ? '' : ` xmlns:own="${escape(namespace)}"`}`
  return `<xs:schema xmlns:xs="${XSD}"${own}>${content}</xs:schema>`
}

const importOf = (namespace: string, file?: string): string =>
  `<import xmlns="${XSD}"${namespace === '' ? '' : ` namespace="${escape(namespace)}"`}${file === undefined ? '' : ` schemaLocation="${file}"`}/>`

function referencesIn(index: XmlIndex, schema: number): Array<{ element: number; name: QName }> {
  const found: ReturnType<typeof referencesIn> = []
  for (let element = schema + 1; element < index.after(schema); element++) {
    if (index.localName(element) === 'annotation') element = index.after(element) - 1
    else {
      for (const row of index.attributesOf(element)) {
        if (!REFERRING.has(index.attributeName(row).written)) continue
        for (const written of index.attributeValue(row).match(/\S+/g) ?? []) {
          const name = index.resolve(element, written)
          if (name !== undefined) found.push({ element, name })
        }
      }
    }
  }
  return found
}

/** `implied` is the content of the main schema, with the prefix `xs`; `impliedNames` are what it refers to. */
export function bundleSchemas(
  documents: ContractDocument[],
  implied: string,
  impliedNames: QName[]
): Map<string, string> {
  // Mono publishes a schema for XML Schema's own namespace.
  const sources = schemaSources(documents).filter(source => source.namespace !== XSD)
  const fileOf = new Map(sources.map((source, i) => [source, `${BUNDLE_SCHEME}schema${i}.xsd`]))
  const byNamespace = new Map<string, SchemaSource[]>([...WELL_KNOWN.keys()].map(namespace => [namespace, []]))
  for (const source of sources) {
    if (byNamespace.get(source.namespace)?.push(source) === undefined) byNamespace.set(source.namespace, [source])
  }

  /** Returns why a name cannot be defined, if a missing import is the cause. */
  function need(name: QName): string | undefined {
    const { namespace } = name
    if (namespace === XSD || byNamespace.has(namespace)) return undefined
    const cause = missingImport(documents, namespace)
    if (cause !== '') return `"${formatName(name)}" is not defined${cause}`
    byNamespace.set(namespace, [])
    return undefined
  }

  function rewritten({ document, element: schema, namespace }: SchemaSource): string {
    const { index } = document
    const splices = index.children(schema, XSD, 'import').map(link => replaceElement(index, link, ''))
    const isAdopted = index.attribute(schema, 'targetNamespace') === undefined
    // Imports are made anew from what is used, as schemas inside one WSDL often leave them out.
    const used = new Set<string>()
    for (const { element, name } of referencesIn(index, schema)) {
      splices.push(...adapt(index, element, name))
      if (name.namespace !== XSD && name.namespace !== namespace && !(isAdopted && name.namespace === '')) {
        const problem = need(name)
        if (problem !== undefined) throw defect(document, element, problem)
        used.add(name.namespace)
      }
    }
    const content = index.cell(schema, Element.Content)
    splices.push({ start: content, end: content, text: [...used].map(other => importOf(other)).join('') })

    for (const link of document.imports) {
      if (link.kind !== 'include' || index.parent(link.element) !== schema) continue
      const included = byNamespace.get(namespace)!.find(source => source.document === link.target)
      splices.push(
        included === undefined
          ? replaceElement(index, link.element, '')
          : setAttribute(index, link.attribute, fileOf.get(included)!)
      )
    }
    return detach(index, schema, splices)
  }

  const files = new Map(sources.map(source => [fileOf.get(source)!, rewritten(source)]))
  const problem = impliedNames.map(need).find(one => one !== undefined)
  if (problem !== undefined) throw new Error(`${documents[0].label}: ${problem}`)

  const imports = [...byNamespace].map(([namespace, parts], i) => {
    const file = `${BUNDLE_SCHEME}namespace${i}.xsd`
    const includes = parts
      .filter(part => !part.isIncluded)
      .map(part => `<xs:include schemaLocation="${fileOf.get(part)}"/>`)
    files.set(file, schemaFile(namespace, includes.join('') || (WELL_KNOWN.get(namespace)?.() ?? '')))
    return importOf(namespace, file)
  })
  return files.set(MAIN_FILE, schemaFile(IMPLIED_NAMESPACE, imports.join('') + implied))
}
