// Writes a client's values as JSON, with what they hide from JSON.stringify.
import { jsonScalar } from '../../contract/json-schema/scalar-schema.js'
import { itemField, nilAttributesOf } from '../../contract/json-schema/schemas.js'
import { fieldOf, UNKNOWN, type Field, type ObjectShape, type Shape } from '../../contract/shapes/shape.js'
import { isEncodingNamespace, XSD } from '../../message/soap/namespaces.js'
import { childrenOf, type OrderEntry } from '../../message/soap/order.js'
import { parseName } from '../../message/xml/qname.js'
import { isRecord } from '../../platform/options/check.js'
import { fieldsOf, objectsFor, optionsOf, type FindShape } from './shape-index.js'

type Members = Record<string, unknown>

/** A member that has no schema. Unlike one of `xs:anyType`, it has been read as text whatever its `$type` is. */
const OPEN = fieldOf('', { ...UNKNOWN }, false)

/** Whether a value of `xs:anyType` says by itself what its `$type` says. */
function isSelfEvident({ $type, $value, $attributes, $namespaces }: Members): boolean {
  if ($attributes !== undefined || $namespaces !== undefined) return false
  const { namespace, localName } = parseName($type as string)
  if ($value === null || (Array.isArray($value) && isEncodingNamespace(namespace))) return true
  const isInt = typeof $value === 'number' && Object.is($value | 0, $value)
  const plain = isInt ? 'int' : Number.isFinite($value) ? 'double' : typeof $value
  return (namespace === XSD || isEncodingNamespace(namespace)) && localName === plain
}

/** `full` has a value that is no object as its `$value`, and what else its element said. */
function inFull(full: Members, field: Field): unknown {
  const { $value, $attributes } = full
  if (field.shape.kind === 'unknown') return isSelfEvident(full) ? $value : full
  return $value === null && $attributes !== undefined && nilAttributesOf(field) ? { $attributes, $value } : $value
}

/** The order, unless the keys alone would give the same XML. */
function orderOf(entries: OrderEntry[], shape: ObjectShape | undefined): OrderEntry[] | undefined {
  if (shape !== undefined && !shape.hasOrder && shape.others === 'none') return undefined
  const order = entries.map(entry => (typeof entry === 'object' && 'name' in entry ? entry.name : entry))
  const keys: OrderEntry[] = shape === undefined ? [] : [...fieldsOf(shape).keys()]
  const places = order.map(entry => keys.indexOf(entry))
  const isEvident =
    !places.includes(-1) &&
    (places.every(place => place === places[0]) || places.every((place, i) => i === 0 || place > places[i - 1]))
  return isEvident ? undefined : order
}

export class JsonWriter {
  /** `rewrite` sees each string that is data. */
  constructor(
    private readonly findShape: FindShape,
    private readonly rewrite = (text: string): string => text
  ) {}

  /** It makes text and not a value, because JSON.stringify loses the sign of -0. */
  write(value: unknown, shape: Shape): string {
    if (value === null || value === undefined) return 'null'
    if (typeof value === 'string') return JSON.stringify(this.rewrite(value))
    if (Array.isArray(value)) return this.#list(value, shape)
    if (isRecord(value)) return this.#object(value, shape)
    return Object.is(value, -0) ? '-0' : JSON.stringify(jsonScalar(value))
  }

  #list(items: unknown[] & { $order?: OrderEntry[] }, shape: Shape): string {
    const list = optionsOf(shape).find(option => option.kind === 'list')
    const field = list === undefined ? fieldOf('item', shape, false) : itemField(list)
    const written = items.map((item, i) => {
      const entry = items.$order?.[i]
      return this.write(isRecord(entry) && 'value' in entry ? inFull(entry.value, field) : item, field.shape)
    })
    return `[${written.join()}]`
  }

  #object(value: Members, declared: Shape): string {
    const { $type, $namespaces, $order } = value
    const stated = declared === UNKNOWN ? this.findShape($type) : declared
    const shape = stated.kind === 'object' ? stated : objectsFor(stated, value).at(0)
    const fieldAt = (key: string): Field => (shape && fieldsOf(shape).get(key)) ?? OPEN
    const isRepeated = (key: string): boolean => fieldAt(key).repeats !== undefined || fieldAt(key) === OPEN

    const members = new Map(Object.entries(value).filter(([key]) => key !== '$type' && key !== '$namespaces'))
    if (($order as OrderEntry[] | undefined)?.some(entry => isRecord(entry) && 'value' in entry)) {
      for (const [key, member] of members) {
        if (Array.isArray(member) && isRepeated(key)) members.set(key, [...(member as unknown[])])
      }
      for (const { key, position, value: child } of childrenOf(value, isRepeated)) {
        const list = position === undefined ? undefined : (members.get(key) as unknown[])
        if (!isRecord(child) || child === (list ? list[position!] : value[key])) continue
        if (list === undefined) members.set(key, inFull(child, fieldAt(key)))
        else list[position!] = inFull(child, fieldAt(key))
      }
    }

    const written = [...members].map(([key, member]) => {
      const { shape: inner } = fieldAt(key)
      const json =
        Array.isArray(member) && isRepeated(key)
          ? `[${member.map(item => this.write(item, inner)).join()}]`
          : this.write(member, inner)
      return `${JSON.stringify(key)}:${json}`
    })
    if ($type !== undefined) written.unshift(`"$type":${JSON.stringify($type)}`)
    if ($namespaces !== undefined) written.push(`"$namespaces":${JSON.stringify($namespaces)}`)
    const order = $order === undefined ? undefined : orderOf($order as OrderEntry[], shape)
    if (order !== undefined) {
      const entries = order.map(entry =>
        typeof entry === 'string' ? JSON.stringify(entry) : this.write(entry, UNKNOWN)
      )
      written.push(`"$order":[${entries.join()}]`)
    }
    return `{${written.join()}}`
  }
}
