// Builds the model from the schemas of a contract.
import { lazy } from '../../platform/lazy.js'
import { isEncodingNamespace, isTrue, XSD } from '../../message/soap/namespaces.js'
import { WSDL, type ContractDocument } from '../wsdl/documents.js'
import type { QName } from '../../message/xml/qname.js'
import { complexType, encodedArray, itemOf } from './complex-type.js'
import type { Component } from './component.js'
import { append, Globals } from './globals.js'
import {
  ANY,
  declareElement,
  UNDEFINED,
  type AttributeDeclaration,
  type ComplexType,
  type ElementDeclaration,
  type Particle,
  type SimpleType,
  type Type,
  type Wildcard
} from './model.js'
import { builtInType, listOf, restrict, STRING, unionOf, withFixed } from './simple-type.js'

const PARTICLES = ['element', 'sequence', 'choice', 'all', 'group', 'any']
const ANYTHING: Wildcard = { kind: 'wildcard', min: 0, max: Infinity, namespaces: [], excludes: true }
export const ANY_ARRAY = encodedArray(itemOf(() => ANY))

const isBuiltIn = (namespace: string): boolean =>
  /^http:\/\/www\.w3\.org\/(?:2001|1999|2000\/10)\/XMLSchema$/.test(namespace) || isEncodingNamespace(namespace)
export const isXmlMime = (namespace: string): boolean =>
  /^http:\/\/www\.w3\.org\/200[45]\/\d\d\/xmlmime$/.test(namespace)
const textOf = (type: Type): SimpleType | undefined =>
  type.kind === 'simple' ? type : type.kind === 'complex' ? type.text : undefined

function wildcardOf(any: Component): Wildcard {
  const own = any.source.namespace
  const listed = (any.attribute('namespace') ?? '##any').split(/\s+/)
  const excludes = listed[0] === '##any' || listed[0] === '##other'
  const namespaces = excludes
    ? listed[0] === '##any'
      ? []
      : [own, '']
    : listed.map(name => (name === '##targetNamespace' ? own : name === '##local' ? '' : name))
  return { kind: 'wildcard', ...any.occurs, namespaces, excludes }
}

type Attributes = Pick<ComplexType, 'attributes' | 'hasOpenAttributes'>

export class SchemaSet {
  readonly #globals: Globals
  // Each component is built once, so that what contains itself is a cycle and not an endless tree.
  readonly #types = new Map<Component, Type>()
  readonly #elements = new Map<Component, ElementDeclaration>()
  readonly #groups = new Map<Component, Particle[]>()
  readonly #subtypes = new Map<ComplexType, ComplexType[]>()

  constructor(documents: ContractDocument[]) {
    this.#globals = new Globals(documents)
    // Built now, so that a defect stops start-up and not a request.
    for (const component of this.#globals.types) {
      const type = this.#typeOf(component)
      if (type.kind !== 'complex' || this.#globals.find('type', type.name) !== component) continue
      for (let base = type.base; base !== undefined; base = base.base) append(this.#subtypes, base, type)
    }
  }

  element(name: QName): ElementDeclaration {
    // A .NET DataSet refers to xs:schema itself.
    const component = name.namespace === XSD ? undefined : this.#globals.find('element', name)
    if (component === undefined) return declareElement(name, () => UNDEFINED, { isNillable: true })
    let declaration = this.#elements.get(component)
    if (declaration === undefined) this.#elements.set(component, (declaration = this.#declaration(component)))
    return declaration.name.namespace === name.namespace ? declaration : { ...declaration, name, tags: undefined }
  }

  type(name: QName | undefined): Type {
    if (name === undefined) return ANY
    const { namespace, localName } = name
    if (isBuiltIn(namespace)) {
      if (localName === 'Array') return ANY_ARRAY
      return /^(?:anyType|ur-type|Struct)$/.test(localName) ? ANY : builtInType(localName)
    }
    if (isXmlMime(namespace) && localName.endsWith('Binary')) return builtInType(localName)
    const component = this.#globals.find('type', name)
    return component === undefined ? UNDEFINED : this.#typeOf(component)
  }

  /** The named types that derive from a type, directly or not. */
  subtypesOf(type: ComplexType): ComplexType[] | undefined {
    return this.#subtypes.get(type)
  }

  #typeOf(component: Component): Type {
    let type = this.#types.get(component)
    if (type === undefined) {
      type = this.#globals.guarded(component, () =>
        component.kind === 'simpleType' ? this.#simple(component) : this.#complex(component)
      )
      type.name = component.isGlobal ? component.name : undefined
      type.documentation = () => component.documentation()
      this.#types.set(component, type)
    }
    return type
  }

  /** The type that a component defines inside itself, or names in an attribute. */
  #typeIn(component: Component, attribute: string): Type {
    const inline = component.child('complexType', 'simpleType')
    return inline === undefined ? this.type(component.reference(attribute)) : this.#typeOf(inline)
  }

  #simpleIn(component: Component, attribute: string): SimpleType {
    return textOf(this.#typeIn(component, attribute)) ?? STRING
  }

  #simple(component: Component): SimpleType {
    const derivation = component.child('restriction', 'list', 'union') ?? component
    if (derivation.kind === 'list') return listOf(this.#simpleIn(derivation, 'itemType'))
    if (derivation.kind !== 'union') return restrict(this.#simpleIn(derivation, 'base'), derivation)
    const named = derivation.attribute('memberTypes')?.match(/\S+/g) ?? []
    const members = [
      ...named.map(written => this.type(derivation.resolve(written))),
      ...derivation.children('simpleType').map(inline => this.#typeOf(inline))
    ]
    return unionOf(members.length === 0 ? [STRING] : members.map(type => textOf(type) ?? STRING))
  }

  #complex(component: Component): ComplexType {
    const content = component.child('simpleContent', 'complexContent')
    const derivation = content?.child('extension', 'restriction')
    const body = derivation ?? component
    const baseType = this.type(derivation?.reference('base'))
    const base = baseType.kind === 'complex' ? baseType : undefined
    const own = this.#particlesIn(body)
    if (base?.item !== undefined) return encodedArray(this.#arrayItem(body, own) ?? base.item)

    const isExtension = derivation?.kind === 'extension'
    let text: SimpleType | undefined
    if (content?.kind === 'simpleContent') {
      text = isExtension ? this.#simpleIn(body, 'base') : restrict(this.#simpleIn(body, 'base'), body)
    } else if (textOf(baseType) !== undefined && complexType(own).members.size === 0) text = textOf(baseType)

    const found: Attributes = {
      attributes: new Map(base?.attributes),
      hasOpenAttributes: isExtension && (base?.hasOpenAttributes ?? baseType.kind === 'any')
    }
    this.#addAttributes(body, found)
    return complexType(isExtension && text === undefined ? [base?.content ?? ANYTHING, ...own] : own, {
      ...found,
      base,
      isAbstract: isTrue(component.attribute('abstract')),
      text,
      mixed: isTrue(content?.attribute('mixed') ?? component.attribute('mixed')) || base?.mixed === true
    })
  }

  /** From `wsdl:arrayType="xs:int[]"`, or else the one element that the restriction names. */
  #arrayItem(restriction: Component, particles: Particle[]): ElementDeclaration | undefined {
    const holder = restriction
      .children('attribute')
      .find(attribute => attribute.attribute('arrayType', WSDL) !== undefined)
    if (holder === undefined) return complexType(particles).members.values().next().value?.declaration
    const [written, ...ranks] = holder.attribute('arrayType', WSDL)!.split('[')
    const innermost = itemOf(lazy(() => this.type(holder.resolve(written))))
    return ranks.slice(1).reduce(item => itemOf(lazy(() => encodedArray(item))), innermost)
  }

  #addAttributes(parent: Component, found: Attributes): void {
    for (const component of parent.children('attribute', 'attributeGroup', 'anyAttribute')) {
      const reference = component.reference('ref')
      const target = reference === undefined ? component : this.#globals.find(component.kind, reference)
      if (component.kind === 'attribute') {
        const name = reference ?? component.name
        const isNamesake = (found.attributes.get(name.localName)?.name ?? name).namespace !== name.namespace
        const key = isNamesake ? `{${name.namespace}}${name.localName}` : name.localName
        if (component.attribute('use') === 'prohibited') found.attributes.delete(key)
        else found.attributes.set(key, this.#attribute(name, component, target))
      } else if (component.kind === 'anyAttribute' || target === undefined) found.hasOpenAttributes = true
      else this.#globals.guarded(target, () => this.#addAttributes(target, found))
    }
  }

  #attribute(name: QName, use: Component, declaration: Component | undefined): AttributeDeclaration {
    const type = declaration === undefined ? STRING : this.#simpleIn(declaration, 'type')
    const holder = use.preset === undefined ? (declaration ?? use) : use
    return {
      name,
      type: withFixed(type, holder),
      isRequired: use.attribute('use') === 'required',
      preset: holder.preset,
      documentation: () => use.documentation() ?? declaration?.documentation()
    }
  }

  #particlesIn(parent: Component): Particle[] {
    return parent.children(...PARTICLES).flatMap(component => this.#particle(component) ?? [])
  }

  #particle(component: Component): Particle | undefined {
    const { kind, occurs } = component
    const reference = component.reference('ref')
    if (occurs.max === 0) return undefined
    if (kind === 'any') return wildcardOf(component)
    if (kind === 'element') {
      if (reference === undefined) return { kind, ...occurs, declaration: this.#declaration(component) }
      const declarations = this.#globals.withSubstitutes(reference).map(name => this.element(name))
      if (declarations.length === 1) return { kind, ...occurs, declaration: declarations[0] }
      const particles = declarations.map((declaration): Particle => ({ kind, min: 1, max: 1, declaration }))
      return { kind: 'choice', ...occurs, particles }
    }
    if (kind !== 'group') return { kind: kind as 'sequence', ...occurs, particles: this.#particlesIn(component) }
    const group = this.#globals.find('group', reference)
    if (group === undefined) return ANYTHING
    if (!this.#groups.has(group)) {
      this.#groups.set(
        group,
        this.#globals.guarded(group, () => this.#particlesIn(group))
      )
    }
    return { kind: 'sequence', ...occurs, particles: this.#groups.get(group)! }
  }

  #declaration(component: Component): ElementDeclaration {
    const type = lazy(() => {
      const own = this.#typeOfElement(component)
      return own.kind === 'simple' ? withFixed(own, component) : own
    })
    return declareElement(component.name, type, {
      isGlobal: component.isGlobal,
      isNillable: isTrue(component.attribute('nillable')),
      isAbstract: isTrue(component.attribute('abstract')),
      preset: component.preset,
      documentation: () => component.documentation()
    })
  }

  /** A member of a substitution group that has no type of its own has that of the nearest head that does. */
  #typeOfElement(element: Component): Type {
    const chain = new Set([element])
    for (const link of chain) {
      if (link.attribute('type') !== undefined || link.child('complexType', 'simpleType') !== undefined) {
        return link === element ? this.#typeIn(link, 'type') : this.element(link.name).type()
      }
      const head = this.#globals.find('element', link.reference('substitutionGroup'))
      if (head !== undefined) chain.add(head)
    }
    return ANY
  }
}
