import { excerpt, unauthorized } from '../../message/faults/refusals.js'
import type { Enveloped } from '../../message/soap/header-rules.js'
import { SOAP, WSU } from '../../message/soap/namespaces.js'
import { XML_NAMESPACE } from '../../message/xml/qname.js'
import { Attribute, DOCUMENT } from '../../message/xml/layout.js'

const ID_NAMESPACES = ['', WSU, XML_NAMESPACE, SOAP['1.2'].encoding]
const REPEATED = -1

const duplicate = (id: string): Error => unauthorized(`the message has the duplicate id ${JSON.stringify(excerpt(id))}`)

/**
 * The elements that references can name. An id may not repeat, with one exception: inside the Body, a plain `id` or
 * `Id` may be the app's own data, so there it may as long as no reference names it.
 */
export class Ids {
  readonly #elements = new Map<string, number>()

  constructor({ index, envelope: { body } }: Enveloped) {
    const mayNotRepeat = new Set<string>()
    for (let row = 0, end = index.firstAttribute(index.after(DOCUMENT)); row < end; row++) {
      const { localName } = index.attributeName(row)
      if (localName !== 'Id' && localName !== 'id' && localName !== 'ID') continue
      const namespace = index.attributeNamespace(row)
      if (!ID_NAMESPACES.includes(namespace)) continue
      const id = index.attributeValue(row).trim()
      const owner = index.attributeCell(row, Attribute.Owner)
      if (namespace === WSU || owner <= body) mayNotRepeat.add(id)
      const isFirst = (this.#elements.get(id) ?? owner) === owner
      if (!isFirst && mayNotRepeat.has(id)) throw duplicate(id)
      this.#elements.set(id, isFirst ? owner : REPEATED)
    }
  }

  isOf(uri: string, element: number): boolean {
    return this.#elements.get(idOf(uri)) === element
  }

  resolve(uri: string | undefined): number {
    const id = idOf(uri)
    const element = this.#elements.get(id)
    if (element === REPEATED) throw duplicate(id)
    if (element === undefined) throw unauthorized(`no element has the id ${JSON.stringify(excerpt(id))} of a reference`)
    return element
  }
}

/** Nothing is ever fetched, and no XPointer is run. */
export function idOf(uri = ''): string {
  if (/^#[^(]+$/.test(uri)) return uri.slice(1)
  throw unauthorized(`the reference ${JSON.stringify(excerpt(uri))} is outside the message, or not of the form #id`)
}
