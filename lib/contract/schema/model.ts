// What XML Schema says of a value, as far as reading, writing and describing it need to know.
import type { QName } from '../../message/xml/qname.js'

/** Deferred, as only generators ask for it. */
export type Documentation = (() => string | undefined) | undefined

/** With those of the base type. Bounds stay text, as they may be dates or have more digits than a number. */
export interface Facets {
  /** A QName is written `{namespace}local` here. */
  enumeration?: string[]
  /** In XML Schema's own dialect. A value must match all of them. */
  patterns?: string[]
  minInclusive?: string
  minExclusive?: string
  maxInclusive?: string
  maxExclusive?: string
  minLength?: number
  maxLength?: number
  totalDigits?: number
  fractionDigits?: number
}

export interface SimpleType {
  kind: 'simple'
  name: QName | undefined
  base: SimpleType | undefined
  /** The built-in type that it restricts. */
  builtin: string
  /** The type of the items, if it is a list. */
  item: SimpleType | undefined
  /** The member types, if it is a union. */
  union: SimpleType[] | undefined
  whiteSpace: 'preserve' | 'replace' | 'collapse'
  facets: Facets | undefined
  documentation: Documentation
}

export interface ComplexType {
  kind: 'complex'
  name: QName | undefined
  base: ComplexType | undefined
  isAbstract: boolean
  content: Group
  /** By local name. */
  members: Map<string, Member>
  /** The members that are arrays even when the message has none of them. */
  alwaysArrays: string[]
  required: Member[]
  /** Whether its members simply follow one another, with no choice and no optional or repeated group. */
  isFlat: boolean
  /** Whether the same values can stand in several orders that mean different things. */
  hasFreeOrder: boolean
  /** By local name, or as `{namespace}local` for a second of that name. */
  attributes: Map<string, AttributeDeclaration>
  /** The attributes that are required, or have a default. */
  expectedAttributes: Array<[string, AttributeDeclaration]>
  hasOpenAttributes: boolean
  /** The type of its text, if it has simple content. */
  text: SimpleType | undefined
  mixed: boolean
  /** If it has any, it allows elements that it does not name. */
  wildcards: Wildcard[]
  /** The items, if it is a SOAP-encoded array. */
  item: ElementDeclaration | undefined
  documentation: Documentation
}

export interface AnyType {
  kind: 'any'
}

export type Type = SimpleType | ComplexType | AnyType

/** Resolves a `prefix:local` to `{namespace}local`, or gives `undefined` for an unbound prefix. */
export type ResolveName = (written: string) => string | undefined

/** A `default` or `fixed` value. */
export interface Preset {
  text: string
  resolve: ResolveName
}

export interface ElementDeclaration {
  name: QName
  /** Deferred, because types may contain themselves. */
  type: () => Type
  isGlobal: boolean
  isNillable: boolean
  isAbstract: boolean
  preset: Preset | undefined
  documentation: Documentation
  /** The writer's tags for it, inside the default namespace that it was last written in. */
  tags: { outer: string; inner: string; open: string; close: string; empty: string } | undefined
}

export interface AttributeDeclaration {
  name: QName
  type: SimpleType
  isRequired: boolean
  preset: Preset | undefined
  documentation: Documentation
}

export interface Occurs {
  min: number
  max: number
}

export interface Member extends Occurs {
  key: string
  declaration: ElementDeclaration
  /** Its declarations, if it has them in several namespaces. */
  namesakes: ElementDeclaration[] | undefined
  isArray: boolean
  /** Its place among the type's members. */
  place: number
  /** The declaration's type, once it has been needed. */
  type: Type | undefined
}

export interface Group extends Occurs {
  kind: 'sequence' | 'choice' | 'all'
  particles: Particle[]
}

export interface ElementParticle extends Occurs {
  kind: 'element'
  declaration: ElementDeclaration
}

export interface Wildcard extends Occurs {
  kind: 'wildcard'
  namespaces: string[]
  /** Whether `namespaces` are the ones that it does not allow. */
  excludes: boolean
}

export type Particle = Group | ElementParticle | Wildcard

/** `xs:anyType`. */
export const ANY: AnyType = { kind: 'any' }
/** A type that the contract names but does not define. */
export const UNDEFINED: AnyType = { kind: 'any' }

export const allows = ({ namespaces, excludes }: Wildcard, namespace: string): boolean =>
  namespaces.includes(namespace) !== excludes

export function declareElement(name: QName, type: () => Type, rest?: Partial<ElementDeclaration>): ElementDeclaration {
  return {
    name,
    type,
    isGlobal: false,
    isNillable: false,
    isAbstract: false,
    preset: undefined,
    documentation: undefined,
    tags: undefined,
    ...rest
  }
}

export function derivesFrom(type: Type | undefined, ancestor: Type): boolean {
  return type !== undefined && (type === ancestor || (type.kind !== 'any' && derivesFrom(type.base, ancestor)))
}

/** The name for an `xsi:type`. A simple type that has none goes by that of its base. */
export function nameOfType(type: Type | undefined): QName | undefined {
  if (type === undefined || type.kind === 'any') return undefined
  return type.name ?? (type.kind === 'simple' ? nameOfType(type.base) : undefined)
}
