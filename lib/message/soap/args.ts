// Reads elements as plain values, without a schema.
import type { Name } from '../xml/names.js'
import { isNcName } from '../xml/qname.js'
import { Element, NONE } from '../xml/layout.js'
import type { XmlIndex } from '../xml/xml-index.js'
import { isEncodingNamespace, isTrue, versionOfEnvelope, XSI } from './namespaces.js'
import { hide, Recorder } from './recorder.js'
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

/** Adds a child's value, making an array of a name that repeats. Returns whether it does. */
export function addMember(target: Args, name: Pick<Name, 'localName' | 'inherited'>, value: unknown): boolean {
  const earlier: unknown = name.inherited && !Object.hasOwn(target, name.localName) ? undefined : target[name.localName]
  if (Array.isArray(earlier)) earlier.push(value)
  else if (name.inherited) setMember(target, name.localName, earlier === undefined ? value : [earlier, value])
  else target[name.localName] = earlier === undefined ? value : [earlier, value]
  return earlier !== undefined
}

/** Records the namespaces of attributes, whose keys are their local names. */
export function keepAttributeNames(index: XmlIndex, recorder: Recorder, attributes: Args, rows: number[]): void {
  const nameOf = (row: number): string =>
    recorder.nameOf({ namespace: index.attributeNamespace(row), localName: index.attributeName(row).localName })
  hide(attributes, '$order', rows.map(nameOf))
}

export class ValueReader {
  readonly recorder: Recorder

  /**
   * `within` is given for the parts of a typed message that its schema leaves open. Those also keep their `xsi:type`
   * and the prefixes that their text uses.
   */
  constructor(
    private readonly index: XmlIndex,
    private readonly references: References,
    private readonly within?: 'literal' | 'encoded'
  ) {
    this.recorder = new Recorder(index, references)
  }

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
      const target = references.target(element, this.within === 'literal')
      if (target !== NONE) {
        const value = references.follow(target, () => this.value(target, depth, true))
        this.recorder.forward(target, element)
        return value
      }
      attributes = this.attributes(element, isTarget)
      if (isNil(index, element)) return this.#withExtras(element, null, '', attributes)
    }

    const text = index.hasChildren(element) ? references.included(element)?.toString('base64') : index.leafText(element)
    if (text !== undefined) {
      const value =
        attributes === undefined
          ? text
          : text === ''
            ? { $attributes: attributes }
            : { $attributes: attributes, $value: text }
      return this.#withExtras(element, value, text, attributes)
    }

    references.checkDepth(depth)
    const members: Args = attributes === undefined ? {} : { $attributes: attributes }
    const namespace = index.cell(element, Element.Namespace)
    let previous: Name | undefined
    let needsOrder = false
    for (let child = element + 1, end = index.after(element); child < end; child = index.after(child)) {
      const name = index.name(child)
      const isRepeat = addMember(members, name, this.value(child, depth + 1))
      needsOrder ||=
        (isRepeat && name !== previous) ||
        index.cell(child, Element.Namespace) !== namespace ||
        this.recorder.fullForm(child) !== undefined
      previous = name
    }
    const mixed = index.mixedText(element)
    if (mixed !== '') members.$value = mixed
    if (needsOrder || mixed !== '') this.recorder.keepOrder(element, members, mixed !== '')
    return this.#withExtras(element, members, mixed, attributes)
  }

  attributes(element: number, isTarget: boolean): Args | undefined {
    const { index } = this
    const rows = dataAttributes(index, element, isTarget)
    if (rows.length === 0) return undefined
    const attributes: Args = {}
    for (const row of rows) addMember(attributes, index.attributeName(row), index.attributeValue(row))
    if (rows.some(row => index.attributeNamespace(row) !== '')) {
      keepAttributeNames(index, this.recorder, attributes, rows)
    }
    return attributes
  }

  #withExtras<T>(element: number, value: T, text: string, $attributes: Args | undefined): T {
    if (this.within === undefined) return value
    const { index, recorder } = this
    const written = index.attribute(element, 'type', XSI)
    const type = written === undefined ? undefined : index.resolve(element, written)
    // An array's type would be wrong without the attributes of SOAP encoding, which are not kept.
    const isKept = type !== undefined && !(isEncodingNamespace(type.namespace) && type.localName === 'Array')
    return recorder.keep(element, value, {
      $type: isKept && isNcName(type.localName) ? recorder.nameOf(type) : undefined,
      $namespaces: recorder.namespacesIn(element, text, $attributes),
      $attributes
    })
  }
}
