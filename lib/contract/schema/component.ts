import { XSD } from '../../message/soap/namespaces.js'
import type { QName } from '../../message/xml/qname.js'
import type { SchemaSource } from './sources.js'

/** An element of a schema. */
export class Component {
  constructor(
    readonly source: SchemaSource,
    readonly element: number
  ) {}

  get kind(): string {
    return this.source.document.index.localName(this.element)
  }

  attribute(name: string, namespace?: string): string | undefined {
    return this.source.document.index.attribute(this.element, name, namespace)?.trim()
  }

  children(...kinds: string[]): Component[] {
    return this.source.document.index
      .children(this.element, XSD)
      .map(child => new Component(this.source, child))
      .filter(child => kinds.includes(child.kind))
  }

  child(...kinds: string[]): Component | undefined {
    return this.children(...kinds).at(0)
  }

  resolve(written: string | undefined): QName | undefined {
    const name = written === undefined ? undefined : this.source.document.index.resolve(this.element, written)
    // A schema without a target namespace takes that of its includer, for references too.
    const adopts =
      name?.namespace === '' &&
      this.source.document.index.attribute(this.source.element, 'targetNamespace') === undefined
    return adopts ? { ...name, namespace: this.source.namespace } : name
  }

  reference(attribute: string): QName | undefined {
    return this.resolve(this.attribute(attribute))
  }

  get isGlobal(): boolean {
    const { index } = this.source.document
    const parent = index.parent(this.element)
    return parent === this.source.element || index.localName(parent) === 'redefine'
  }

  get name(): QName {
    const form =
      this.attribute('form') ?? this.source.document.index.attribute(this.source.element, `${this.kind}FormDefault`)
    return {
      namespace: this.isGlobal || form === 'qualified' ? this.source.namespace : '',
      localName: this.attribute('name') ?? ''
    }
  }

  get max(): number {
    const written = this.attribute('maxOccurs') ?? '1'
    return /^\d+$/.test(written) ? Number(written) : Infinity
  }
}
