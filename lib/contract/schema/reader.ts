// Reads elements as the values that their types say they are.
import { excerpt, refusal } from '../../message/faults/refusals.js'
import { addMember, dataAttributes, isNil, setMember, ValueReader } from '../../message/soap/args.js'
import type { Message } from '../../message/soap/message.js'
import { SOAP, XSI } from '../../message/soap/namespaces.js'
import type { Recorder } from '../../message/soap/recorder.js'
import type { References } from '../../message/soap/references.js'
import type { Args } from '../../message/soap/types.js'
import { formatName } from '../../message/xml/qname.js'
import { NONE, ROOT } from '../../message/xml/layout.js'
import type { XmlIndex } from '../../message/xml/xml-index.js'
import { AttributeReader } from './attribute-reader.js'
import { ABSENT, parseLeniently } from './lenient.js'
import {
  allows,
  ANY,
  derivesFrom,
  type ComplexType,
  type ElementDeclaration,
  type Member,
  type Preset,
  type SimpleType,
  type Type
} from './model.js'
import { ANY_ARRAY, type SchemaSet } from './schema-set.js'
import { holdsNames } from './simple-type.js'
import { parseSimple } from './simple-values.js'

const hasAttributes = (index: XmlIndex, element: number): boolean =>
  index.firstAttribute(element) < index.afterAttributes(element)

const declaresHref = (type: Type): boolean => type.kind === 'complex' && type.attributes.has('href')

export class TypedReader {
  readonly #index: XmlIndex
  readonly #references: References
  readonly #untyped: ValueReader
  readonly #recorder: Recorder
  #attributeReader: AttributeReader | undefined
  /** The elements from the body element down to the one being read, through any references. */
  readonly #trail: number[] = []

  constructor(
    private readonly schemas: SchemaSet,
    message: Message,
    private readonly isEncoded: boolean,
    private readonly isLenient: boolean
  ) {
    this.#index = message.index
    this.#references = message.references()
    this.#untyped = new ValueReader(this.#index, this.#references, isEncoded ? 'encoded' : 'literal')
    this.#recorder = this.#untyped.recorder
  }

  /**
   * Gives `undefined` for an element that counts as absent. `implied` is the type that the element has if it states
   * none, which an array may say of its items.
   */
  read(element: number, type: Type, preset?: Preset, implied?: Type): unknown {
    this.#references.checkDepth(this.#trail.length)
    this.#trail.push(element)
    const value = this.#value(element, type, preset, false, implied)
    this.#trail.pop()
    return value
  }

  /** What a value that is no object could not carry, once its element has been read. */
  extrasOf(element: number): Args | undefined {
    return this.#recorder.fullForm(element)
  }

  untyped(element: number, isTarget = false): unknown {
    return this.#references.included(element) ?? this.#untyped.value(element, this.#trail.length, isTarget)
  }

  #value(element: number, declared: Type, preset: Preset | undefined, isTarget: boolean, implied?: Type): unknown {
    const index = this.#index
    if (!hasAttributes(index, element)) return this.#typed(element, declared, implied ?? declared, preset, isTarget)

    const type = this.#actualType(element, declared) ?? implied ?? declared
    const isOpen = type.kind === 'any' || (type.kind === 'complex' && type.hasOpenAttributes)
    const target =
      declaresHref(type) && !this.isEncoded ? NONE : this.#references.target(element, isOpen && !this.isEncoded)
    if (target !== NONE) {
      const value = this.#references.follow(target, () => this.#value(target, declared, preset, true, implied))
      this.#recorder.forward(target, element)
      return value
    }
    if (type.kind === 'any' || !isNil(index, element)) return this.#typed(element, declared, type, preset, isTarget)
    const $attributes =
      dataAttributes(index, element, isTarget).length === 0 ? undefined : this.#attributes(element, type, isTarget)
    const $type = type === declared || this.isEncoded ? undefined : type.name && formatName(type.name)
    return this.#recorder.keep(element, null, { $type, $attributes })
  }

  #typed(element: number, declared: Type, type: Type, preset: Preset | undefined, isTarget: boolean): unknown {
    if (type.kind === 'any') return this.untyped(element, isTarget)
    if (declared.kind === 'simple' && type.kind === 'complex') {
      // The value keeps the shape of its declared type, though the stated one adds attributes.
      const extras = { $type: formatName(type.name!), $attributes: this.#attributes(element, type, isTarget) }
      const text = this.#text(element, declared, preset, false)
      return text === undefined ? text : this.#recorder.keep(element, text, extras)
    }
    const value =
      type.kind === 'simple'
        ? this.#text(element, type, preset, true)
        : type.item === undefined
          ? this.#complex(element, type, preset, isTarget)
          : this.#array(element, type.item)
    // Attributes of a simple type are valid only for xmime's types, which are read as plain binary.
    const $attributes =
      type.kind === 'simple' && type.builtin.endsWith('Binary') ? this.#mimeAttributes(element) : undefined
    if (value === undefined || (type === declared && $attributes === undefined)) return value
    const $type = type === declared ? undefined : type.name && formatName(type.name)
    return this.#recorder.keep(element, value, { $type, $attributes })
  }

  #mimeAttributes(element: number): Args | undefined {
    const attributes = this.#untyped.attributes(element, false)
    return attributes?.contentType === undefined ? undefined : attributes
  }

  /**
   * `xsi:type` may choose a subtype. It does not change how a simple type is read, as clients that guess types get
   * those wrong.
   */
  #actualType(element: number, declared: Type): Type | undefined {
    if (declared.kind === 'simple' && this.isEncoded) return undefined
    const index = this.#index
    const written = index.attribute(element, 'type', XSI)
    const stated = written === undefined ? ANY : this.schemas.type(index.resolve(element, written))
    if (declared.kind === 'any') {
      return stated.kind !== 'any' ? stated : this.#statedItem(element) === undefined ? undefined : ANY_ARRAY
    }
    if (declared.kind === 'simple') {
      if (stated.kind === 'complex' && derivesFrom(stated.text, declared)) return stated
      if (stated.kind !== 'simple' || stated === declared || !derivesFrom(stated, declared)) return undefined
      return { ...declared, name: stated.name }
    }
    if (stated.kind !== 'complex' || stated.item !== undefined || declared.item !== undefined) return undefined
    if (!derivesFrom(stated, declared)) {
      throw this.#invalid(`has the xsi:type ${excerpt(written!)}, which does not derive from its declared type`)
    }
    return stated
  }

  #statedItem(array: number): string | undefined {
    return (
      this.#index.attribute(array, 'arrayType', SOAP['1.1'].encoding) ??
      this.#index.attribute(array, 'itemType', SOAP['1.2'].encoding)
    )
  }

  #array(element: number, item: ElementDeclaration): unknown[] {
    const index = this.#index
    const stated = item.type() === ANY ? /^([^[]+)(?:\[[^[]*)?$/.exec(this.#statedItem(element) ?? '')?.[1] : undefined
    const implied = stated === undefined ? undefined : this.schemas.type(index.resolve(element, stated))
    const children = index.children(element)
    // An absent item is null, so that the others keep their places.
    const items = children.map(child => this.read(child, item.type(), undefined, implied) ?? null)
    if (children.some(child => this.#recorder.fullForm(child) !== undefined)) {
      this.#recorder.keepOrder(element, items, false, () => item.name.localName)
    }
    return items
  }

  #text(element: number, type: SimpleType, preset: Preset | undefined, mayRefer: boolean): unknown {
    const index = this.#index
    if (index.hasChildren(element)) {
      const attachment = this.#references.included(element)
      if (attachment === undefined) throw this.#invalid(`has child elements where xs:${type.builtin} is expected`)
      return attachment
    }
    const href = mayRefer && hasAttributes(index, element) ? index.attribute(element, 'href') : undefined
    if (href !== undefined && /^cid:/i.test(href) && type.builtin.endsWith('Binary')) {
      return this.#references.attachment(href)
    }
    const text = index.leafText(element)
    const value =
      (text === '' && preset ? parseSimple(type, preset.text, preset.resolve) : undefined) ??
      this.#parse(element, type, text)
    if (value === undefined) throw this.#invalid(`is not a valid xs:${(type.item ?? type).builtin}`)
    return value === ABSENT ? undefined : value
  }

  #parse(element: number, type: SimpleType, text: string): unknown {
    const value = parseSimple(type, text, written => {
      const name = this.#index.resolve(element, written)
      if (name !== undefined) this.#references.chargeNamespace(name.namespace)
      return name && formatName(name)
    })
    return value ?? (this.isLenient ? parseLeniently(type, text) : undefined)
  }

  #complex(element: number, type: ComplexType, preset: Preset | undefined, isTarget: boolean): unknown {
    const index = this.#index
    const attributes =
      hasAttributes(index, element) || type.expectedAttributes.length > 0
        ? this.#attributes(element, type, isTarget)
        : undefined
    const members: Args = attributes === undefined ? {} : { $attributes: attributes }
    if (type.text !== undefined) {
      const text = this.#text(element, type.text, preset, !declaresHref(type))
      if (text === undefined) return attributes && members
      // The shape follows the type and not the message, so that a handler need not test for both.
      return type.attributes.size === 0 && attributes === undefined ? text : Object.assign(members, { $value: text })
    }

    const text = index.mixedText(element)
    if (text !== '' && !type.mixed && type.wildcards.length === 0) {
      throw this.#invalid('has text where only elements are expected')
    }
    this.#children(element, type, members, text !== '')
    if (text === '') return members
    members.$value = text
    return this.#recorder.keep(element, members, { $namespaces: this.#recorder.namespacesIn(element, text, undefined) })
  }

  #children(element: number, type: ComplexType, members: Args, hasText: boolean): void {
    const index = this.#index
    const recorder = this.#recorder
    /** The children whose entry in `$order` is not their local name. */
    let entries: Map<number, string | undefined> | undefined
    let needsOrder = type.hasFreeOrder || type.mixed || hasText
    let furthest = -1
    for (let child = element + 1, end = index.after(element); child < end; child = index.after(child)) {
      const name = index.name(child)
      const member = type.members.get(name.localName)
      // Members usually come in the schema's order, which proves them new without a look-up.
      const isFirst = member !== undefined && (member.place > furthest || !Object.hasOwn(members, member.key))
      if (member === undefined || (type.wildcards.length > 0 && this.#isWildcards(child, type, member, isFirst))) {
        const written = recorder.nameOf(index.qname(child))
        addMember(members, member === undefined ? name : { localName: written, inherited: false }, this.untyped(child))
        ;(entries ??= new Map()).set(child, written)
        continue
      }

      let { declaration } = member
      let memberType = (member.type ??= declaration.type())
      if (member.namesakes !== undefined) {
        declaration = member.namesakes.find(({ name }) => name.namespace === index.namespace(child)) ?? declaration
        memberType = declaration.type()
        ;(entries ??= new Map()).set(child, recorder.nameOf(declaration.name))
      }
      // A plain, valid leaf, which most elements are, needs none of what read() keeps track of.
      const text = memberType.kind === 'simple' && !holdsNames(memberType) ? index.bareText(child) : ''
      let value = text === '' ? undefined : parseSimple(memberType as SimpleType, text)
      if (value === undefined) {
        value = this.read(child, memberType, declaration.preset)
        if (value === undefined) {
          ;(entries ??= new Map()).set(child, undefined)
          continue
        }
        needsOrder ||= recorder.fullForm(child) !== undefined
      }
      if (member.place < furthest) needsOrder = true
      else furthest = member.place
      if (isFirst) setMember(members, member.key, member.isArray ? [value] : value)
      else if (member.isArray) (members[member.key] as unknown[]).push(value)
      else throw this.#invalid(`has more than one ${member.key}`)
    }
    for (const name of type.alwaysArrays) if (!Object.hasOwn(members, name)) setMember(members, name, [])
    if ((needsOrder || entries !== undefined) && (index.hasChildren(element) || (type.mixed && !hasText))) {
      const known = entries
      recorder.keepOrder(element, members, type.mixed || hasText, child =>
        known?.has(child) ? known.get(child) : index.localName(child)
      )
    }
  }

  /** Whether a child that has a member's name is a wildcard's all the same, as the second Id of Salesforce is. */
  #isWildcards(child: number, type: ComplexType, member: Member, isFirst: boolean): boolean {
    const index = this.#index
    const namespace = index.namespace(child)
    if (!type.wildcards.some(wildcard => allows(wildcard, namespace))) return false
    if (!isFirst && !member.isArray) return true
    // Sloppy clients leave a member unqualified, or give it its parent's namespace.
    const meant = (member.namesakes ?? [member.declaration]).map(({ name }) => name.namespace)
    return ![...meant, '', index.namespace(index.parent(child))].includes(namespace)
  }

  #attributes(element: number, type: SimpleType | ComplexType, isTarget: boolean): Args | undefined {
    if (type.kind === 'simple') return this.#untyped.attributes(element, isTarget)
    this.#attributeReader ??= new AttributeReader(
      this.#index,
      this.#recorder,
      this.#parse.bind(this),
      this.#invalid.bind(this)
    )
    return this.#attributeReader.read(element, type, isTarget)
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
