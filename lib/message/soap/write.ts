// Writes plain values as elements, without a schema. The inverse of args.ts.
import { isRecord } from '../../platform/options/check.js'
import { escapeContent, markupWith, scalarText, Xml, type BinarySink } from '../xml/markup.js'
import { isName, parseName, XML_NAMESPACE, type QName } from '../xml/qname.js'
import { childrenOf, isAboutElement, type Child } from './order.js'
import { markupOf, StartTag, tagFor } from './start-tag.js'

/** Whether a value's keys are elements. */
export const isStructure = (value: unknown): value is Record<string, unknown> =>
  isRecord(value) && !(value instanceof Date) && !(value instanceof Xml)

const knownKeys = new Set<string>()

/** Keys may come from users' data, so each is checked before it becomes a name. */
export function nameFromKey(key: string, namespace: string): QName {
  if (!knownKeys.has(key)) {
    if (!isName(key)) throw new TypeError(`The key ${JSON.stringify(key)} is not an XML name`)
    if (knownKeys.size < 2000 && key.length < 13) knownKeys.add(key)
  }
  return key[0] === '{' ? parseName(key) : { namespace, localName: key }
}

export const nameOfChild = ({ key, namespace }: Child, fallback: string): QName =>
  nameFromKey(key, namespace ?? fallback)

export const nameOfAttribute = (attribute: Child): QName =>
  attribute.key === 'xml:lang' ? { namespace: XML_NAMESPACE, localName: 'lang' } : nameOfChild(attribute, '')

export function textOf(value: unknown, owner: string): string {
  const text = scalarText(value)
  if (text === undefined) {
    throw new TypeError(
      `The value of ${owner} cannot be written as text: got ${Array.isArray(value) ? 'an array' : typeof value}`
    )
  }
  return text
}

/** The attributes to write. An array is several only with an `$order` to give them their namespaces. */
export function attributesOf(attributes: unknown, isList: (key: string) => boolean = () => false): Child[] {
  if (attributes === undefined) return []
  if (!isRecord(attributes)) throw new TypeError('$attributes must be an object')
  return childrenOf(attributes, key => attributes.$order !== undefined && !isList(key)).filter(
    ({ value }) => value !== null && value !== undefined
  )
}

export function typeNameOf($type: unknown): QName {
  if (!isName($type)) throw new TypeError('$type must be a name, written {namespace}local')
  return parseName($type)
}

export function writeContent(value: unknown, namespace: string, owner: string, sink?: BinarySink): string {
  if (typeof value !== 'object') return escapeContent(textOf(value, owner))
  if (value instanceof Xml) return markupWith(value, sink)
  if (!isStructure(value)) {
    return (value instanceof Uint8Array ? sink?.(value) : undefined) ?? escapeContent(textOf(value, owner))
  }
  let content = ''
  if (value.$order !== undefined) {
    for (const child of childrenOf(value)) content += writeChild(child, namespace, owner, sink)
    return content
  }
  for (const key of Object.keys(value)) {
    const member = value[key]
    if (key === '$value') {
      content += member === undefined || member === null ? '' : writeContent(member, namespace, owner, sink)
    } else if (!isAboutElement(key)) {
      content += writeElement(nameFromKey(key, namespace), member, namespace, false, sink)
    }
  }
  return content
}

export function writeChild(child: Child, namespace: string, owner: string, sink?: BinarySink): string {
  const { key, value } = child
  if (key === '$value') return value === null ? '' : writeContent(value, namespace, owner, sink)
  return writeElement(
    nameOfChild(child, namespace),
    Array.isArray(value) ? { item: value } : value,
    namespace,
    false,
    sink
  )
}

/** The start tag for a value, with what the value says about its element. */
export function startTagOf(name: QName, value: unknown, outer: string, prefixed = false): StartTag {
  const about = isStructure(value) ? value : {}
  const tag = new StartTag(name, outer, prefixed, about.$namespaces)
  for (const attribute of attributesOf(about.$attributes)) {
    tag.add(nameOfAttribute(attribute), textOf(attribute.value, attribute.key))
  }
  if (about.$type !== undefined) tag.addType(typeNameOf(about.$type))
  if (isNilValue(value)) tag.addNil()
  return tag
}

/** `{ $value: null }` is nil only in the full form that has something to say about the element, and no children. */
export function isNilValue(value: unknown): boolean {
  if (!isStructure(value)) return value === null
  if (value.$value !== null) return false
  const keys = Object.keys(value)
  return keys.length > 1 && keys.every(key => key === '$value' || isAboutElement(key))
}

/** An array repeats the element, `null` is nil, and `undefined` is left out. */
export function writeElement(name: QName, value: unknown, outer: string, prefixed = false, sink?: BinarySink): string {
  if (value === undefined) return ''
  if (Array.isArray(value)) {
    return value.map(item => writeElement(name, Array.isArray(item) ? { item } : item, outer, prefixed, sink)).join('')
  }
  if (value === null || (isRecord(value) && (value.$attributes ?? value.$type ?? value.$namespaces) !== undefined)) {
    return startTagOf(name, value, outer, prefixed).close(inner =>
      value === null ? '' : writeContent(value, inner, name.localName, sink)
    )
  }
  const tag = tagFor(name, outer, prefixed)
  return markupOf(tag, '', writeContent(value, tag.inner, name.localName, sink))
}

/** Writes each key of an object as a top-level element. */
export function writeElements(members: Record<string, unknown>, namespace: string, sink?: BinarySink): string {
  return Object.entries(members)
    .map(([key, value]) => writeElement(nameFromKey(key, namespace), value, '', false, sink))
    .join('')
}
