// Reads elements as the values that their types say they are.
import { excerpt, refusal } from '../../message/faults/refusals.js'
import { addMember, dataAttributes, isNil, setMember, ValueReader } from '../../message/soap/args.js'
import type { Message } from '../../message/soap/message.js'
import { SOAP, XSI } from '../../message/soap/namespaces.js'
import type { References } from '../../message/soap/references.js'
import type { Args } from '../../message/soap/types.js'
import { formatName } from '../../message/xml/qname.js'
import { NONE, ROOT, type XmlIndex } from '../../message/xml/xml-index.js'
import { ANY, derivesFrom, type ComplexType, type SimpleType, type Type } from './model.js'
import type { SchemaSet } from './schema-set.js'
import { parseSimple } from './simple-values.js'

const hasAttributes = (index: XmlIndex, element: number): boolean =>
  index.firstAttribute(element) < index.afterAttributes(element)

export class TypedReader {
  readonly #index: XmlIndex
  readonly #references: References
  readonly #untyped: ValueReader
  /** The elements from the body element down to the one being read, through any references. */
  readonly #trail: number[] = []

  constructor(
    private readonly schemas: SchemaSet,
    message: Message
  ) {
    this.#index = message.index
    this.#references = message.references()
    this.#untyped = new ValueReader(this.#index, this.#references)
  }

  read(element: number, type: Type, defaultText?: string): unknown {
    this.#references.checkDepth(this.#trail.length)
    this.#trail.push(element)
    const value = this.#value(element, type, defaultText, false)
    this.#trail.pop()
    return value
  }

  #value(element: number, declared: Type, defaultText: string | undefined, isTarget: boolean): unknown {
    const index = this.#index
    let type = declared
    if (hasAttributes(index, element)) {
      const target = this.#references.target(element)
      if (target !== NONE) {
        return this.#references.follow(target, () => this.#value(target, declared, defaultText, true))
      }
      if (isNil(index, element)) return null
      type = this.#actualType(element, declared)
    }
    if (type.kind === 'simple') return this.#text(element, type, defaultText)
    if (type.kind === 'any') {
      return this.#references.included(element) ?? this.#untyped.value(element, this.#trail.length, isTarget)
    }
    const { item } = type
    if (item !== undefined) return index.children(element).map(child => this.read(child, item.type()))

    const value = this.#complex(element, type, defaultText, isTarget)
    // Hidden from JSON and deep comparisons, but there for the handler, and for the writer if the value is sent back.
    if (type !== declared && type.name !== undefined && typeof value === 'object') {
      Object.defineProperty(value, '$type', { value: formatName(type.name) })
    }
    return value
  }

  /**
   * `xsi:type` may choose a subtype. It does not override a simple type, as clients that guess types get those wrong.
   */
  #actualType(element: number, declared: Type): Type {
    if (declared.kind === 'simple') return declared
    const index = this.#index
    const written = index.attribute(element, 'type', XSI)
    const stated = written === undefined ? ANY : this.schemas.type(index.resolve(element, written))
    if (declared.kind === 'any') {
      const isArray =
        index.attribute(element, 'arrayType', SOAP['1.1'].encoding) ??
        index.attribute(element, 'itemType', SOAP['1.2'].encoding)
      return stated === ANY && isArray !== undefined
        ? this.schemas.type({ namespace: SOAP['1.1'].encoding, localName: 'Array' })
        : stated
    }
    if (stated.kind !== 'complex' || stated.item !== undefined || declared.item !== undefined) return declared
    if (!derivesFrom(stated, declared)) {
      throw this.#invalid(`has the xsi:type ${excerpt(written!)}, which does not derive from its declared type`)
    }
    return stated
  }

  #text(element: number, type: SimpleType, defaultText: string | undefined): unknown {
    const index = this.#index
    if (index.hasChildren(element)) {
      const attachment = this.#references.included(element)
      if (attachment === undefined) throw this.#invalid(`has child elements where xs:${type.builtin} is expected`)
      return attachment
    }
    const href = hasAttributes(index, element) ? index.attribute(element, 'href') : undefined
    if (href?.startsWith('cid:') === true && type.builtin.endsWith('Binary')) return this.#references.attachment(href)
    const value = parseSimple(type, index.leafText(element) || (defaultText ?? ''))
    if (value === undefined) throw this.#invalid(`is not a valid xs:${(type.item ?? type).builtin}`)
    return value
  }

  #complex(element: number, type: ComplexType, defaultText: string | undefined, isTarget: boolean): unknown {
    const index = this.#index
    const attributes = hasAttributes(index, element) ? this.#attributes(element, type, isTarget) : undefined
    const members: Args = attributes === undefined ? {} : { $attributes: attributes }
    if (type.text !== undefined) {
      const text = this.#text(element, type.text, defaultText)
      // The shape follows the type and not the message, so that a handler need not test for both.
      return type.attributes.size === 0 && attributes === undefined ? text : Object.assign(members, { $value: text })
    }

    let furthest = -1
    for (let child = element + 1, end = index.after(element); child < end; child = index.after(child)) {
      const name = index.name(child)
      const member = type.members.get(name.localName)
      if (member === undefined) {
        addMember(members, name, this.#references.included(child) ?? this.#untyped.value(child, this.#trail.length))
        continue
      }
      const memberType = (member.type ??= member.declaration.type())
      // A plain, valid leaf, which most elements are, needs none of what read() keeps track of.
      const text = memberType.kind === 'simple' ? index.bareText(child) : ''
      const value =
        (text === '' ? undefined : parseSimple(memberType as SimpleType, text)) ??
        this.read(child, memberType, member.declaration.defaultText)
      // Members usually come in the schema's order, which proves them new without a look-up.
      const isFirst = member.place > furthest || !Object.hasOwn(members, name.localName)
      furthest = Math.max(furthest, member.place)
      if (isFirst) setMember(members, name.localName, member.isArray ? [value] : value)
      else if (member.isArray) (members[name.localName] as unknown[]).push(value)
      else throw this.#invalid(`has more than one ${name.localName}`)
    }
    for (const name of type.alwaysArrays) if (!Object.hasOwn(members, name)) setMember(members, name, [])

    const text = index.mixedText(element)
    if (text === '') return members
    if (!type.mixed && !type.open) throw this.#invalid('has text where only elements are expected')
    return Object.assign(members, { $value: text })
  }

  #attributes(element: number, type: ComplexType, isTarget: boolean): Args | undefined {
    const index = this.#index
    let attributes: Args | undefined
    for (const row of dataAttributes(index, element, isTarget)) {
      const { localName } = index.attributeName(row)
      const declared = type.attributes.get(localName)?.type
      const value =
        declared === undefined ? index.attributeValue(row) : parseSimple(declared, index.attributeValue(row))
      if (value === undefined) {
        throw this.#invalid(`has an attribute ${localName} that is not a valid xs:${declared!.builtin}`)
      }
      setMember((attributes ??= {}), localName, value)
    }
    return attributes
  }

  /** Names the element but not its value, which may be a secret. */
  #invalid(problem: string): Error {
    const names = this.#trail
      .filter(element => element !== ROOT || this.#trail.length === 1)
      .map(element => this.#index.localName(element))
    return refusal(
      'InvalidValue',
      `The element "${excerpt(names.at(-1)!)}" ${problem} (at ${excerpt(names.join('/'))})`
    )
  }
}
