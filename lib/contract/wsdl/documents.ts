// The documents of a contract, and the imports that join them.
import { XSD } from '../../message/soap/namespaces.js'
import type { SourceDocument } from '../../message/xml/source.js'
import { NONE, ROOT } from '../../message/xml/layout.js'
import type { XmlIndex } from '../../message/xml/xml-index.js'

export const WSDL = 'http://schemas.xmlsoap.org/wsdl/'

export interface Import {
  element: number
  /** The row of the attribute that holds the location. */
  attribute: number
  location: string
  kind: 'wsdl' | 'import' | 'include'
  /** Unset if the document was not loaded. */
  target?: ContractDocument
}

export interface ContractDocument extends SourceDocument {
  imports: Import[]
}

export function defect(document: SourceDocument, element: number, problem: string): Error {
  return new Error(`${document.label}, line ${document.index.line(element)}: ${problem}`)
}

export function schemaElements(index: XmlIndex): number[] {
  return index.is(ROOT, XSD, 'schema')
    ? [ROOT]
    : index.children(ROOT, WSDL, 'types').flatMap(types => index.children(types, XSD, 'schema'))
}

export const schemaNamespaces = (documents: SourceDocument[]): Set<string> =>
  new Set(
    documents.flatMap(({ index }) => schemaElements(index).map(at => index.attribute(at, 'targetNamespace') ?? ''))
  )

export function withImports(document: SourceDocument): ContractDocument {
  const { index } = document
  const found = (element: number, attributeName: string, kind: Import['kind']): Import[] => {
    const attribute = index.findAttribute(element, attributeName)
    const location = attribute === NONE ? '' : index.attributeValue(attribute).trim()
    return location === '' ? [] : [{ element, attribute, location, kind }]
  }
  const schemaParents = [...schemaElements(index), ...index.children(ROOT, WSDL, 'types')]
  const imports = [
    ...index.children(ROOT, WSDL, 'import').flatMap(element => found(element, 'location', 'wsdl')),
    ...schemaParents
      .flatMap(parent => index.children(parent, XSD))
      .flatMap(element => {
        const name = index.localName(element)
        return name === 'import' || name === 'include' || name === 'redefine'
          ? found(element, 'schemaLocation', name === 'import' ? 'import' : 'include')
          : []
      })
  ]
  return { ...document, imports }
}

/** The schemas of the standards bodies, which toolkits have built in. */
export function isStandardLocation(url: URL): boolean {
  return /^(?:www\.w3\.org|schemas\.xmlsoap\.org|docs\.oasis-open\.org|ws-i\.org|www\.ws-i\.org)$/.test(url.hostname)
}

export const HOW_TO_SUPPLY =
  'save it, and name the file or its folder in the option wsdl: { file, imports } (--imports on the command line)'

/** If a namespace's import from a standards body was left out, says so, as the end of an error that it caused. */
export function missingImport(documents: ContractDocument[], namespace: string | undefined): string {
  const locations = documents.flatMap(({ index, imports }) =>
    imports
      .filter(({ target, element }) => target === undefined && index.attribute(element, 'namespace') === namespace)
      .map(({ location }) => location)
  )
  return locations.length === 0 ? '' : `; its import, ${locations[0]}, is never fetched: ${HOW_TO_SUPPLY}`
}

export const targetNamespace = ({ index }: SourceDocument): string => index.attribute(ROOT, 'targetNamespace') ?? ''

export const isWsdl = ({ index }: SourceDocument): boolean => index.is(ROOT, WSDL, 'definitions')

export const isContractDocument = (document: SourceDocument): boolean =>
  isWsdl(document) || document.index.is(ROOT, XSD, 'schema')

export function requireContractDocument(document: SourceDocument): void {
  if (!isContractDocument(document)) {
    throw defect(
      document,
      ROOT,
      `expected WSDL 1.1 definitions or an XML Schema, got <${document.index.name(ROOT).written}> in "${document.index.namespace(ROOT)}"`
    )
  }
}
