// Steps through the elements of a WSDL.
import type { QName } from '../../message/xml/qname.js'
import { NONE, ROOT } from '../../message/xml/layout.js'
import { defect, targetNamespace, WSDL, type ContractDocument } from './documents.js'

/** An element, or `NONE`, so that look-ups can be chained. */
export interface Place {
  document: ContractDocument
  element: number
}

export const exists = ({ element }: Place): boolean => element !== NONE

export const attribute = ({ document, element }: Place, name: string, namespace?: string): string | undefined =>
  document.index.attribute(element, name, namespace)?.trim()

export function children({ document, element }: Place, name: string | undefined, namespace = WSDL): Place[] {
  const found: Place[] = []
  for (const child of document.index.children(element, namespace, name)) found.push({ document, element: child })
  return found
}

export function child({ document, element }: Place, name: string, namespace = WSDL): Place {
  const { index } = document
  const end = element === NONE ? NONE : index.after(element)
  let found = element + 1
  while (found < end && !index.is(found, namespace, name)) found = index.after(found)
  return { document, element: found < end ? found : NONE }
}

export const localPart = (written: string): string => written.slice(written.indexOf(':') + 1)

export function reference(place: Place, name: string): QName | undefined {
  const written = attribute(place, name)
  if (written === undefined) return undefined
  const resolved = place.document.index.resolve(place.element, written)
  if (resolved === undefined) {
    throw defect(place.document, place.element, `the prefix of ${name}="${written}" is not bound to a namespace`)
  }
  return resolved
}

export function byName(places: Place[]): Map<string, Place[]> {
  const groups = new Map<string, Place[]>()
  for (const place of places) {
    const name = attribute(place, 'name') ?? ''
    if (groups.get(name)?.push(place) === undefined) groups.set(name, [place])
  }
  return groups
}

/** The top-level definitions of a contract's WSDLs. */
export class Catalog {
  readonly #all = new Map<string, Place[]>()
  readonly #byKind = new Map<string, Map<string, Place[]>>()

  constructor(readonly documents: ContractDocument[]) {}

  /** Each definition is always the same object, so that it can be a key. */
  all(kind: string): Place[] {
    const places =
      this.#all.get(kind) ?? this.documents.flatMap(document => children({ document, element: ROOT }, kind))
    this.#all.set(kind, places)
    return places
  }

  /** A reference with the wrong namespace is common, and harmless while only one definition has the name. */
  find(kind: string, from: Place, attributeName: string): Place | undefined {
    if (!this.#byKind.has(kind)) this.#byKind.set(kind, byName(this.all(kind)))
    const written = attribute(from, attributeName) ?? ''
    const named = this.#byKind.get(kind)!.get(localPart(written)) ?? []
    if (named.length <= 1) return named.at(0)
    const namespace = from.document.index.resolve(from.element, written)?.namespace
    return named.find(({ document }) => targetNamespace(document) === namespace)
  }
}
