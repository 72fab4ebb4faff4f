import { formatName, type QName } from '../../message/xml/qname.js'
import { defect, type ContractDocument } from '../wsdl/documents.js'
import { Component } from './component.js'
import { schemaSources } from './sources.js'

const KINDS = ['element', 'attribute', 'complexType', 'simpleType', 'group', 'attributeGroup']

export function append<Key, Value>(map: Map<Key, Value[]>, key: Key, value: Value): void {
  const list = map.get(key)
  if (list === undefined) map.set(key, [value])
  else list.push(value)
}

/** The top-level components of a contract's schemas. */
export class Globals {
  readonly types: Component[] = []
  /** By kind and local name. A redefinition comes before what it redefines. */
  readonly #named = new Map<string, Component[]>()
  readonly #substitutes = new Map<string, Component[]>()
  readonly #building = new Set<Component>()

  constructor(documents: ContractDocument[]) {
    for (const source of schemaSources(documents)) {
      const schema = new Component(source, source.element)
      for (const component of [schema, ...schema.children('redefine')].flatMap(parent => parent.children(...KINDS))) {
        const isType = component.kind.endsWith('Type')
        if (isType) this.types.push(component)
        append(this.#named, `${isType ? 'type' : component.kind} ${component.name.localName}`, component)
        const head = component.reference('substitutionGroup')
        if (head !== undefined) append(this.#substitutes, formatName(head), component)
      }
    }
  }

  /** A reference with the wrong namespace is common, and harmless while only one definition has the name. */
  find(kind: string, name: QName | undefined): Component | undefined {
    if (name === undefined) return undefined
    const named = this.#named.get(`${kind} ${name.localName}`) ?? []
    const exact = named.filter(component => component.source.namespace === name.namespace)
    return (
      exact.find(component => !this.#building.has(component)) ??
      exact.at(0) ??
      (named.length === 1 ? named[0] : undefined)
    )
  }

  /** An element, and all that may stand in its place. */
  withSubstitutes(head: QName): QName[] {
    const names = new Map([[formatName(head), head]])
    for (const key of names.keys()) {
      for (const { name } of this.#substitutes.get(key) ?? []) names.set(formatName(name), name)
    }
    return [...names.values()]
  }

  /** Builds something from a component, which must not need itself. */
  guarded<T>(component: Component, build: () => T): T {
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
}
