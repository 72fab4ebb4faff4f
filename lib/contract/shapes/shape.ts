// The JavaScript values of a contract, described for generators. Shapes form a graph that may have cycles; the same
// type always has the same shape object.
import type { ComplexType, Facets, Occurs } from '../schema/model.js'

interface Described {
  /** What to call it, if it is worth a definition of its own. Several shapes may ask for one name. */
  name: string | undefined
  /** Whether the schema gives it that name, and it was not made up from its place. */
  isNamed: boolean
  documentation: string | undefined
}

export interface ScalarShape extends Described {
  kind: 'scalar'
  /** What it is read as. */
  value: 'string' | 'number' | 'bigint' | 'boolean' | 'binary'
  /** The built-in type that it restricts, which is `string` for a union. */
  builtin: string
  facets: Facets
  /** Every value that it can be read as, if it is an enumeration whose values have only one form. */
  values: Array<string | number | bigint | boolean> | undefined
  /** The members of an `xs:union`. Their values may be written, but it is read as text. */
  members: Shape[]
}

/** An `xs:list`, or a SOAP-encoded array. */
export interface ListShape extends Described {
  kind: 'list'
  item: () => Shape
  hasNil: boolean
  facets: Facets
}

export interface Field {
  /** A member's or attribute's key, `$attributes` or `$value`. */
  key: string
  shape: Shape
  documentation: string | undefined
  /** Whether a valid message must have it. */
  isRequired: boolean
  /** Whether it is always there once read, as an empty array or an attribute's default is. */
  isAlwaysRead: boolean
  isNillable: boolean
  /** Set if the value is an array of the shape. */
  repeats: Occurs | undefined
}

export interface ObjectShape extends Described {
  kind: 'object'
  fields: () => Field[]
  /** The type that it describes, which has the content model. */
  type: ComplexType | undefined
  /** Its `$type`, if it has subtypes or is one. */
  typeName: string | undefined
  /** Whether it has keys besides its fields. `qualified` ones must be written `{namespace}local`. */
  others: 'none' | 'any' | 'qualified'
  /** Whether its children can stand in an order that only `$order` tells. */
  hasOrder: boolean
  isMixed: boolean
  /** The key of the field whose value may be written in place of the whole object. */
  shorthand: string | undefined
}

/** A type and its subtypes, or the types of elements that share a key. */
export interface UnionShape extends Described {
  kind: 'union'
  options: Shape[]
}

/** Read as without a schema. */
export interface UnknownShape extends Described {
  kind: 'unknown'
}

export type Shape = ScalarShape | ListShape | ObjectShape | UnionShape | UnknownShape

export interface OperationShape {
  name: string
  documentation: string | undefined
  args: Shape
  /** `undefined` for a one-way operation. */
  result: Shape | undefined
  requestHeaders: ObjectShape
  replyHeaders: ObjectShape
  faults: ObjectShape
}

export const UNNAMED = { name: undefined, isNamed: false, documentation: undefined }
export const UNKNOWN: UnknownShape = { kind: 'unknown', ...UNNAMED }

export function objectOf(fields: () => Field[], rest?: Partial<ObjectShape>): ObjectShape {
  return {
    kind: 'object',
    ...UNNAMED,
    fields,
    type: undefined,
    typeName: undefined,
    others: 'none',
    hasOrder: false,
    isMixed: false,
    shorthand: undefined,
    ...rest
  }
}

export function fieldOf(key: string, shape: Shape, isRequired: boolean, rest?: Partial<Field>): Field {
  return {
    key,
    shape,
    documentation: undefined,
    isRequired,
    isAlwaysRead: isRequired,
    isNillable: false,
    repeats: undefined,
    ...rest
  }
}

export function unionOf(shapes: Shape[], rest?: Partial<UnionShape>): Shape {
  const options = [...new Set(shapes)]
  return options.length === 1 ? options[0] : { kind: 'union', ...UNNAMED, options, ...rest }
}

/** The shapes that a shape refers to. */
export function shapesIn(shape: Shape): Shape[] {
  if (shape.kind === 'object') return shape.fields().map(field => field.shape)
  return shape.kind === 'list'
    ? [shape.item()]
    : shape.kind === 'union'
      ? shape.options
      : shape.kind === 'scalar'
        ? shape.members
        : []
}
