// Writes an element that is valid by its declaration, as indented lines.
import { SOAP, XOP, XSD, XSI, type SoapVersion } from '../../message/soap/namespaces.js'
import { escape } from '../../message/xml/markup.js'
import { parseName, XML_NAMESPACE, type QName } from '../../message/xml/qname.js'
import {
  allows,
  nameOfType,
  type ComplexType,
  type ElementDeclaration,
  type Particle,
  type SimpleType,
  type Type
} from '../schema/model.js'
import type { SchemaSet } from '../schema/schema-set.js'
import type { SampleValues } from './sample-values.js'

const DEEPEST = 64
const LONGEST_NAME = 1000

export const indent = (lines: string[]): string[] => lines.map(line => `  ${line}`)

/** Characters that cannot be seen become references, so that what is pasted in a shell is what was shown. */
export const visible = (text: string): string =>
  escape(text).replace(/[\p{C}\p{Zl}\p{Zp}]/gu, character => `&#${character.codePointAt(0)};`)

export interface Allowance {
  /** How many levels down what is optional is shown. */
  optionalDepth: number
  /** Whether an element may be made up for a wildcard that is required. A strict one would not take it. */
  fillsWildcards: boolean
  /** Counts work, and throws once there has been too much. */
  spend: (steps: number) => void
}

/** Its methods give `undefined` where nothing valid can be written, as for a type that must contain itself. */
export class SampleElements {
  readonly #prefixes = new Map<string, string>()
  /** The types that are being written, outermost first. */
  readonly #open: Type[] = []
  #ids = 0
  /** The version whose encoding the elements follow, if they follow one. */
  encoding: SoapVersion | undefined

  constructor(
    private readonly schemas: SchemaSet,
    private readonly values: SampleValues,
    private readonly allowance: Allowance
  ) {}

  /** Those of the prefixes that have been used. */
  get declarations(): string[] {
    return [...this.#prefixes].map(([namespace, prefix]) => `xmlns:${prefix}="${visible(namespace)}"`)
  }

  name({ namespace, localName }: QName): string {
    if (localName.length + namespace.length > LONGEST_NAME) this.allowance.spend(Infinity)
    if (namespace === '') return localName
    if (namespace === XML_NAMESPACE) return `xml:${localName}`
    if (!this.#prefixes.has(namespace)) {
      const numbered = [...this.#prefixes.values()].filter(prefix => prefix.startsWith('ns')).length
      this.#prefixes.set(namespace, namespace === XSI ? 'xsi' : namespace === XSD ? 'xsd' : `ns${numbered + 1}`)
    }
    return `${this.#prefixes.get(namespace)}:${localName}`
  }

  element(declaration: ElementDeclaration, more = ''): string[] | undefined {
    this.allowance.spend(1)
    // An xop:Include would need an attachment.
    if (declaration.isAbstract || declaration.name.namespace === XOP || this.#open.length > DEEPEST) return undefined
    const declared = declaration.type()
    const name = this.name(declaration.name)
    const isAbstract = declared.kind === 'complex' && declared.isAbstract
    const types = isAbstract ? (this.schemas.subtypesOf(declared) ?? []).filter(type => !type.isAbstract) : [declared]
    for (const type of types) {
      const typeName = isAbstract || this.encoding !== undefined ? nameOfType(type) : undefined
      const start = name + more + (typeName === undefined ? '' : this.#xsi('type', this.name(typeName)))
      const lines = this.#typed(name, start, type, declaration)
      if (lines !== undefined) return lines
    }
    if (!declaration.isNillable || isAbstract) return undefined
    const attributes = declared.kind === 'complex' ? this.#attributes(declared) : ''
    return attributes === undefined ? undefined : [`<${name}${more}${attributes}${this.#xsi('nil', 'true')}/>`]
  }

  particle(particle: Particle, count = Math.max(particle.min, 1)): string[] | undefined {
    if (particle.min === 0 && (particle.kind === 'wildcard' || !this.#showsOptional)) return []
    const lines: string[] = []
    for (let i = 0; i < count; i++) {
      this.allowance.spend(1)
      const once = this.#once(particle)
      if (once === undefined) return particle.min === 0 ? [] : undefined
      lines.push(...once)
    }
    return lines
  }

  get #showsOptional(): boolean {
    return this.#open.length <= this.allowance.optionalDepth
  }

  #xsi(localName: string, value: string): string {
    return ` ${this.name({ namespace: XSI, localName })}="${value}"`
  }

  #once(particle: Particle): string[] | undefined {
    if (particle.kind === 'element') return this.element(particle.declaration)
    if (particle.kind === 'wildcard') {
      if (!this.allowance.fillsWildcards) return undefined
      const namespace = ['urn:example', ...particle.namespaces].find(candidate => allows(particle, candidate)) ?? ''
      return [`<${this.name({ namespace, localName: 'Any' })}/>`]
    }
    const lines: string[] = []
    for (const inner of particle.particles) {
      const written = this.particle(inner)
      if (particle.kind === 'choice' && written !== undefined) return written
      if (particle.kind !== 'choice' && written === undefined) return undefined
      lines.push(...(written ?? []))
    }
    return particle.kind === 'choice' && particle.particles.length > 0 ? undefined : lines
  }

  #typed(name: string, start: string, type: Type, { preset }: ElementDeclaration): string[] | undefined {
    if (type.kind === 'any') return [`<${start}/>`]
    const attributes = type.kind === 'simple' ? '' : this.#attributes(type)
    if (attributes === undefined) return undefined
    const textType = type.kind === 'simple' ? type : type.text
    if (textType !== undefined) {
      const text = this.#text(textType, preset?.text)
      return text === undefined ? undefined : [`<${start}${attributes}>${text}</${name}>`]
    }

    if (this.#open.includes(type)) return undefined
    const { item, content } = type as ComplexType
    this.#open.push(type)
    const lines = item === undefined ? this.particle(content) : (this.element(item) ?? [])
    this.#open.pop()
    if (lines === undefined) return undefined
    const tag = start + attributes + (item === undefined ? '' : this.#arrayType(item, Math.min(lines.length, 1)))
    return lines.length === 0 ? [`<${tag}/>`] : [`<${tag}>`, ...indent(lines), `</${name}>`]
  }

  #arrayType(item: ElementDeclaration, length: number): string {
    if (this.encoding !== '1.1') return ''
    const type = this.name(nameOfType(item.type()) ?? { namespace: XSD, localName: 'anyType' })
    return ` ${this.name({ namespace: SOAP['1.1'].encoding, localName: 'arrayType' })}="${type}[${length}]"`
  }

  #attributes({ attributes }: ComplexType): string | undefined {
    let written = ''
    for (const { name, type, isRequired, preset } of attributes.values()) {
      this.allowance.spend(1)
      // The type of an attribute such as xml:lang is in a schema that the contract may lack.
      if (!isRequired && (!this.#showsOptional || name.namespace !== '' || type.builtin.startsWith('IDREF'))) continue
      const text = name.namespace === XML_NAMESPACE && name.localName === 'lang' ? 'en' : this.#text(type, preset?.text)
      if (text !== undefined) written += ` ${this.name(name)}="${text}"`
      else if (isRequired) return undefined
    }
    return written
  }

  #text(type: SimpleType, preset: string | undefined): string | undefined {
    const { builtin, facets } = type
    if (facets === undefined && builtin === 'ID') return `id${++this.#ids}`
    if (facets === undefined && builtin.startsWith('IDREF')) return 'id1'
    const before = this.values.steps
    const text = (builtin === 'QName' ? undefined : preset) ?? this.values.of(type)
    this.allowance.spend((this.values.steps - before) / 100 + (text?.length ?? 0) / 50)
    return text && (builtin === 'QName' ? this.name(parseName(text.replace(/^(?!\{)/, '{}'))) : visible(text))
  }
}
