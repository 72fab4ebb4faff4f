// Writes values in the order and qualification that their types ask for.
import { isRecord, toArray } from '../../platform/options/check.js'
import { SOAP, XSD, type SoapVersion } from '../../message/soap/namespaces.js'
import { childrenOf, isAboutElement, type Child } from '../../message/soap/order.js'
import { StartTag, tagFor } from '../../message/soap/start-tag.js'
import { isNilValue, isStructure, nameOfChild, startTagOf, writeChild, writeContent } from '../../message/soap/write.js'
import { escapeContent, markupWith, Xml, type BinarySink } from '../../message/xml/markup.js'
import { actualType } from './actual-type.js'
import { arrange } from './arrange.js'
import { wrapsList } from './complex-type.js'
import { kindOf, type Findings } from './findings.js'
import {
  allows,
  nameOfType,
  type ComplexType,
  type ElementDeclaration,
  type Member,
  type SimpleType,
  type Type
} from './model.js'
import type { SchemaSet } from './schema-set.js'
import { formatSimple } from './simple-text.js'
import { holdsNames } from './simple-type.js'
import { addAttributes } from './write-attributes.js'

type Members = Record<string, unknown>

const hasUnqualified = (type: Type): boolean =>
  type.kind === 'complex' && (type.item?.name ?? type.members.values().next().value?.declaration.name)?.namespace === ''

function tagsOf(declaration: ElementDeclaration, outer: string): NonNullable<ElementDeclaration['tags']> {
  if (declaration.tags?.outer === outer) return declaration.tags
  const tag = tagFor(declaration.name, outer, hasUnqualified(declaration.type()))
  // Joined, so that each is one flat string and not a tree to walk for every element.
  const [open, empty] = ['>', '/>'].map(end => ['<', tag.name, tag.declaration, end].join(''))
  return (declaration.tags = { outer, inner: tag.inner, open, empty, close: ['</', tag.name, '>'].join('') })
}

/** Whether an array given for a member is several elements, and not the value of one. */
function repeats(member: Member): boolean {
  if (member.isArray) return true
  const type = member.declaration.type()
  return !(
    type.kind === 'any' ||
    type.item !== undefined ||
    (type.kind === 'complex' && (wrapsList(type) || type.text?.item !== undefined))
  )
}

/** The namespace for a wildcard's element whose key names none. */
function namespaceForOthers({ wildcards }: ComplexType, outer: string): string {
  if (wildcards.some(wildcard => allows(wildcard, outer))) return outer
  return wildcards.find(({ excludes }) => !excludes)?.namespaces[0] ?? outer
}

export class TypedWriter {
  /** With `encoding`, values state their types, as SOAP encoding wants. */
  constructor(
    private readonly schemas: SchemaSet,
    private readonly findings: Findings,
    private readonly encoding?: SoapVersion,
    private readonly sink?: BinarySink
  ) {}

  /** `more` is markup for the start tag. */
  element(declaration: ElementDeclaration, value: unknown, outer: string, more = ''): string {
    const declared = declaration.type()
    if (declaration.isAbstract) {
      this.findings.doubt('is abstract, so a member of its substitution group must stand for it')
    }
    const type = actualType(this.schemas, declared, value, this.encoding !== undefined)
    if (type !== declared || this.encoding !== undefined || !hasBareTag(type, value)) {
      return this.#withStartTag(declaration, type, value ?? null, outer, more)
    }
    const tags = tagsOf(declaration, outer)
    const content =
      type.kind === 'simple'
        ? this.#text(type, value)
        : this.content(type as ComplexType, value, tags.inner, declaration.name.localName)
    return content === '' ? tags.empty : tags.open + content + tags.close
  }

  #withStartTag(declaration: ElementDeclaration, type: Type, value: unknown, outer: string, more: string): string {
    const { name } = declaration
    if (type.kind === 'any') {
      const content = Array.isArray(value) ? { item: value } : (value ?? '')
      return startTagOf(name, value, outer).close(
        inner => writeContent(content, inner, name.localName, this.sink),
        more
      )
    }
    const about = isStructure(value) ? value : {}
    const tag = new StartTag(name, outer, hasUnqualified(type) || this.encoding !== undefined, about.$namespaces)
    const typeName =
      type !== declaration.type() || (this.encoding !== undefined && value !== null) ? nameOfType(type) : undefined
    if (typeName !== undefined) tag.addType(typeName)
    if (value instanceof Xml) return tag.close(() => markupWith(value, this.sink), more)
    if (value !== null) addAttributes(tag, type, about.$attributes, name.localName, this.findings)
    if (isNilValue(value)) {
      if (value !== null && !declaration.isNillable && this.encoding === undefined) throw new TypeError('cannot be nil')
      tag.addNil()
      return tag.close(() => '', more)
    }

    if (type.kind === 'complex') {
      if (type.isAbstract) this.findings.doubt('has an abstract type, so it needs a $type')
      if (type.item !== undefined) return this.#array(tag, type, value, more)
      if (type.text === undefined) return tag.close(inner => this.content(type, value, inner, name.localName), more)
    }
    for (const key of Object.keys(about)) {
      if (key[0] !== '$' && about[key] !== undefined) this.findings.drop(name.localName, key, ['$value'])
    }
    const given = about === value ? (about.$value ?? (about.$attributes === undefined ? value : '')) : value
    const contentType = isRecord(about.$attributes) ? about.$attributes.contentType : undefined
    const text =
      given instanceof Xml
        ? given.toString()
        : this.#text(type.kind === 'simple' ? type : type.text!, given, tag, contentType)
    return tag.close(() => text, more)
  }

  #text(type: SimpleType, value: unknown, tag?: StartTag, contentType?: unknown): string {
    if (this.sink === undefined || type.builtin !== 'base64Binary') {
      return escapeContent(formatSimple(type, value, this.findings, tag))
    }
    const isReady = value instanceof Uint8Array && type.facets === undefined
    const bytes = isReady ? value : Buffer.from(formatSimple(type, value, this.findings), 'base64')
    return (
      this.sink(bytes, typeof contentType === 'string' ? contentType : undefined) ??
      formatSimple(type, bytes, this.findings)
    )
  }

  #array(tag: StartTag, type: ComplexType, value: unknown, more: string): string {
    const item = type.item!
    const key = item.name.localName
    const given = isStructure(value) ? (value.$value ?? value[key] ?? value) : value
    const items = childrenOf({ [key]: toArray(given), $order: (given as Members).$order })
    const itemType = nameOfType(item.type()) ?? { namespace: XSD, localName: 'anyType' }
    const { encoding: namespace } = SOAP[this.encoding ?? '1.1']
    if (this.encoding === '1.2') {
      tag.add({ namespace, localName: 'itemType' }, tag.qualify(itemType, 'i'), 'enc')
      tag.add({ namespace, localName: 'arraySize' }, String(items.length), 'enc')
    } else tag.add({ namespace, localName: 'arrayType' }, `${tag.qualify(itemType, 'i')}[${items.length}]`, 'enc')
    return tag.close(inner => items.map(child => this.#at(child.position!, item, child.value, inner)).join(''), more)
  }

  #at(step: string | number, declaration: ElementDeclaration, value: unknown, outer: string): string {
    this.findings.enter(step)
    const markup = this.element(declaration, value, outer)
    this.findings.leave()
    return markup
  }

  content(type: ComplexType, value: unknown, namespace: string, owner: string): string {
    // An element that only wraps a list may be given as the list.
    const members = Array.isArray(value) && type.members.size === 1 ? { [[...type.members.keys()][0]]: value } : value
    if (isStructure(members)) {
      const present = type.isFlat && members.$order === undefined ? membersInOrder(type, members) : undefined
      return present === undefined
        ? this.#arranged(type, members, namespace, owner)
        : this.#flat(type, members, present, namespace)
    }
    if (members instanceof Xml || type.mixed || type.wildcards.length > 0) {
      return writeContent(members, namespace, owner, this.sink)
    }
    throw new TypeError(`expected an object, got ${typeof value === 'string' ? 'a string' : kindOf(value)}`)
  }

  /** A null is left out unless its element can be nil. SOAP encoding lets any be, which a required one then is. */
  #isLeftOut({ min }: Member, declaration: ElementDeclaration, value: unknown): boolean {
    return (
      (value === null || value === undefined) && !declaration.isNillable && (this.encoding === undefined || min === 0)
    )
  }

  #flat(type: ComplexType, members: Members, present: Member[], namespace: string): string {
    const { findings } = this
    let markup = ''
    let required = 0
    for (const member of present) {
      const { key, declaration } = member
      const value = members[key]
      if (value === undefined) continue
      let count = 0
      findings.enter(key)
      if (Array.isArray(value) && this.#repeats(member)) {
        for (let i = 0; i < value.length; i++) {
          if (this.#isLeftOut(member, declaration, value[i])) continue
          markup += this.#at(i, declaration, value[i], namespace)
          count++
        }
      } else if (!this.#isLeftOut(member, declaration, value)) {
        markup += this.element(declaration, value, namespace)
        count++
      }
      if (count > member.max) throw new TypeError(`has ${count} items, but the schema allows ${member.max}`)
      if (count < member.min) findings.doubt(member.min === 1 ? 'is required' : `needs at least ${member.min} items`)
      if (member.min > 0) required++
      findings.leave()
    }
    if (required < type.required.length) {
      for (const member of type.required) {
        if (!present.includes(member) || members[member.key] === undefined) findings.doubt('is required', member.key)
      }
    }
    return markup
  }

  /** A reply may have an array of one item for a single element. An argument may not. */
  #repeats(member: Member): boolean {
    return member.isArray || (!this.findings.isStrict && repeats(member))
  }

  #arranged(type: ComplexType, members: Members, namespace: string, owner: string): string {
    const { findings } = this
    const isOpen = type.wildcards.length > 0
    const fallback = namespaceForOthers(type, namespace)
    const children: Child[] = []
    // Mixed text has no place in the model, so it goes with the element that follows it.
    const textBefore = new Map<Child, string>()
    let first = ''
    let text = ''
    for (const child of childrenOf(members, key => !type.members.has(key) || this.#repeats(type.members.get(key)!))) {
      const member = type.members.get(child.key)
      if (member !== undefined) {
        if (child.position === undefined && this.#isLeftOut(member, member.declaration, child.value)) continue
      } else if (child.key === '$value' ? !isOpen && !type.mixed : !isOpen) {
        findings.drop(owner, child.key, type.members.keys())
        continue
      } else if (child.key !== '$value') child.namespace = nameOfChild(child, fallback).namespace
      else if (child.isOrdered || !isOpen) {
        if (child.isOrdered) text += writeChild(child, namespace, owner)
        else first = writeChild(child, namespace, owner)
        continue
      }
      if (text !== '') textBefore.set(child, text)
      text = ''
      children.push(child)
    }

    const { placed, missing, misplaced, leftOver } = arrange(type, children)
    if (leftOver !== undefined) {
      findings.enter(leftOver.key)
      throw new TypeError('has no place in the schema: it occurs too often, or beside another branch of a choice')
    }
    for (const { key } of misplaced) {
      findings.doubt(`is not in the schema of ${owner}, whose wildcard does not allow it`, key)
    }
    for (const key of missing) findings.doubt('is required', key)
    let markup = first
    for (const { child, declaration } of placed) {
      const { key, value, position } = child
      markup += textBefore.get(child) ?? ''
      findings.enter(key)
      if (declaration === undefined) markup += writeChild(child, namespace, owner, this.sink)
      else if (!this.#isLeftOut(type.members.get(key)!, declaration, value)) {
        markup +=
          position === undefined
            ? this.element(declaration, value, namespace)
            : this.#at(position, declaration, value, namespace)
      }
      findings.leave()
    }
    return markup + text
  }
}

/** Whether the element needs neither attributes nor prefixes, as most do not. */
function hasBareTag(type: Type, value: unknown): boolean {
  if (type.kind === 'simple') return value !== undefined && typeof value !== 'object' && !holdsNames(type)
  return (
    type.kind === 'complex' &&
    type.text === undefined &&
    type.item === undefined &&
    type.expectedAttributes.length === 0 &&
    !type.isAbstract &&
    isRecord(value) &&
    value.$attributes === undefined &&
    value.$namespaces === undefined &&
    value.$value === undefined
  )
}

/** The members that an object has, in the schema's order, unless it has other keys too. */
function membersInOrder(type: ComplexType, members: Members): Member[] | undefined {
  const present: Member[] = []
  let furthest = -1
  let isSorted = true
  for (const key of Object.keys(members)) {
    const member = type.members.get(key)
    if (member === undefined) {
      if (isAboutElement(key)) continue
      return undefined
    }
    isSorted &&= member.place > furthest
    furthest = member.place
    present.push(member)
  }
  return isSorted ? present : present.sort((a, b) => a.place - b.place)
}
