// Tells whether options that are passed again have changed.
import { isDeepStrictEqual } from 'node:util'
import { isPlainObject } from './check.js'

/** Copies plain data, so that options which the app changes later and passes again are seen to differ. */
export function snapshot<T>(value: T): T {
  if (Array.isArray(value)) return value.map(snapshot) as T
  if (!isPlainObject(value)) return value
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, snapshot(member)])) as T
}

/** Markup and jars keep their state in private fields, which a deep comparison cannot see. */
export function isSame(a: unknown, b: unknown): boolean {
  if (a === b) return true
  if (typeof b !== 'object' || b === null) return false
  if (a instanceof URL) return b instanceof URL && a.href === b.href
  if (Buffer.isBuffer(a)) return isDeepStrictEqual(a, b)
  if (!Array.isArray(a) && !isPlainObject(a)) return false
  return (
    Object.keys(a).length === Object.keys(b).length &&
    Object.entries(a).every(
      ([key, member]) => Object.hasOwn(b, key) && isSame(member, (b as Record<string, unknown>)[key])
    )
  )
}
