// Writes plain values as elements, without a schema. The inverse of args.ts.
import { isRecord } from '../../platform/options/check.js'
import { escape, escapeContent, scalarText, Xml } from '../xml/markup.js'
import { isName, parseName, XML_NAMESPACE, type QName } from '../xml/qname.js'
import { XSI } from './namespaces.js'

export const NIL = ` xsi:nil="true" xmlns:xsi="${XSI}"`

/** Whether a value's keys are elements. */
export const isStructure = (value: unknown): value is Record<string, unknown> =>
  isRecord(value) && !(value instanceof Date) && !(value instanceof Xml)

export interface Tag {
  name: string
  declaration: string
  /** The default namespace inside the element. */
  inner: string
}

/** `prefixed` keeps the default namespace as it is, for an element whose children are unqualified. */
export function tagFor({ namespace, localName }: QName, outer: string, prefixed = false): Tag {
  if (namespace === outer) return { name: localName, declaration: '', inner: outer }
  if (prefixed && namespace !== '') {
    return { name: `m:${localName}`, declaration: ` xmlns:m="${escape(namespace)}"`, inner: outer }
  }
  return { name: localName, declaration: ` xmlns="${escape(namespace)}"`, inner: namespace }
}

export function markupOf(tag: Tag, attributes: string, content: string): string {
  return content === ''
    ? `<${tag.name}${tag.declaration}${attributes}/>`
    : `<${tag.name}${tag.declaration}${attributes}>${content}</${tag.name}>`
}

const knownKeys = new Set<string>()

/** Keys may come from users' data, so each is checked before it becomes a name. */
export function nameFromKey(key: string, namespace: string): QName {
  if (!knownKeys.has(key)) {
    if (!isName(key)) throw new TypeError(`The key ${JSON.stringify(key)} is not an XML name`)
    if (knownKeys.size < 2000 && key.length < 13) knownKeys.add(key)
  }
  return key[0] === '{' ? parseName(key) : { namespace, localName: key }
}

export function textOf(value: unknown, owner: string): string {
  const text = scalarText(value)
  if (text === undefined) {
    throw new TypeError(
      `The value of ${owner} cannot be written as text: got ${Array.isArray(value) ? 'an array' : typeof value}`
    )
  }
  return text
}

/** `namespaceOf` qualifies the keys that do not say their namespace. */
export function writeAttributes(attributes: unknown, namespaceOf: (key: string) => string = () => ''): string {
  if (attributes === undefined) return ''
  if (!isRecord(attributes)) throw new TypeError('$attributes must be an object')
  return Object.entries(attributes)
    .filter(([, value]) => value !== undefined && value !== null)
    .map(([key, value], i) => {
      const { namespace, localName } =
        key === 'xml:lang' ? { namespace: XML_NAMESPACE, localName: 'lang' } : nameFromKey(key, namespaceOf(key))
      const assignment = `${localName}="${escape(textOf(value, key))}"`
      if (namespace === '') return ` ${assignment}`
      return namespace === XML_NAMESPACE
        ? ` xml:${assignment}`
        : ` xmlns:a${i}="${escape(namespace)}" a${i}:${assignment}`
    })
    .join('')
}

export function writeContent(value: unknown, namespace: string, owner: string): string {
  if (value instanceof Xml) return value.toString()
  if (!isStructure(value)) return escapeContent(textOf(value, owner))
  let content = ''
  for (const key of Object.keys(value)) {
    const member = value[key]
    if (key === '$value') {
      content += member === undefined || member === null ? '' : writeContent(member, namespace, owner)
    } else if (key !== '$attributes') content += writeElement(nameFromKey(key, namespace), member, namespace)
  }
  return content
}

/** An array repeats the element, `null` is nil, and `undefined` is left out. */
export function writeElement(name: QName, value: unknown, outer: string, prefixed = false): string {
  if (value === undefined) return ''
  if (Array.isArray(value)) {
    return value.map(item => writeElement(name, Array.isArray(item) ? { item } : item, outer, prefixed)).join('')
  }
  const tag = tagFor(name, outer, prefixed)
  if (value === null) return markupOf(tag, NIL, '')
  return markupOf(
    tag,
    isRecord(value) ? writeAttributes(value.$attributes) : '',
    writeContent(value, tag.inner, name.localName)
  )
}

/** Writes each key of an object as a top-level element. */
export function writeElements(members: Record<string, unknown>, namespace: string): string {
  return Object.entries(members)
    .map(([key, value]) => writeElement(nameFromKey(key, namespace), value, ''))
    .join('')
}
