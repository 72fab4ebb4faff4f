// Gives the parts of a WSDL's messages their declarations, and the keys that they go by.
import { lazy } from '../../platform/lazy.js'
import { partName, type BodyShape, type BoundOperation, type MessagePart } from '../wsdl/definitions.js'
import { complexType } from './complex-type.js'
import { declareElement, type ComplexType, type ElementDeclaration } from './model.js'
import type { SchemaSet } from './schema-set.js'

export interface Body {
  /** The element whose content the value is, unless that is the Body itself. */
  root: ElementDeclaration | undefined
  /** The parts, as members. */
  parts: ComplexType
}

/** A header block, or an entry of a fault's detail. */
export interface Entry {
  /** What it is read as. */
  key: string
  /** Its other name in the WSDL, by which it may be written too. */
  alias: string
  declaration: ElementDeclaration
  isEncoded: boolean
}

export const entryFor = (entries: Entry[], key: string): Entry | undefined =>
  entries.find(entry => entry.key === key) ?? entries.find(entry => entry.alias === key)

function cached<Key extends object, Value>(cache: WeakMap<Key, Value>, key: Key, build: () => Value): Value {
  let value = cache.get(key)
  if (value === undefined) cache.set(key, (value = build()))
  return value
}

export class Parts {
  readonly #bodies = new WeakMap<BodyShape, Body>()
  readonly #entries = new WeakMap<BodyShape | BoundOperation, Entry[]>()

  constructor(private readonly schemas: SchemaSet) {}

  body(shape: BodyShape): Body {
    return cached(this.#bodies, shape, () => {
      const declarations = shape.parts.map(part => this.#declaration(part))
      const parts = complexType(declarations.map(declaration => ({ kind: 'element', min: 1, max: 1, declaration })))
      if (shape.wrapper !== undefined) return { root: declareElement(shape.wrapper, () => parts), parts }
      // In the document style, a message of one part is that part's element.
      return { root: declarations.length === 1 ? declarations[0] : undefined, parts }
    })
  }

  headers(shape: BodyShape): Entry[] {
    return cached(this.#entries, shape, () => {
      const entries: Entry[] = []
      for (const { part, encoded, namespace = '' } of shape.headers) {
        const declaration = this.#declaration(part, namespace)
        const { localName } = declaration.name
        const isTaken = entries.some(({ key }) => key === localName)
        const key = isTaken ? `{${declaration.name.namespace}}${localName}` : localName
        entries.push({ key, alias: part.name, declaration, isEncoded: encoded })
      }
      return entries
    })
  }

  /** A part that has only a type goes by its fault's name, as Axis calls every such part "fault". */
  faults(binding: BoundOperation): Entry[] {
    return cached(this.#entries, binding, () =>
      binding.faults.map(({ name, part }) => ({
        key: part.element?.localName ?? name,
        alias: part.element === undefined ? part.name : name,
        declaration: this.#declaration(part),
        isEncoded: binding.input.encoded && part.element === undefined
      }))
    )
  }

  #declaration(part: MessagePart, namespace = ''): ElementDeclaration {
    return part.element === undefined
      ? declareElement(
          { ...partName(part), namespace },
          lazy(() => this.schemas.type(part.type))
        )
      : this.schemas.element(part.element)
  }
}
