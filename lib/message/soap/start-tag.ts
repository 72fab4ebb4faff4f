import { isRecord } from '../../platform/options/check.js'
import { escape } from '../xml/markup.js'
import { isNcName, XML_NAMESPACE, XMLNS_NAMESPACE, type QName } from '../xml/qname.js'
import { XSI } from './namespaces.js'

export interface Tag {
  name: string
  declaration: string
  /** The default namespace inside the element. */
  inner: string
}

/** `prefixed` keeps the default namespace as it is, for an element whose children are unqualified. */
export function tagFor({ namespace, localName }: QName, outer: string, prefixed = false, prefix = 'm'): Tag {
  if (namespace === outer) return { name: localName, declaration: '', inner: outer }
  if (namespace === XML_NAMESPACE) return { name: `xml:${localName}`, declaration: '', inner: outer }
  if (prefixed && namespace !== '') {
    return { name: `${prefix}:${localName}`, declaration: ` xmlns:${prefix}="${escape(namespace)}"`, inner: outer }
  }
  return { name: localName, declaration: ` xmlns="${escape(namespace)}"`, inner: namespace }
}

export function markupOf(tag: Tag, attributes: string, content: string): string {
  return content === ''
    ? `<${tag.name}${tag.declaration}${attributes}/>`
    : `<${tag.name}${tag.declaration}${attributes}>${content}</${tag.name}>`
}

const isReserved = (prefix: string, namespace: string): boolean =>
  prefix === 'xml' || prefix === 'xmlns' || namespace === XML_NAMESPACE || namespace === XMLNS_NAMESPACE

/** The start tag of an element that has attributes, or names in its text. It declares every prefix that it uses. */
export class StartTag {
  readonly #prefixes = new Map<string, string>()
  readonly #attributes = new Map<string, string>()
  #needsNoDefault = false

  constructor(
    private readonly name: QName,
    private readonly outer: string,
    private readonly isPrefixed: boolean,
    namespaces?: unknown
  ) {
    if (namespaces === undefined) return
    if (!isRecord(namespaces)) throw new TypeError('$namespaces must be an object')
    for (const [prefix, namespace] of Object.entries(namespaces)) {
      if (!isNcName(prefix) || typeof namespace !== 'string' || namespace === '' || isReserved(prefix, namespace)) {
        throw new TypeError(`$namespaces cannot declare the prefix ${JSON.stringify(prefix)}`)
      }
      this.#prefixes.set(prefix, namespace)
    }
  }

  /** A name as it must be written in the element's text or attributes. */
  qualify({ namespace, localName }: QName, preferred = 'q'): string {
    if (namespace === XML_NAMESPACE) return `xml:${localName}`
    if (namespace === '') {
      this.#needsNoDefault = true
      return localName
    }
    const prefix = this.#prefixFor(namespace, preferred)
    this.#prefixes.set(prefix, namespace)
    return `${prefix}:${localName}`
  }

  add(name: QName, text: string, preferred = `a${this.#attributes.size}`): void {
    const written = name.namespace === '' ? name.localName : this.qualify(name, preferred)
    const key = `${name.localName} ${name.namespace}`
    if (this.#attributes.has(key)) throw new TypeError(`The attribute ${name.localName} is given twice`)
    this.#attributes.set(key, ` ${written}="${escape(text)}"`)
  }

  addType(type: QName): void {
    this.add({ namespace: XSI, localName: 'type' }, this.qualify(type, 't'), 'xsi')
  }

  addNil(): void {
    this.add({ namespace: XSI, localName: 'nil' }, 'true', 'xsi')
  }

  /** Call it after the last attribute. `content` gets the default namespace inside the element. */
  close(content: (inner: string) => string, more = ''): string {
    const { name, outer } = this
    const resets = this.#needsNoDefault && outer !== '' && name.namespace !== ''
    const tag = tagFor(
      name,
      resets ? '' : outer,
      this.isPrefixed || this.#needsNoDefault,
      this.#prefixFor(undefined, 'm')
    )
    if (resets) tag.declaration += ' xmlns=""'
    if (tag.declaration.includes(' xmlns="') && this.#attributes.has('xmlns ')) {
      throw new TypeError('The attribute xmlns is given twice; write the key as {namespace}local instead')
    }
    let attributes = more + [...this.#attributes.values()].join('')
    for (const [declared, namespace] of this.#prefixes) attributes += ` xmlns:${declared}="${escape(namespace)}"`
    return markupOf(tag, attributes, content(tag.inner))
  }

  #prefixFor(namespace: string | undefined, preferred: string): string {
    let prefix = preferred
    for (let n = this.#prefixes.size; (this.#prefixes.get(prefix) ?? namespace) !== namespace; n++) {
      prefix = preferred + n
    }
    return prefix
  }
}
