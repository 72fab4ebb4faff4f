// Reads a contract once for all the plugins and clients of a process.
import { LRUCache } from 'lru-cache'
import { isXmlText, pathOf } from '../../message/xml/source.js'
import { lazy } from '../../platform/lazy.js'
import { readDefinitions, type Definitions } from './definitions.js'
import { requireContractDocument, type ContractDocument } from './documents.js'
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

/** `schemas` are XSDs to add to the WSDL's own, or `false` if a schema that is missing does no harm. */
export function loadWsdl(source: WsdlSource, { schemas = [] }: { schemas?: WsdlSource[] | false } = {}): Wsdl {
  return read([source, ...(schemas || [])], schemas !== false).wsdl()
}

export function loadSchemas(sources: WsdlSource[]): ContractDocument[] {
  const { documents } = read(sources, true).graph
  requireContractDocument(documents[0])
  return documents
}
