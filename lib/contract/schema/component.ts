import { XSD } from '../../message/soap/namespaces.js'
import { formatName, type QName } from '../../message/xml/qname.js'
import type { Occurs, Preset } from './model.js'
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
    return this.rawAttribute(name, namespace)?.trim()
  }

  rawAttribute(name: string, namespace?: string): string | undefined {
    return this.source.document.index.attribute(this.element, name, namespace)
  }

  children(...kinds: string[]): Component[] {
    const { index } = this.source.document
    return index
      .children(this.element, XSD)
      .filter(child => kinds.includes(index.localName(child)))
      .map(child => new Component(this.source, child))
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

  /** A QName that is a value, and not a reference to a component. */
  resolveText(written: string): string | undefined {
    const name = this.source.document.index.resolve(this.element, written)
    return name && formatName(name)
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

  get occurs(): Occurs {
    const [min, max] = [this.attribute('minOccurs') ?? '1', this.attribute('maxOccurs') ?? '1']
    return { min: /^\d+$/.test(min) ? Number(min) : 0, max: /^\d+$/.test(max) ? Number(max) : Infinity }
  }

  get preset(): Preset | undefined {
    const text = this.rawAttribute('default') ?? this.rawAttribute('fixed')
    return text === undefined ? undefined : { text, resolve: written => this.resolveText(written) }
  }

  documentation(): string | undefined {
    const { index } = this.source.document
    const texts = this.children('annotation')
      .flatMap(annotation => annotation.children('documentation'))
      .map(({ element }) => index.text(element).trim())
    return texts.join('\n\n').trim() || undefined
  }
}
