// Builds the model from the schemas of a contract.
import { lazy } from '../../platform/lazy.js'
import { isEncodingNamespace, isTrue, XSD } from '../../message/soap/namespaces.js'
import { defect, WSDL, type ContractDocument } from '../wsdl/documents.js'
import { formatName, interned, type QName } from '../../message/xml/qname.js'
import { Component } from './component.js'
import {
  ANY,
  complexType,
  type ComplexType,
  type ElementDeclaration,
  type Particle,
  type SimpleType,
  type Type
} from './model.js'
import { schemaSources } from './sources.js'

const PARTICLES = ['element', 'sequence', 'choice', 'all', 'group', 'any']
const STRING: SimpleType = { kind: 'simple', name: { namespace: XSD, localName: 'string' }, builtin: 'string' }
const isBuiltIn = (namespace: string): boolean =>
  /^http:\/\/www\.w3\.org\/(?:2001|1999|2000\/10)\/XMLSchema$/.test(namespace) || isEncodingNamespace(namespace)
const encodedArray = (item: ElementDeclaration, name?: QName): ComplexType => complexType([], { name, item })
const itemOf = (type: () => Type): ElementDeclaration => ({ name: { namespace: '', localName: 'item' }, type })

export class SchemaSet {
  /** By kind and local name. A redefinition comes before what it redefines. */
  readonly #globals = new Map<string, Component[]>()
  readonly #substitutes = new Map<string, Component[]>()
  readonly #types = new Map<Component, Type>()
  readonly #building = new Set<Component>()

  constructor(documents: ContractDocument[]) {
    const kinds = ['element', 'attribute', 'complexType', 'simpleType', 'group', 'attributeGroup']
    const add = (map: Map<string, Component[]>, key: string, component: Component): void =>
      void map.set(key, [...(map.get(key) ?? []), component])
    for (const source of schemaSources(documents)) {
      const schema = new Component(source, source.element)
      for (const component of [schema, ...schema.children('redefine')].flatMap(parent => parent.children(...kinds))) {
        add(
          this.#globals,
          `${component.kind.endsWith('Type') ? 'type' : component.kind} ${component.name.localName}`,
          component
        )
        const head = component.reference('substitutionGroup')
        if (head !== undefined) add(this.#substitutes, formatName(head), component)
      }
    }
    // Built now, so that a defect stops start-up and not a request.
    this.complexTypes()
  }

  element(name: QName): ElementDeclaration {
    const component = this.#find('element', name)
    return component === undefined ? { name, type: () => ANY } : { ...this.#declaration(component), name }
  }

  type(name: QName | undefined): Type {
    if (name === undefined) return ANY
    if (isBuiltIn(name.namespace)) {
      const { localName } = name
      if (localName === 'Array') return encodedArray(itemOf(() => ANY))
      if (/^(?:anyType|ur-type|Struct)$/.test(localName)) return ANY
      const builtin = localName === 'base64' ? 'base64Binary' : interned(localName)
      return { kind: 'simple', name: { namespace: XSD, localName: builtin }, builtin }
    }
    if (/^http:\/\/www\.w3\.org\/200[45]\/\d\d\/xmlmime$/.test(name.namespace) && name.localName.endsWith('Binary')) {
      return this.type({ ...name, namespace: XSD })
    }
    const component = this.#find('type', name)
    return component === undefined ? ANY : this.#typeOf(component)
  }

  /** Every named complex type. */
  readonly complexTypes = lazy(() =>
    [...this.#globals.values()]
      .flat()
      .filter(({ kind }) => kind.endsWith('Type'))
      .map(component => this.#typeOf(component))
      .filter(type => type.kind === 'complex')
  )

  /** A reference with the wrong namespace is common, and harmless while only one definition has the name. */
  #find(kind: string, name: QName | undefined): Component | undefined {
    if (name === undefined) return undefined
    const named = this.#globals.get(`${kind} ${name.localName}`) ?? []
    const exact = named.filter(component => component.source.namespace === name.namespace)
    return (
      exact.find(component => !this.#building.has(component)) ??
      exact.at(0) ??
      (named.length === 1 ? named[0] : undefined)
    )
  }

  #guarded<T>(component: Component, build: () => T): T {
    if (this.#building.has(component)) {
      throw defect(
        component.source.document,
        component.element,
        `the ${component.kind} "${component.name.localName}" is defined in terms of itself`
      )
    }
    this.#building.add(component)
    try {
      return build()
    } finally {
      this.#building.delete(component)
    }
  }

  #typeOf(component: Component): Type {
    let type = this.#types.get(component)
    if (type === undefined) {
      this.#types.set(
        component,
        (type = this.#guarded(component, () =>
          component.kind === 'simpleType' ? this.#simple(component) : this.#complex(component)
        ))
      )
    }
    return type
  }

  /** The type that a component defines inside itself, or names in an attribute. */
  #typeIn(component: Component, attribute: string): Type {
    const inline = component.child('complexType', 'simpleType')
    return inline === undefined ? this.type(component.reference(attribute)) : this.#typeOf(inline)
  }

  #simpleIn(component: Component, attribute: string): SimpleType {
    const type = this.#typeIn(component, attribute)
    return type.kind === 'simple' ? type : type.kind === 'complex' ? (type.text ?? STRING) : STRING
  }

  #simple(component: Component): SimpleType {
    const derivation = component.child('restriction', 'list')
    const base =
      derivation === undefined
        ? STRING
        : derivation.kind === 'list'
          ? { ...STRING, item: this.#simpleIn(derivation, 'itemType') }
          : this.#simpleIn(derivation, 'base')
    return { ...base, name: component.isGlobal ? component.name : base.name }
  }

  #complex(component: Component): ComplexType {
    const name = component.isGlobal ? component.name : undefined
    const content = component.child('simpleContent', 'complexContent')
    const derivation = content?.child('extension', 'restriction')
    const body = derivation ?? component
    const baseType = this.type(derivation?.reference('base'))
    const base = baseType.kind === 'complex' ? baseType : undefined
    const own = body.children(...PARTICLES).flatMap(particle => this.#particles(particle))
    if (base?.item !== undefined) return encodedArray(this.#arrayItem(body, own) ?? base.item, name)

    const inherited: Particle[] =
      derivation?.kind !== 'extension' || content?.kind === 'simpleContent'
        ? []
        : [base?.content ?? { kind: 'wildcard' }]
    return complexType([...inherited, ...own], {
      name,
      base,
      attributes: new Map([...(base?.attributes ?? []), ...this.#attributes(body)]),
      text: content?.kind === 'simpleContent' ? this.#simpleIn(body, 'base') : undefined,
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

  #attributes(parent: Component): Array<[string, { name: QName; type: SimpleType }]> {
    return parent.children('attribute', 'attributeGroup').flatMap(component => {
      const reference = component.reference('ref')
      const target = reference === undefined ? component : this.#find(component.kind, reference)
      if (component.kind === 'attributeGroup') {
        return target === undefined ? [] : this.#guarded(target, () => this.#attributes(target))
      }
      const name = reference ?? component.name
      return [[name.localName, { name, type: target === undefined ? STRING : this.#simpleIn(target, 'type') }]]
    })
  }

  #particles(component: Component): Particle[] {
    const { kind, max } = component
    const reference = component.reference('ref')
    if (max === 0) return []
    if (kind === 'any') return [{ kind: 'wildcard' }]
    if (kind === 'element') {
      if (reference === undefined) return [{ kind, max, declaration: this.#declaration(component) }]
      const declarations = this.#withSubstitutes(reference).map(name => this.element(name))
      if (declarations.length === 1) return [{ kind, max, declaration: declarations[0] }]
      return [{ kind: 'choice', max, particles: declarations.map(declaration => ({ kind, max: 1, declaration })) }]
    }
    const inside = (parent: Component): Particle[] =>
      parent.children(...PARTICLES).flatMap(particle => this.#particles(particle))
    if (kind !== 'group') {
      return [{ kind: kind === 'choice' ? 'choice' : 'sequence', max, particles: inside(component) }]
    }
    const group = this.#find('group', reference)
    return group === undefined
      ? [{ kind: 'wildcard' }]
      : [{ kind: 'sequence', max, particles: this.#guarded(group, () => inside(group)) }]
  }

  #withSubstitutes(head: QName): QName[] {
    const names = new Map([[formatName(head), head]])
    for (const key of names.keys()) {
      for (const { name } of this.#substitutes.get(key) ?? []) names.set(formatName(name), name)
    }
    return [...names.values()]
  }

  #declaration(component: Component): ElementDeclaration {
    const type = lazy(() => {
      const own = this.#typeIn(component, 'type')
      const head =
        own === ANY && component.attribute('type') === undefined
          ? this.#find('element', component.reference('substitutionGroup'))
          : undefined
      return head === undefined ? own : this.#typeIn(head, 'type')
    })
    return { name: component.name, type, defaultText: component.attribute('default') ?? component.attribute('fixed') }
  }
}
