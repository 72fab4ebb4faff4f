// Finds the shape that a value, or one of its members, has.
import type { ComplexType } from '../../contract/schema/model.js'
import type { SchemaSet } from '../../contract/schema/schema-set.js'
import { UNKNOWN, type Field, type ObjectShape, type Shape } from '../../contract/shapes/shape.js'
import { TypeShapes } from '../../contract/shapes/type-shapes.js'
import { isName, parseName } from '../../message/xml/qname.js'
import { isRecord } from '../../platform/options/check.js'

const fieldTables = new WeakMap<ObjectShape, Map<string, Field>>()

export function fieldsOf(shape: ObjectShape): Map<string, Field> {
  let fields = fieldTables.get(shape)
  if (fields === undefined) fieldTables.set(shape, (fields = new Map(shape.fields().map(field => [field.key, field]))))
  return fields
}

const flattened = new WeakMap<Shape, Shape[]>()

export function optionsOf(shape: Shape): Shape[] {
  if (shape.kind !== 'union') return [shape]
  return flattened.get(shape) ?? flattened.set(shape, shape.options.flatMap(optionsOf)).get(shape)!
}

/** How many of a value's members and attributes an object has no place for. */
function misfit(shape: ObjectShape, value: Record<string, unknown>): number {
  const fields = fieldsOf(shape)
  const strangers = shape.others === 'none' ? Object.keys(value).filter(key => key[0] !== '$' && !fields.has(key)) : []
  const { $attributes } = value
  if (!isRecord($attributes)) return strangers.length
  const declared = fields.get('$attributes')?.shape
  return (
    strangers.length + (declared?.kind === 'object' ? misfit(declared, $attributes) : Object.keys($attributes).length)
  )
}

/** The objects that a value may be: the one that its `$type` names, or else the least derived that fit it best. */
export function objectsFor(shape: Shape, value: Record<string, unknown>): ObjectShape[] {
  const objects = optionsOf(shape).filter(option => option.kind === 'object')
  if (objects.length < 2) return objects
  if (value.$type !== undefined) return objects.filter(({ typeName }) => typeName === value.$type).slice(0, 1)
  const misfits = objects.map(object => misfit(object, value))
  const least = Math.min(...misfits)
  const best = objects.filter((_, i) => misfits[i] === least)
  const types = new Set(best.map(({ type }) => type))
  const isAmong = (type: ComplexType | undefined): boolean =>
    type !== undefined && (types.has(type) || isAmong(type.base))
  const nearest = best.filter(({ type }) => !isAmong(type?.base))
  return least === 0 ? nearest : nearest.slice(0, 1)
}

/** For `xs:anyType`: gives the shape that a `$type` names. */
export function shapeFinder(schemas: SchemaSet): ($type: unknown) => Shape {
  const shapes = new TypeShapes(schemas)
  return $type => {
    if (!isName($type)) return UNKNOWN
    const type = schemas.type(parseName($type))
    // A name in XML Schema's namespace that it lacks gives a new type each time, which must not be kept.
    const isMadeUp = type !== schemas.type(parseName($type))
    return isMadeUp ? UNKNOWN : shapes.of(type, '')
  }
}
export type FindShape = ReturnType<typeof shapeFinder>
