// Writes the children of an element in the order that its type asks for.
import { childrenOf, isAboutElement, type Child } from '../../message/soap/order.js'
import { isStructure, nameOfChild, writeChild, writeContent } from '../../message/soap/write.js'
import { Xml, type BinarySink } from '../../message/xml/markup.js'
import { arrange } from './arrange.js'
import { wrapsList } from './complex-type.js'
import { kindOf, type Findings } from './findings.js'
import { allows, type ComplexType, type ElementDeclaration, type Member } from './model.js'
import { plainText } from './plain-text.js'
import { tagsOf } from './tags.js'

type Members = Record<string, unknown>

interface ElementWriter {
  element: (declaration: ElementDeclaration, value: unknown, outer: string) => string
  at: (position: number, declaration: ElementDeclaration, value: unknown, outer: string) => string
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

export class ContentWriter {
  constructor(
    private readonly elements: ElementWriter,
    private readonly findings: Findings,
    private readonly isEncoded: boolean,
    private readonly sink: BinarySink | undefined
  ) {}

  write(type: ComplexType, value: unknown, namespace: string, owner: string): string {
    // An element that only wraps a list may be given as the list.
    const members = Array.isArray(value) && type.members.size === 1 ? { [[...type.members.keys()][0]]: value } : value
    if (members instanceof Promise || members instanceof Set) {
      throw new TypeError(`expected an object, got a ${members instanceof Set ? 'Set' : 'Promise'}`)
    }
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
    return (value === null || value === undefined) && !declaration.isNillable && (!this.isEncoded || min === 0)
  }

  #flat(type: ComplexType, members: Members, present: Member[], namespace: string): string {
    const { findings } = this
    let markup = ''
    let required = 0
    for (const member of present) {
      const { key, declaration } = member
      const value = members[key]
      if (value === undefined) continue
      if (member.min > 0) required++
      const text =
        !this.isEncoded && member.min <= 1 && !declaration.isAbstract
          ? plainText((member.type ??= declaration.type()), value)
          : undefined
      if (text !== undefined) {
        const tags = tagsOf(declaration, namespace)
        markup += tags.open + text + tags.close
        continue
      }
      let count = 0
      findings.enter(key)
      if (Array.isArray(value) && this.#repeats(member)) {
        for (let i = 0; i < value.length; i++) {
          if (this.#isLeftOut(member, declaration, value[i])) continue
          markup += this.elements.at(i, declaration, value[i], namespace)
          count++
        }
      } else if (!this.#isLeftOut(member, declaration, value)) {
        markup += this.elements.element(declaration, value, namespace)
        count++
      }
      if (count > member.max) throw new TypeError(`has ${count} items, but the schema allows ${member.max}`)
      if (count < member.min) findings.doubt(member.min === 1 ? 'is required' : `needs at least ${member.min} items`)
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
            ? this.elements.element(declaration, value, namespace)
            : this.elements.at(position, declaration, value, namespace)
      }
      findings.leave()
    }
    return markup + text
  }
}
