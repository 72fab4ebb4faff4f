// Reads elements as plain values, without a schema.
import type { Name } from '../xml/names.js'
import { NONE, type XmlIndex } from '../xml/xml-index.js'
import { isEncodingNamespace, isTrue, versionOfEnvelope, XSI } from './namespaces.js'
import type { References } from './references.js'
import type { Args } from './types.js'

// Apache SOAP and early SOAP::Lite use a draft of XML Schema, which has xsi:null.
const XSI_1999 = 'http://www.w3.org/1999/XMLSchema-instance'

/** Sets a member even if it is named `__proto__`. */
export function setMember(target: Args, name: string, value: unknown): void {
  if (name === '__proto__') {
    Object.defineProperty(target, name, { value, enumerable: true, writable: true, configurable: true })
  } else target[name] = value
}

export function isNil(index: XmlIndex, element: number): boolean {
  return isTrue(index.attribute(element, 'nil', XSI) ?? index.attribute(element, 'null', XSI_1999))
}

/** The attributes that are data: not declarations, `xsi:*`, SOAP's own, or the id that a reference came by. */
export function dataAttributes(index: XmlIndex, element: number, isTarget: boolean): number[] {
  return index.attributesOf(element).filter(row => {
    const namespace = index.attributeNamespace(row)
    if (namespace === '') return !isTarget || index.attributeName(row).localName !== 'id'
    return (
      !index.isDeclaration(row) &&
      namespace !== XSI &&
      namespace !== XSI_1999 &&
      versionOfEnvelope(namespace) === null &&
      !isEncodingNamespace(namespace)
    )
  })
}

/** Adds a child's value, making an array of a name that repeats. */
export function addMember(target: Args, name: Name, value: unknown): void {
  const earlier: unknown = name.inherited && !Object.hasOwn(target, name.localName) ? undefined : target[name.localName]
  if (Array.isArray(earlier)) earlier.push(value)
  else if (name.inherited) setMember(target, name.localName, earlier === undefined ? value : [earlier, value])
  else target[name.localName] = earlier === undefined ? value : [earlier, value]
}

export class ValueReader {
  constructor(
    private readonly index: XmlIndex,
    private readonly references: References
  ) {}

  /** The content of a body element, which is an object even if it is only text. */
  args(element: number): Args {
    const value = element === NONE ? null : this.value(element)
    if (typeof value === 'string') return value.trim() === '' ? {} : { $value: value }
    return value ?? {}
  }

  value(element: number, depth = 0, isTarget = false): Args | string | null {
    const { index, references } = this
    let attributes: Args | undefined
    if (index.firstAttribute(element) < index.afterAttributes(element)) {
      const target = references.target(element)
      if (target !== NONE) return references.follow(target, () => this.value(target, depth, true))
      if (isNil(index, element)) return null
      for (const row of dataAttributes(index, element, isTarget)) {
        addMember((attributes ??= {}), index.attributeName(row), index.attributeValue(row))
      }
    }

    const text = index.hasChildren(element) ? references.included(element)?.toString('base64') : index.leafText(element)
    if (text !== undefined) {
      return attributes === undefined
        ? text
        : text === ''
          ? { $attributes: attributes }
          : { $attributes: attributes, $value: text }
    }

    references.checkDepth(depth)
    const members: Args = attributes === undefined ? {} : { $attributes: attributes }
    for (let child = element + 1, end = index.after(element); child < end; child = index.after(child)) {
      addMember(members, index.name(child), this.value(child, depth + 1))
    }
    const mixed = index.mixedText(element)
    if (mixed !== '') members.$value = mixed
    return members
  }
}
