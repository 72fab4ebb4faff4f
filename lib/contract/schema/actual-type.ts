// Decides which type a value is written as.
import { isRecord } from '../../platform/options/check.js'
import { isStructure, typeNameOf } from '../../message/soap/write.js'
import { ANY, derivesFrom, type ComplexType, type Type } from './model.js'
import { ANY_ARRAY, type SchemaSet } from './schema-set.js'
import { builtInType } from './simple-type.js'

/** The type that says what a value of `xs:anyType` is, without which a receiver sees only text. */
function typeOfPlain(value: unknown, isEncoded: boolean): Type {
  switch (typeof value) {
    case 'boolean':
      return builtInType('boolean')
    case 'number':
      return builtInType(Object.is(value | 0, value) ? 'int' : 'double')
    case 'bigint':
      return builtInType(BigInt.asIntN(64, value) === value ? 'long' : 'integer')
    case 'string':
      return isEncoded ? builtInType('string') : ANY
  }
  if (value instanceof Date) return builtInType('dateTime')
  if (value instanceof Uint8Array) return builtInType('base64Binary')
  return isEncoded && Array.isArray(value) ? ANY_ARRAY : ANY
}

function fits(type: ComplexType, value: Record<string, unknown>): boolean {
  const placed = (given: Record<string, unknown>, known: Map<string, unknown>): boolean =>
    Object.keys(given).every(key => known.has(key) || key[0] === '$' || given[key] === undefined)
  const { $attributes } = value
  return (
    !type.isAbstract &&
    (type.wildcards.length > 0 || placed(value, type.members)) &&
    (type.hasOpenAttributes || !isRecord($attributes) || placed($attributes, type.attributes))
  )
}

/** The type that `$type` names, or else the one subtype that has a place for every key. */
export function actualType(schemas: SchemaSet, declared: Type, value: unknown, isEncoded: boolean): Type {
  if (!isStructure(value)) return declared === ANY ? typeOfPlain(value, isEncoded) : declared
  if (value.$type !== undefined) {
    const named = schemas.type(typeNameOf(value.$type))
    if (declared.kind === 'any' || derivesFrom(named, declared)) return named
    // The model does not know how the built-in types derive from each other.
    if (declared.kind === 'simple' && named.kind !== 'any') return named
    throw new TypeError(`$type: ${value.$type as string} is not the declared type or one derived from it`)
  }
  const subtypes = declared.kind === 'complex' ? schemas.subtypesOf(declared) : undefined
  if (subtypes === undefined || fits(declared as ComplexType, value)) return declared
  const fitting = subtypes.filter(type => fits(type, value))
  const nearest = fitting.filter(type => !fitting.some(other => other !== type && derivesFrom(type, other)))
  return nearest.length === 1 ? nearest[0] : declared
}
