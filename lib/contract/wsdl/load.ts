// Reads a contract once for all the plugins and clients of a process.
import { LRUCache } from 'lru-cache'
import { isXmlText, pathOf } from '../../message/xml/source.js'
import { lazy } from '../../platform/lazy.js'
import { readDefinitions, type Definitions } from './definitions.js'
import { missingImport, requireContractDocument, schemaNamespaces, type ContractDocument } from './documents.js'
import { Files } from './files.js'
import { ImportGraph } from './import-graph.js'
import { expand, type WsdlSource } from './option.js'

/** It is shared, so nothing may change it. */
export interface Wsdl extends Definitions {
  /** The WSDL, then all that it imports. */
  documents: ContractDocument[]
}

interface Reading {
  files: Files
  graph: ImportGraph
  wsdl: () => Wsdl
}

const readings = new LRUCache<string, Reading>({
  max: 100,
  maxSize: 64 * 2 ** 20,
  sizeCalculation: ({ files }, key) => files.size + key.length
})

function read(given: WsdlSource[], withSchemas: boolean): Reading {
  const sources = given.map(expand)
  const key = JSON.stringify([
    process.cwd(),
    sources.map(({ file, imports }) => [
      isXmlText(file) ? file : pathOf(file),
      imports instanceof Map ? [...imports] : imports
    ])
  ])
  let reading = readings.get(key)
  if (reading?.files.areUnchanged !== true) {
    const files = new Files()
    const graph = new ImportGraph(sources, files)
    const { documents } = graph
    reading = { files, graph, wsdl: lazy(() => ({ documents, ...readDefinitions(documents) })) }
    readings.set(key, reading)
  }
  const failure = reading.graph.failures.find(({ kind }) => withSchemas || kind === 'wsdl')
  if (failure !== undefined) throw failure.error
  return reading
}

/** The namespaces that the kit knows without their schemas. */
const BUILT_IN =
  /\/(?:XMLSchema|XML\/1998\/namespace|xmlmime|xop\/include|soap[/-]encoding\/?|wsdl\/|basic\/1\.1\/xsd)$/

function unknownNamespaces(documents: ContractDocument[]): string[] {
  const left = documents.flatMap(({ index, imports }) =>
    imports.flatMap(({ target, element }) => (target === undefined && index.attribute(element, 'namespace')) || [])
  )
  const defined = schemaNamespaces(documents)
  return [...new Set(left)]
    .filter(namespace => !defined.has(namespace) && !BUILT_IN.test(namespace))
    .map(namespace => `${documents[0].label}: nothing is known of "${namespace}"${missingImport(documents, namespace)}`)
}

/** `schemas` are XSDs to add to the WSDL's own, or `false` if a schema that is missing does no harm. */
export function loadWsdl(source: WsdlSource, { schemas = [] }: { schemas?: WsdlSource[] | false } = {}): Wsdl {
  if (schemas === false) return read([source], false).wsdl()
  const wsdl = read([source, ...schemas], true).wsdl()
  return { ...wsdl, warnings: [...wsdl.warnings, ...unknownNamespaces(wsdl.documents)] }
}

export function loadSchemas(sources: WsdlSource[]): ContractDocument[] {
  const { documents } = read(sources, true).graph
  requireContractDocument(documents[0])
  return documents
}
