// Checks a caller's JSON, and makes a client's arguments of it.
import { itemField, nilAttributesOf } from '../../contract/json-schema/schemas.js'
import type { Occurs } from '../../contract/schema/model.js'
import type { Field, ListShape, ObjectShape, ScalarShape, Shape } from '../../contract/shapes/shape.js'
import { excerpt, refusal } from '../../message/faults/refusals.js'
import { setMember } from '../../message/soap/args.js'
import type { Args } from '../../message/soap/types.js'
import { isRecord, toArray } from '../../platform/options/check.js'
import { firstMismatch, type Checks } from './checks.js'
import { fieldsOf, objectsFor, optionsOf, type FindShape } from './shape-index.js'

type Members = Record<string, unknown>

/** Where a value is. It is linked, so that no path is spelled out unless something is wrong. */
interface Place {
  outer: Place | undefined
  step: string | number
  depth: number
}

function pathOf({ outer, step }: Place): string {
  if (outer === undefined) return String(step)
  return pathOf(outer) + (typeof step === 'number' ? `[${step}]` : `.${excerpt(step)}`)
}

const invalid = (place: Place, problem: string): Error =>
  refusal('InvalidValue', `${pathOf(place).slice(-1000)}: ${problem}`)

/** Reads one request. What JSON Schema cannot say, such as a date's being in the calendar, the client checks. */
export class JsonReader {
  readonly #patterned: Array<{ pattern: RegExp; text: string; place: Place; shape: ScalarShape }> = []
  readonly #chosen = new Map<Shape, Map<string, ObjectShape[]>>()

  constructor(
    private readonly checks: Checks,
    private readonly findShape: FindShape,
    private readonly maxDepth: number
  ) {}

  read(json: unknown, shape: Shape): unknown {
    const args = this.#value(json, shape, { outer: undefined, step: 'args', depth: 0 })
    const mismatch = firstMismatch(this.#patterned)
    if (mismatch === undefined) return args
    const {
      place,
      shape: { facets }
    } = mismatch.item
    const pattern = facets.patterns ? `the pattern ${excerpt(facets.patterns.join(' and '))}` : 'a pattern of its type'
    throw invalid(place, `${mismatch.isTooCostly ? 'takes too long to match' : 'must match'} ${pattern}`)
  }

  #inside(outer: Place, step: Place['step']): Place {
    if (outer.depth >= this.maxDepth) {
      throw refusal('LimitExceeded', `The JSON is nested deeper than ${this.maxDepth} levels`)
    }
    return { outer, step, depth: outer.depth + 1 }
  }

  #check(value: unknown, subject: ScalarShape | ListShape | ObjectShape | Occurs, place: Place): void {
    const flaw = this.checks.flawIn(value, subject)
    if (flaw !== undefined) throw invalid(flaw.key === undefined ? place : this.#inside(place, flaw.key), flaw.problem)
  }

  #value(value: unknown, shape: Shape, place: Place): unknown {
    switch (shape.kind) {
      case 'unknown':
        return this.#anyType(value, place)
      case 'scalar':
        return this.#scalar(value, shape, place)
      case 'object':
        return this.#object(value, shape, place)
      case 'union':
        return this.#union(value, shape, place)
      case 'list':
        this.#check(value, shape, place)
        return this.#items(value as unknown[], itemField(shape), place)
    }
  }

  #scalar(value: unknown, shape: ScalarShape, place: Place): unknown {
    this.#check(value, shape, place)
    for (const pattern of this.checks.patternsOf(shape)) {
      this.#patterned.push({ pattern, text: String(value), place, shape })
    }
    // The client takes the text of a bigint and of a float as it is.
    if (shape.value !== 'binary') return value
    if ((value as string).length % 4 !== 0) throw invalid(place, 'must be base64, with its padding')
    return Buffer.from(value as string, 'base64')
  }

  #union(value: unknown, shape: Shape, place: Place): unknown {
    const options = optionsOf(shape)
    if (!isRecord(value)) {
      const fits = (option: Shape): boolean =>
        option.kind === 'unknown' || (option.kind !== 'union' && this.checks.flawIn(value, option) === undefined)
      return this.#value(value, options.find(fits) ?? options[0], place)
    }
    const objects = this.#objectsFor(shape, value)
    const names = (among: Shape[]): string[] => among.flatMap(each => (each.kind === 'object' && each.typeName) || [])
    const candidates = objects.length === 1 ? [] : names(objects.length === 0 ? options : objects)
    if (candidates.length > 1) {
      throw invalid(this.#inside(place, '$type'), `must be one of ${excerpt(candidates.join(', '))}`)
    }
    if (objects.length === 0) {
      return this.#value(value, options.find(({ kind }) => kind === 'unknown') ?? options[0], place)
    }
    const args = this.#object(value, objects[0], place)
    // The message must have the type that was checked.
    if (objects[0].typeName !== undefined) args.$type = objects[0].typeName
    return args
  }

  /** A type may have hundreds of subtypes, and a request thousands of items that have the same keys. */
  #objectsFor(shape: Shape, value: Members): ObjectShape[] {
    const { $type, $attributes } = value
    const keys = JSON.stringify([
      Object.keys(value),
      isRecord($attributes) && Object.keys($attributes),
      typeof $type === 'string' && $type
    ])
    const known = this.#chosen.get(shape) ?? this.#chosen.set(shape, new Map()).get(shape)!
    return known.get(keys) ?? known.set(keys, objectsFor(shape, value)).get(keys)!
  }

  #items(items: unknown[], field: Field, place: Place): unknown[] {
    return items.map((item, i) => this.#element(item, field, this.#inside(place, i)))
  }

  #element(value: unknown, field: Field, place: Place): unknown {
    if (value === null) {
      if (field.isNillable) return null
      throw invalid(place, 'must not be null')
    }
    const isNil = isRecord(value) && value.$value === null && Object.keys(value).length === 2
    const attributes = isNil ? nilAttributesOf(field) : undefined
    if (attributes === undefined) return this.#value(value, field.shape, place)
    const given = (value as Members).$attributes
    return { $attributes: this.#value(given, attributes, this.#inside(place, '$attributes')), $value: null }
  }

  #object(value: unknown, shape: ObjectShape, place: Place): Args {
    const fields = fieldsOf(shape)
    // First, since a misspelt name is the likeliest reason for a missing one.
    const stranger = isRecord(value)
      ? Object.keys(value).find(key => !fields.has(key) && !allows(shape, key))
      : undefined
    if (stranger !== undefined) {
      const known = fields.size === 0 ? 'none' : excerpt([...fields.keys()].join(', '))
      throw invalid(this.#inside(place, stranger), `is not in the schema, whose members here are ${known}`)
    }
    this.#check(value, shape, place)
    return this.#members(value as Members, place, fields)
  }

  #members(value: Members, place: Place, fields?: Map<string, Field>): Args {
    const args: Args = {}
    for (const key of Object.keys(value)) {
      const inner = this.#inside(place, key)
      const field = fields?.get(key)
      const member = value[key]
      if (field?.repeats !== undefined) {
        this.#check(member, field.repeats, inner)
        setMember(args, key, this.#items(member as unknown[], field, inner))
      } else if (field !== undefined) {
        setMember(args, key, this.#element(member, field, inner))
      } else {
        const problem = lossIn(value, key, place.step === '$attributes')
        if (problem !== undefined) throw invalid(inner, problem)
        setMember(args, key, this.#open(member, inner))
      }
    }
    return args
  }

  /** Content that has no schema, such as a wildcard's. */
  #open(value: unknown, place: Place): unknown {
    if (Array.isArray(value)) return value.map((item, i) => this.#open(item, this.#inside(place, i)))
    if (typeof value === 'number' && !(Math.abs(value) <= Number.MAX_SAFE_INTEGER)) {
      throw invalid(place, 'is too large to be exact as a number, so it must be a string')
    }
    return isRecord(value) ? this.#members(value, place) : value
  }

  /** A value of `xs:anyType` may name its type. */
  #anyType(value: unknown, place: Place): unknown {
    if (Array.isArray(value)) return value.map((item, i) => this.#anyType(item, this.#inside(place, i)))
    if (!isRecord(value)) return this.#open(value, place)
    const { $type, ...content } = value
    const shape = this.findShape($type)
    if (shape.kind === 'unknown' || value.$value === null) return this.#members(value, place)
    if (shape.kind === 'union') return this.#union(value, shape, place)
    if (shape.kind === 'object') return { ...this.#object(content, shape, place), $type }
    const { $value, ...about } = value
    return { ...this.#members(about, place), $value: this.#value($value, shape, this.#inside(place, '$value')) }
  }
}

/** Whether an object takes a key that is none of its fields. */
function allows({ typeName, isMixed, hasOrder, others, type }: ObjectShape, key: string): boolean {
  if (key === '$type' && typeName !== undefined) return true
  if (key === '$order' && hasOrder) return true
  if ((key === '$value' || key === '$namespaces') && isMixed) return true
  return others !== 'none' && (type === undefined || (key !== '$type' && key !== '$attributes'))
}

/** Names what the writers would pass over in silence, in a member that has no schema. */
function lossIn(value: Members, key: string, isAttribute: boolean): string | undefined {
  if (key === '$order') {
    const pieces = toArray(value.$order).map(entry => (typeof entry === 'string' ? '' : isRecord(entry) && entry.text))
    if (pieces.some(piece => typeof piece !== 'string')) return 'must have only names and { text }'
    const text = pieces.join('')
    return text.trim() === '' || text === value.$value ? undefined : 'must have the text of $value, or none'
  }
  if (isAttribute) return value[key] === null ? 'must not be null' : key[0] === '$' ? 'is not an XML name' : undefined
  return key[0] === '$' && !/^\$(?:type|value|attributes|namespaces)$/.test(key) ? 'is not an XML name' : undefined
}
