// What the `lenient` option forgives in text that is not of its type.
import type { SimpleType } from './model.js'
import { hasSyntax, parseSimple } from './simple-values.js'

export const ABSENT = Symbol('absent')

const ZONE = '(Z|[+-]\\d\\d:\\d\\d)?$'
const DATE = new RegExp(`^(-?\\d+-\\d\\d-\\d\\d)${ZONE}`)
const MIDNIGHT = new RegExp(`^(-?\\d+-\\d\\d-\\d\\d)T00:00:00(?:\\.0+)?${ZONE}`)

/** Gives a value, `ABSENT`, or `undefined` for text that is wrong even so. */
export function parseLeniently(type: SimpleType, written: string): unknown {
  const { builtin, item } = type
  const text = written.trim()
  if (item !== undefined) {
    const items = text.split(/\s+/).map(token => parseSimple(item, token) ?? parseLeniently(item, token))
    return items.includes(undefined) ? undefined : items
  }
  if (text === '') return hasSyntax(type) || builtin === 'QName' ? ABSENT : undefined
  if (builtin === 'boolean') return parseSimple(type, text.toLowerCase())
  if (builtin === 'dateTime') return parseSimple(type, text.replace(DATE, '$1T00:00:00$2'))
  if (builtin === 'date') return parseSimple(type, text.replace(MIDNIGHT, '$1$2'))
  return builtin === 'QName' ? text : undefined
}
