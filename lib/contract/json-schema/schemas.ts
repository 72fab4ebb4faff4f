// Writes shapes as JSON Schema.
import { fieldOf, type Field, type ListShape, type ObjectShape, type Shape } from '../shapes/shape.js'
import { choicesOf } from './choices.js'
import { compact, paragraphs, type JsonSchema } from './json-schema.js'
import { scalarSchema } from './scalar-schema.js'

const NULL: JsonSchema = { type: 'null' }
const TEXT: JsonSchema = { type: 'string' }
const ORDER: JsonSchema = {
  description: 'The order and namespaces of the members in XML, where their keys do not tell them.',
  type: 'array',
  items: {
    anyOf: [TEXT, { type: 'object', properties: { text: TEXT }, required: ['text'], additionalProperties: false }]
  },
  examples: [[]]
}

export const arrayRules = (min = 0, max = Infinity): JsonSchema =>
  compact({ type: 'array', minItems: min || undefined, maxItems: max === Infinity ? undefined : max })

export const listRules = ({ facets }: ListShape): JsonSchema => arrayRules(facets.minLength, facets.maxLength)

/** What holds of an object, whatever the values of its fields are. */
export function objectRules(shape: ObjectShape): JsonSchema {
  const { typeName, isMixed, hasOrder, others, type } = shape
  return compact({
    type: 'object',
    properties: {
      ...(typeName !== undefined && { $type: { type: 'string', enum: [typeName] } }),
      ...(isMixed && { $value: TEXT, $namespaces: { type: 'object', additionalProperties: TEXT, examples: [{}] } }),
      ...((hasOrder || others !== 'none') && { $order: ORDER })
    },
    required: shape.fields().flatMap(({ key, isRequired }) => (isRequired ? key : [])),
    allOf: type && choicesOf(type)
  })
}

/** A nil element may have attributes all the same. It is then `{ $attributes, $value: null }`. */
export function nilAttributesOf({ shape, isNillable }: Field): Shape | undefined {
  const object = shape.kind === 'union' ? shape.options.find(({ kind }) => kind === 'object') : shape
  if (!isNillable || object?.kind !== 'object') return undefined
  return object.fields().find(({ key }) => key === '$attributes')?.shape
}

export const itemField = (list: ListShape): Field => fieldOf('item', list.item(), true, { isNillable: list.hasNil })

/** The schemas of one document. A shape that has a name is defined once, and referred to. */
export class JsonSchemas {
  readonly #names = new Map<Shape, string>()
  readonly #taken = new Set(['__proto__'])
  readonly #waiting: Shape[] = []

  /** `location` is where the definitions will stand, and `prefix` begins each of their names. */
  constructor(
    private readonly location: string,
    private readonly prefix: string
  ) {}

  of(shape: Shape): JsonSchema {
    if (shape.name === undefined) return this.#spelledOut(shape)
    let name = this.#names.get(shape)
    if (name === undefined) {
      this.#names.set(shape, (name = this.claim(shape.name)))
      this.#waiting.push(shape)
    }
    return { $ref: this.location + name }
  }

  /** A name that no other definition has, of the characters that OpenAPI allows. */
  claim(wanted: string): string {
    const stem = this.prefix + wanted.replace(/[^\w.-]/g, '_')
    let name = stem
    for (let n = 2; this.#taken.has(name); n++) name = `${stem}${n}`
    this.#taken.add(name)
    return name
  }

  /** The definitions that have been referred to since the last call, and those that they refer to. */
  takeDefinitions(): Array<[name: string, schema: JsonSchema]> {
    const definitions: Array<[string, JsonSchema]> = []
    for (const shape of this.#waiting) definitions.push([this.#names.get(shape)!, this.#spelledOut(shape)])
    this.#waiting.length = 0
    return definitions
  }

  #spelledOut(shape: Shape): JsonSchema {
    const { documentation: description } = shape
    switch (shape.kind) {
      case 'unknown':
        return { description: 'Any content.' }
      case 'scalar':
        return scalarSchema(shape)
      case 'union':
        return compact({ description, anyOf: shape.options.map(option => this.of(option)) })
      case 'list':
        return compact({ description, ...listRules(shape), items: this.#field(itemField(shape)) })
      case 'object': {
        const rules = objectRules(shape)
        const fields = Object.fromEntries(shape.fields().map(field => [field.key, this.#field(field)]))
        const properties = { ...fields, ...rules.properties }
        return compact({ description, ...rules, properties, additionalProperties: shape.others !== 'none' })
      }
    }
  }

  #field(field: Field): JsonSchema {
    const { shape, isNillable, repeats, documentation } = field
    const options = [this.of(shape)]
    if (isNillable && shape.kind !== 'unknown') options.push(NULL)
    const attributes = nilAttributesOf(field)
    if (attributes !== undefined) {
      const properties = { $attributes: this.of(attributes), $value: NULL }
      options.push({ type: 'object', properties, required: Object.keys(properties), additionalProperties: false })
    }
    const one = options.length === 1 ? options[0] : { anyOf: options }
    const schema = repeats === undefined ? one : { ...arrayRules(repeats.min, repeats.max), items: one }
    return compact({ ...schema, description: paragraphs(documentation, schema.description) })
  }
}
