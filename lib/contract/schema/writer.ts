// Writes values in the order and qualification that their types ask for.
import { isRecord, toArray } from '../../platform/options/check.js'
import { SOAP, XSD, XSI, type SoapVersion } from '../../message/soap/namespaces.js'
import {
  isStructure,
  markupOf,
  nameFromKey,
  NIL,
  tagFor,
  writeAttributes,
  writeContent,
  writeElement
} from '../../message/soap/write.js'
import { escape, escapeContent, Xml } from '../../message/xml/markup.js'
import { parseName, type QName } from '../../message/xml/qname.js'
import {
  derivesFrom,
  occurrences,
  type ComplexType,
  type ElementDeclaration,
  type Particle,
  type Type
} from './model.js'
import type { SchemaSet } from './schema-set.js'
import { formatSimple } from './simple-values.js'

const qualified = (attribute: string, prefix: string, { namespace, localName }: QName, suffix = ''): string =>
  namespace === ''
    ? ` ${attribute}="${localName}${suffix}"`
    : ` ${attribute}="${prefix}:${localName}${suffix}" xmlns:${prefix}="${escape(namespace)}"`
const xsiType = (name: QName): string => `${qualified('xsi:type', 't', name)} xmlns:xsi="${XSI}"`

/** What is left to write of one member. */
interface Pending {
  values: unknown[]
  next: number
}

export class TypedWriter {
  /** The keys that were left out because their type has no such element. */
  readonly dropped: string[] = []

  /** With `encoding`, values state their types, as SOAP encoding wants. */
  constructor(
    private readonly schemas: SchemaSet,
    private readonly encoding?: SoapVersion
  ) {}

  element({ name, type: declaredType }: ElementDeclaration, value: unknown, outer: string, attributes = ''): string {
    const declared = declaredType()
    if (value === null || value === undefined) return markupOf(tagFor(name, outer), NIL, '')
    const type = isStructure(value) ? this.#actualType(declared, value) : declared
    if (type.kind === 'any') return writeElement(name, Array.isArray(value) ? { item: value } : value, outer)

    const hasUnqualified =
      type.kind === 'complex' &&
      (type.item?.name ?? type.members.values().next().value?.declaration.name)?.namespace === ''
    const tag = tagFor(name, outer, hasUnqualified || this.encoding !== undefined)
    if (type.name !== undefined && (type !== declared || this.encoding !== undefined)) attributes += xsiType(type.name)
    if (value instanceof Xml) return markupOf(tag, attributes, value.toString())
    if (type.kind === 'complex' && type.item !== undefined) {
      const { item } = type
      const items = toArray(isStructure(value) && item.name.localName in value ? value[item.name.localName] : value)
      return markupOf(
        tag,
        attributes + this.#arrayAttributes(item.type(), items.length),
        items.map(entry => this.element(item, entry, tag.inner)).join('')
      )
    }

    const text = type.kind === 'simple' ? type : type.text
    if (isStructure(value)) attributes += this.#attributes(type, value.$attributes)
    if (text !== undefined) {
      return markupOf(
        tag,
        attributes,
        escapeContent(formatSimple(text, isStructure(value) ? value.$value : value, name.localName))
      )
    }
    return markupOf(tag, attributes, this.content(type as ComplexType, value, tag.inner, name.localName))
  }

  content(type: ComplexType, value: unknown, namespace: string, owner: string): string {
    // An element that only wraps a list may be given as the list.
    const [onlyName] = type.members.keys()
    const members = Array.isArray(value) && type.members.size === 1 ? { [onlyName]: value } : value
    if (!isStructure(members)) {
      if (type.mixed || type.open) return writeContent(members, namespace, owner)
      throw new TypeError(
        `The value of ${owner} must be an object, got ${Array.isArray(value) ? 'an array' : typeof value}`
      )
    }

    const pending = new Map<string, Pending>()
    let others = ''
    for (const [key, member] of Object.entries(members)) {
      if (member === undefined || key === '$attributes' || key === '$type') continue
      const known = type.members.get(key)
      if (known !== undefined) {
        pending.set(key, {
          values: Array.isArray(member) && (known.isArray || !takesArray(known.declaration.type())) ? member : [member],
          next: 0
        })
      } else if (key === '$value' && (type.mixed || type.open)) others += writeContent(member, namespace, owner)
      else if (type.open) others += writeElement(nameFromKey(key, namespace), member, namespace)
      else this.dropped.push(`${owner}/${key}`)
    }

    const hasMore = (name: string): boolean => (pending.get(name)?.next ?? 0) < (pending.get(name)?.values.length ?? 0)
    const write = (particle: Particle): string => {
      let markup = ''
      if (particle.kind === 'wildcard') {
        ;[markup, others] = [others, '']
      } else if (particle.kind === 'element') {
        const left = pending.get(particle.declaration.name.localName)
        if (left === undefined) return ''
        for (let i = 0; i < particle.max && left.next < left.values.length; i++) {
          markup += this.element(particle.declaration, left.values[left.next++], namespace)
        }
      } else {
        for (let i = 0; i < particle.max; i++) {
          const round = (particle.kind === 'choice' ? bestBranch(particle.particles, hasMore) : particle.particles)
            .map(write)
            .join('')
          if (round === '') break
          markup += round
        }
      }
      return markup
    }

    const markup = write(type.content)
    const excess = [...pending.keys()].find(hasMore)
    if (excess !== undefined) {
      throw new TypeError(
        `The schema of ${owner} has no place for ${excess}: it occurs too often, or beside another branch of a choice`
      )
    }
    return others + markup
  }

  /** The type that `$type` names, or else the one subtype that has a place for every key. */
  #actualType(declared: Type, value: Record<string, unknown>): Type {
    if (typeof value.$type === 'string') {
      const named = this.schemas.type(parseName(value.$type))
      if (
        named.kind === 'any' ||
        (declared.kind === 'complex' && (named.kind !== 'complex' || !derivesFrom(named, declared)))
      ) {
        throw new TypeError(`$type: ${value.$type} is not the declared type or one derived from it`)
      }
      return named
    }
    if (declared.kind !== 'complex') return declared
    const fits = (type: ComplexType): boolean =>
      Object.keys(value).every(key => key[0] === '$' || value[key] === undefined || type.members.has(key))
    if (declared.name === undefined || declared.open || fits(declared)) return declared
    const candidates = this.schemas
      .complexTypes()
      .filter(type => derivesFrom(type, declared) && fits(type) && !fits(type.base!))
    return candidates.length === 1 ? candidates[0] : declared
  }

  #attributes(type: Type, attributes: unknown): string {
    if (!isRecord(attributes) || type.kind !== 'complex') return writeAttributes(attributes)
    const formatted = Object.entries(attributes).map(([key, value]) => {
      const declared = type.attributes.get(key)?.type
      return [
        key,
        declared === undefined || value === undefined || value === null ? value : formatSimple(declared, value, key)
      ]
    })
    return writeAttributes(Object.fromEntries(formatted), key => type.attributes.get(key)?.name.namespace ?? '')
  }

  #arrayAttributes(itemType: Type, length: number): string {
    const name = (itemType.kind === 'any' ? undefined : itemType.name) ?? { namespace: XSD, localName: 'anyType' }
    const version = this.encoding ?? '1.1'
    const shape =
      version === '1.1'
        ? qualified('enc:arrayType', 'i', name, `[${length}]`)
        : `${qualified('enc:itemType', 'i', name)} enc:arraySize="${length}"`
    return `${shape} xmlns:enc="${SOAP[version].encoding}"`
  }
}

function takesArray(type: Type): boolean {
  return (
    type.kind === 'any' ||
    type.item !== undefined ||
    (type.kind === 'complex' && type.members.size === 1 && type.alwaysArrays.length === 1)
  )
}

/** The branch of a choice that has a place for most of what is left, and asks for least besides. */
function bestBranch(branches: Particle[], hasMore: (name: string) => boolean): Particle[] {
  const score = (branch: Particle): number => {
    const names = [...occurrences(branch).keys()]
    return names.filter(hasMore).length - names.length / 1e6
  }
  return branches
    .map(branch => ({ branch, score: score(branch) }))
    .sort((a, b) => b.score - a.score)
    .slice(0, 1)
    .map(({ branch }) => branch)
}
