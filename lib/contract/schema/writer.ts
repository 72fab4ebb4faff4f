// Writes a value as an element of its type.
import { isRecord, toArray } from '../../platform/options/check.js'
import { SOAP, XSD, type SoapVersion } from '../../message/soap/namespaces.js'
import { childrenOf } from '../../message/soap/order.js'
import { StartTag } from '../../message/soap/start-tag.js'
import { isNilValue, isStructure, startTagOf, writeContent } from '../../message/soap/write.js'
import { escapeContent, markupWith, Xml, type BinarySink } from '../../message/xml/markup.js'
import { actualType } from './actual-type.js'
import { ContentWriter } from './content-writer.js'
import type { Findings } from './findings.js'
import {
  derivesFrom,
  nameOfType,
  type ComplexType,
  type ElementDeclaration,
  type SimpleType,
  type Type
} from './model.js'
import type { SchemaSet } from './schema-set.js'
import { formatSimple } from './simple-text.js'
import { holdsNames } from './simple-type.js'
import { hasUnqualified, tagsOf } from './tags.js'
import { addAttributes, contentTypeIn } from './write-attributes.js'

export class TypedWriter {
  readonly content: ContentWriter

  /** With `encoding`, values state their types, as SOAP encoding wants. */
  constructor(
    private readonly schemas: SchemaSet,
    private readonly findings: Findings,
    private readonly encoding?: SoapVersion,
    private readonly sink?: BinarySink
  ) {
    this.content = new ContentWriter(this, findings, encoding !== undefined, sink)
  }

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
        : this.content.write(type as ComplexType, value, tags.inner, declaration.name.localName)
    return content === '' ? tags.empty : tags.open + content + tags.close
  }

  #withStartTag(declaration: ElementDeclaration, type: Type, value: unknown, outer: string, more: string): string {
    const { name } = declaration
    const declared = declaration.type()
    if (type.kind === 'any') {
      const content = Array.isArray(value) ? { item: value } : (value ?? '')
      return startTagOf(name, value, outer).close(
        inner => writeContent(content, inner, name.localName, this.sink),
        more
      )
    }
    const about = isStructure(value) ? value : {}
    const tag = new StartTag(name, outer, hasUnqualified(type) || this.encoding !== undefined, about.$namespaces)
    const typeName = type !== declared || (this.encoding !== undefined && value !== null) ? nameOfType(type) : undefined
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
      if (type.text === undefined) {
        return tag.close(inner => this.content.write(type, value, inner, name.localName), more)
      }
    }
    for (const key of Object.keys(about)) {
      if (key[0] !== '$' && about[key] !== undefined) this.findings.drop(name.localName, key, ['$value'])
    }
    const given = about === value ? (about.$value ?? (about.$attributes === undefined ? value : '')) : value
    // A $type must not let through what the declared type refuses.
    if (declared.kind === 'simple' && !derivesFrom(type, declared)) formatSimple(declared, given, this.findings, tag)
    const contentType = this.sink && contentTypeIn(about.$attributes)
    const text =
      given instanceof Xml
        ? given.toString()
        : this.#text(type.kind === 'simple' ? type : type.text!, given, tag, contentType)
    return tag.close(() => text, more)
  }

  #text(type: SimpleType, value: unknown, tag?: StartTag, contentType?: string): string {
    if (this.sink === undefined || type.builtin !== 'base64Binary') {
      return escapeContent(formatSimple(type, value, this.findings, tag))
    }
    const isReady = value instanceof Uint8Array && type.facets === undefined
    const bytes = isReady ? value : Buffer.from(formatSimple(type, value, this.findings), 'base64')
    return this.sink(bytes, contentType) ?? formatSimple(type, bytes, this.findings)
  }

  #array(tag: StartTag, type: ComplexType, value: unknown, more: string): string {
    const item = type.item!
    const key = item.name.localName
    const given = isStructure(value) ? (value.$value ?? value[key] ?? value) : value
    const items = childrenOf({ [key]: toArray(given), $order: (given as { $order?: unknown }).$order })
    const itemType = nameOfType(item.type()) ?? { namespace: XSD, localName: 'anyType' }
    const { encoding: namespace } = SOAP[this.encoding ?? '1.1']
    if (this.encoding === '1.2') {
      tag.add({ namespace, localName: 'itemType' }, tag.qualify(itemType, 'i'), 'enc')
      tag.add({ namespace, localName: 'arraySize' }, String(items.length), 'enc')
    } else tag.add({ namespace, localName: 'arrayType' }, `${tag.qualify(itemType, 'i')}[${items.length}]`, 'enc')
    return tag.close(inner => items.map(child => this.at(child.position!, item, child.value, inner)).join(''), more)
  }

  /** An item of an array. */
  at(position: number, declaration: ElementDeclaration, value: unknown, outer: string): string {
    this.findings.enter(position)
    const markup = this.element(declaration, value, outer)
    this.findings.leave()
    return markup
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
