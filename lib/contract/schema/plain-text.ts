import type { Type } from './model.js'

const NEEDS_CARE = /[^\x20-\x25\x27-\x3B\x3D\x3F-\uD7FF]/

/**
 * The text of a value that is plainly of its type and needs no escaping, as most are. For any other it gives
 * `undefined`, and the full checks decide.
 */
export function plainText(type: Type, value: unknown): string | undefined {
  if (type.kind !== 'simple' || type.facets !== undefined || type.item !== undefined || type.union !== undefined) {
    return undefined
  }
  switch (type.builtin) {
    case 'string':
      return typeof value === 'string' && value !== '' && !NEEDS_CARE.test(value) ? value : undefined
    case 'int':
      return typeof value === 'number' && (value | 0) === value ? `${value}` : undefined
    case 'double':
    case 'float':
      return typeof value === 'number' && value !== 0 && Number.isFinite(value) ? `${value}` : undefined
    case 'boolean':
      return typeof value === 'boolean' ? `${value}` : undefined
  }
  return undefined
}
