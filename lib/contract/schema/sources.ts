import { schemaElements, type ContractDocument } from '../wsdl/documents.js'

/** One xs:schema element. */
export interface SchemaSource {
  document: ContractDocument
  element: number
  /** Its target namespace, or that of the schema that includes it. */
  namespace: string
  isIncluded: boolean
}

export function schemaSources(documents: ContractDocument[]): SchemaSource[] {
  const included = new Set(
    documents.flatMap(({ imports }) => imports.filter(link => link.kind === 'include').map(link => link.target))
  )
  const sources: SchemaSource[] = []
  const seen = new Map<ContractDocument, Set<string>>()

  function add(document: ContractDocument, element: number, includer?: SchemaSource): void {
    const namespace = document.index.attribute(element, 'targetNamespace') ?? includer?.namespace ?? ''
    const key = `${element} ${namespace}`
    const known = seen.get(document) ?? new Set()
    if (known.has(key)) return
    seen.set(document, known.add(key))
    const source = { document, element, namespace, isIncluded: includer !== undefined }
    sources.push(source)
    for (const { kind, target, element: link } of document.imports) {
      if (kind !== 'include' || target === undefined || document.index.parent(link) !== element) continue
      for (const inner of schemaElements(target.index)) add(target, inner, source)
    }
  }

  // The second pass finds schemas that only include each other.
  for (const document of [...documents.filter(candidate => !included.has(candidate)), ...documents]) {
    if (seen.has(document)) continue
    for (const element of schemaElements(document.index)) add(document, element)
  }
  return sources
}
