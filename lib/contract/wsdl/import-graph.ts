// Follows a contract's imports to local files. Nothing is fetched from a network.
import { dirname, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { XSD } from '../../message/soap/namespaces.js'
import { isXmlText, loadDocument, pathOf, type DocumentSource, type SourceDocument } from '../../message/xml/source.js'
import { messageOf } from '../../platform/errors/describe.js'
import {
  defect,
  HOW_TO_SUPPLY,
  isStandardLocation,
  requireContractDocument,
  schemaElements,
  schemaNamespaces,
  targetNamespace,
  withImports,
  type ContractDocument,
  type Import
} from './documents.js'
import type { Files } from './files.js'
import { ImportFolder, type Wanted } from './import-folder.js'
import type { Imports } from './option.js'

const normalised = (location: string, base?: URL): URL | null => URL.parse(location.replaceAll('\\', '/'), base?.href)

/** The paths that a location may mean. wget keeps a URL's query in the name of the file. */
function localPaths(location: string, importer: SourceDocument): string[] {
  const url = normalised(location, importer.url)
  if (url?.protocol !== 'file:' || url.host !== '') return []
  const literal = resolve(dirname(fileURLToPath(importer.url)), location)
  if (/%(?![\dA-F]{2})|%2F/i.test(url.pathname)) return [literal]
  return url.search === '' ? [pathOf(url), literal] : [literal, pathOf(url)]
}

export class ImportGraph {
  /** The given documents come first. */
  readonly documents: ContractDocument[] = []
  /** Each import that could not be followed, other than those of the standards bodies. */
  readonly failures: Array<{ kind: Import['kind']; error: Error }> = []
  /** By real path, or by text. */
  readonly #known = new Map<string, ContractDocument>()
  /** Where a document stood on the web, which is what its relative imports mean. */
  readonly #webAddresses = new Map<SourceDocument, URL>()
  readonly #mapped = new Map<string, DocumentSource>()
  readonly #folders: ImportFolder[] = []

  constructor(
    sources: Array<{ file: DocumentSource; imports?: Imports }>,
    private readonly files: Files
  ) {
    for (const { file, imports = {} } of sources) {
      this.#load(file)
      if (typeof imports === 'string' || imports instanceof URL) {
        this.#folders.push(new ImportFolder(pathOf(imports), files))
        continue
      }
      for (const [url, target] of imports instanceof Map ? imports : Object.entries(imports)) {
        this.#mapped.set(normalised(url)?.href ?? url, target)
      }
    }
    for (let followed = 0; followed < this.documents.length;) {
      const first = followed
      while (followed < this.documents.length) this.#followImports(this.documents[followed++])
      this.#supplyNamespaces(this.documents.slice(first))
    }
  }

  #load(source: DocumentSource, loaded?: SourceDocument): ContractDocument {
    const key = isXmlText(source) ? String(source) : (this.files.realPath(pathOf(source)) ?? '')
    let document = this.#known.get(key)
    if (document === undefined) {
      document = withImports(loaded ?? loadDocument(source, this.files.read))
      if (this.documents.length > 0) requireContractDocument(document)
      this.#known.set(key, document)
      this.documents.push(document)
    }
    return document
  }

  #followImports(document: ContractDocument): void {
    for (const link of document.imports) {
      try {
        link.target = this.#follow(document, link)
      } catch (error) {
        this.failures.push({ kind: link.kind, error: defect(document, link.element, messageOf(error)) })
      }
    }
  }

  #follow(importer: ContractDocument, { kind, location, element }: Import): ContractDocument | undefined {
    const { index } = importer
    const url = normalised(location, this.#webAddresses.get(importer))
    const paths = localPaths(location, importer)
    const namespace =
      kind === 'include'
        ? (index.attribute(index.parent(element), 'targetNamespace') ?? '')
        : (index.attribute(element, 'namespace') ?? (kind === 'import' ? '' : undefined))
    const file =
      this.#mapped.get(url?.href ?? location) ??
      this.#mapped.get(location) ??
      paths.find(path => this.files.realPath(path) !== undefined) ??
      (kind === 'import' ? this.#mapped.get(normalised(namespace!)?.href ?? namespace!) : undefined)
    const target = file === undefined ? this.#fromFolders({ kind, namespace, location, importer }) : this.#load(file)
    if (target !== undefined) {
      if (url !== null && !this.#webAddresses.has(target)) this.#webAddresses.set(target, url)
      return target
    }

    const [main] = this.documents
    // WCF's second WSDL imports the first again, by its URL.
    if (kind === 'wsdl' && importer !== main && paths.length === 0 && namespace === targetNamespace(main)) return main
    // Mono imports XML Schema's own namespace, from an address that gives its help page.
    if ((url !== null && isStandardLocation(url)) || (kind === 'import' && namespace === XSD)) return undefined
    const problem =
      paths.length > 0
        ? `Cannot read ${paths[0]}: there is no such file for the import "${location}"`
        : `the import "${location}" is not a local file`
    throw new Error(`${problem}; ${this.#advice(url?.href ?? location, namespace)}`)
  }

  #advice(location: string, namespace = ''): string {
    if (this.#folders.length > 0) {
      const skipped = this.#folders.flatMap(folder => folder.unreadable.map(reason => ` (${reason})`))
      return `no file in the imports folder ${this.#folders[0].path} has its target namespace, "${namespace}"${skipped.join('')}`
    }
    return this.#mapped.size > 0 ? `the option imports has no entry for "${location}"` : HOW_TO_SUPPLY
  }

  #fromFolders(wanted: Wanted): ContractDocument | undefined {
    const found = this.#folders.map(folder => folder.candidates(wanted)).find(candidates => candidates.length > 0) ?? []
    if (found.length > 1) {
      throw new Error(
        `the import "${wanted.location}" could be any of ${found.map(({ label }) => label).join(', ')}; make the option imports a map from URL to file`
      )
    }
    const [main] = this.documents
    return found.map(one => (one.index.bytes.equals(main.index.bytes) ? main : this.#load(one.url, one))).at(0)
  }

  /** An import may name only a namespace. If no schema so far has it, the option may. */
  #supplyNamespaces(importers: ContractDocument[]): void {
    if (this.#mapped.size === 0 && this.#folders.length === 0) return
    const defined = schemaNamespaces(this.documents)
    for (const importer of importers) {
      const { index } = importer
      for (const element of schemaElements(index).flatMap(schema => index.children(schema, XSD, 'import'))) {
        const namespace = index.attribute(element, 'namespace')
        if (namespace === undefined || defined.has(namespace) || index.attribute(element, 'schemaLocation')) continue
        defined.add(namespace)
        try {
          const file = this.#mapped.get(normalised(namespace)?.href ?? namespace)
          if (file !== undefined) this.#load(file)
          else this.#fromFolders({ kind: 'import', namespace, location: namespace, importer })
        } catch (error) {
          this.failures.push({ kind: 'import', error: defect(importer, element, messageOf(error)) })
        }
      }
    }
  }
}
