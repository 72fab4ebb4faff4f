// What XML Schema says of a value, as far as reading and writing it need to know.
import { interned, type QName } from '../../message/xml/qname.js'

export interface SimpleType {
  kind: 'simple'
  name: QName | undefined
  /** The built-in type that it restricts. */
  builtin: string
  /** The type of the items, if it is a list. */
  item?: SimpleType
}

export interface ComplexType {
  kind: 'complex'
  name: QName | undefined
  base: ComplexType | undefined
  content: Group
  /** By local name. */
  members: Map<string, Member>
  /** The members that are arrays even when the message has none of them. */
  alwaysArrays: string[]
  attributes: Map<string, { name: QName; type: SimpleType }>
  /** The type of its text, if it has simple content. */
  text: SimpleType | undefined
  mixed: boolean
  /** Whether it allows elements that it does not name. */
  open: boolean
  /** The items, if it is a SOAP-encoded array. */
  item: ElementDeclaration | undefined
}

/** `xs:anyType`, or a type that the contract names but does not define. */
export interface AnyType {
  kind: 'any'
}

export type Type = SimpleType | ComplexType | AnyType

export interface ElementDeclaration {
  name: QName
  /** Deferred, because types may contain themselves. */
  type: () => Type
  defaultText?: string
}

export interface Member {
  declaration: ElementDeclaration
  isArray: boolean
  /** Its place among the type's members. */
  place: number
  /** The declaration's type, once it has been needed. */
  type: Type | undefined
}

export interface Group {
  kind: 'sequence' | 'choice'
  max: number
  particles: Particle[]
}
export type Particle = Group | { kind: 'element'; max: number; declaration: ElementDeclaration } | { kind: 'wildcard' }

export const ANY: AnyType = { kind: 'any' }

/** How often each name can occur in a particle. */
export function occurrences(particle: Particle): Map<string, number> {
  if (particle.kind === 'wildcard') return new Map()
  if (particle.kind === 'element') return new Map([[particle.declaration.name.localName, particle.max]])
  const counts = new Map<string, number>()
  for (const [name, count] of particle.particles.flatMap(inner => [...occurrences(inner)])) {
    const earlier = counts.get(name) ?? 0
    counts.set(
      name,
      particle.kind === 'choice' ? Math.max(earlier, count * particle.max) : earlier + count * particle.max
    )
  }
  return counts
}

export function complexType(particles: Particle[], rest: Partial<ComplexType> = {}): ComplexType {
  const content: Group = { kind: 'sequence', max: 1, particles }
  const type: ComplexType = {
    kind: 'complex',
    name: undefined,
    base: undefined,
    content,
    members: new Map(),
    alwaysArrays: [],
    attributes: new Map(),
    text: undefined,
    mixed: false,
    open: false,
    item: undefined,
    ...rest
  }
  const counts = occurrences(content)
  const visit = (particle: Particle, isAlternative: boolean): void => {
    if (particle.kind === 'wildcard') {
      type.open = true
    } else if (particle.kind !== 'element') {
      for (const inner of particle.particles) {
        visit(inner, isAlternative || (particle.kind === 'choice' && particle.max === 1))
      }
    } else if (!type.members.has(particle.declaration.name.localName)) {
      const { localName } = particle.declaration.name
      const isArray = counts.get(localName)! > 1
      type.members.set(interned(localName), {
        declaration: particle.declaration,
        isArray,
        place: type.members.size,
        type: undefined
      })
      if (isArray && !isAlternative) type.alwaysArrays.push(localName)
    }
  }
  visit(content, false)
  return type
}

export function derivesFrom(type: ComplexType | undefined, ancestor: ComplexType): boolean {
  return type !== undefined && (type === ancestor || derivesFrom(type.base, ancestor))
}
