// Finds an import among a folder's files, which people save under any name.
import { basename, join, parse } from 'node:path'
import { XSD } from '../../message/soap/namespaces.js'
import { decodeLoosely } from '../../message/xml/charset.js'
import { loadDocument, type SourceDocument } from '../../message/xml/source.js'
import { ROOT } from '../../message/xml/layout.js'
import { messageOf } from '../../platform/errors/describe.js'
import { lazy } from '../../platform/lazy.js'
import { isContractDocument, isWsdl, targetNamespace, type Import } from './documents.js'
import type { Files } from './files.js'

const MAX_FILES = 5000

export interface Wanted {
  kind: Import['kind']
  /** Unset if the import does not say. */
  namespace: string | undefined
  location: string
  importer: SourceDocument
}

/** Spares reading the archives and images that lie beside the schemas. */
const mayBeXml = (head: Buffer): boolean => /^\s*(?:<|$)/.test(decodeLoosely(head))

const simplified = (name: string): string => name.toLowerCase().replace(/[^a-z\d]/g, '')
const stemOf = ({ label }: SourceDocument): string => simplified(parse(label).name)
const lastNumber = (text: string): string | undefined => /(\d+)\D*$/.exec(text)?.[1]

/** Whether a file is named after the end of a URL: `Types.xsd`, or `xsd2.xsd` for `?xsd=xsd2`. */
function isNamedAfter(document: SourceDocument, location: string): boolean {
  const [path, query] = location.split('?')
  const name = simplified(basename(document.label))
  if (query === undefined) return [name, stemOf(document)].includes(simplified(basename(path)))
  const value = simplified(query.slice(query.lastIndexOf('=') + 1))
  return [name, stemOf(document)].some(
    own => own === value || own.endsWith(simplified(query)) || (/^\D/.test(value) && own.endsWith(value))
  )
}

/** Whether schemas are parts of one namespace, and not versions of it. */
function areDisjoint(documents: SourceDocument[]): boolean {
  const names = documents.flatMap(({ index }) =>
    index
      .children(ROOT)
      .filter(child => index.attribute(child, 'name') !== undefined)
      .map(child => `${index.localName(child)} ${index.attribute(child, 'name')}`)
  )
  return new Set(names).size === names.length
}

const narrowed = <T>(all: T[], test: (one: T) => boolean): T[] => (all.some(test) ? all.filter(test) : all)

export class ImportFolder {
  /** Why some files could not be considered. */
  readonly unreadable: string[] = []

  constructor(
    readonly path: string,
    private readonly files: Files
  ) {
    try {
      files.list(path)
    } catch (cause) {
      throw new Error(`Cannot read the imports folder ${path}: ${messageOf(cause)}`, { cause })
    }
  }

  /** The files that could be the import. More than one is an ambiguity. */
  candidates({ kind, namespace, location, importer }: Wanted): SourceDocument[] {
    const byNamespace = this.#byNamespace()
    const having = (wanted: string): SourceDocument[] => byNamespace.get(wanted) ?? []
    const isNamed = (document: SourceDocument): boolean => isNamedAfter(document, location)
    const isUsable = (document: SourceDocument): boolean =>
      (kind === 'wsdl' || !isWsdl(document)) && !document.index.bytes.equals(importer.index.bytes)

    let found = (namespace === undefined ? [...byNamespace.values()].flat() : having(namespace)).filter(isUsable)
    if (kind === 'include' && namespace !== '') {
      // An included schema may have no target namespace of its own.
      const adoptable = having('').filter(isUsable)
      found = found.length === 0 ? adoptable : [...found, ...adoptable.filter(isNamed)]
    }
    found = narrowed(narrowed(found, isNamed), isWsdl)
    found = found.filter((one, i) => found.findIndex(other => other.index.bytes.equals(one.index.bytes)) === i)
    if (found.length < 2 || !areDisjoint(found)) return found

    const number = lastNumber(location.split('?')[1] ?? '')
    found = narrowed(found, document => number !== undefined && lastNumber(stemOf(document)) === number)
    return kind === 'import' ? narrowed(found, ({ index }) => index.children(ROOT, XSD, 'include').length > 0) : found
  }

  readonly #byNamespace = lazy(() => {
    const groups = new Map<string, SourceDocument[]>()
    for (const path of this.#paths()) {
      try {
        if (!mayBeXml(this.files.head(path))) continue
        const document = loadDocument(path, this.files.read)
        const namespace = targetNamespace(document)
        if (isContractDocument(document)) groups.set(namespace, [...(groups.get(namespace) ?? []), document])
      } catch (error) {
        if (/\.(?:xsd|wsdl)$/i.test(path)) this.unreadable.push(messageOf(error))
      }
    }
    return groups
  })

  #paths(): string[] {
    const folders = [this.path]
    const paths: string[] = []
    for (const folder of folders) {
      for (const { name, isFolder } of this.files.list(folder)) {
        if (name.startsWith('.') || name === 'node_modules') continue
        if ((isFolder ? folders : paths).push(join(folder, name)) > MAX_FILES) {
          throw new Error(`the imports folder ${this.path} has more than ${MAX_FILES} files; name a smaller one`)
        }
      }
    }
    return paths
  }
}
