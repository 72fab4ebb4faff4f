import { didYouMean } from './nearest.js'

/** Checks one option. `run` looks inside a value that has passed `accepts`. */
export interface Check {
  expected: string
  accepts: (value: unknown) => boolean
  run?: (value: never, path: string) => void
  required?: boolean
  /** The keys of the objects that it accepts, if it tells them by their keys. */
  keys?: () => string[]
}

export type Shape = Record<string, Check>

// A wrong value under one of these names may still be a real credential.
const SECRET_PATH = /secret|password|passphrase|\bkeys?\b|\bheaders\b|\burl\b|basicAuth|identity|usernameToken/i

function describe(value: unknown, path: string): string {
  if (typeof value === 'string') {
    const hide = value !== '' && (SECRET_PATH.test(path) || /\/\/[^/]*@/.test(value))
    return hide ? 'a string' : JSON.stringify(value.slice(0, 80))
  }
  if (Array.isArray(value)) return value.length === 0 ? 'an empty array' : 'an array'
  if (typeof value === 'function') return 'a function'
  return typeof value === 'object' && value !== null ? 'an object' : String(value)
}

export function optionError(path: string, expected: string, given: unknown): TypeError {
  return new TypeError(`${path}: expected ${expected}, got ${describe(given, path)}`)
}

/** Names the key for which no form of a union took an object. */
function unknownKey(value: unknown, keys: string[] = []): string {
  const name = keys.length > 0 && isRecord(value) ? Object.keys(value).find(key => !keys.includes(key)) : undefined
  return name === undefined ? '' : ` with the unknown key ${JSON.stringify(name)}${didYouMean(name, keys)}`
}

export function checkValue(path: string, value: unknown, rule: Check): void {
  if (!rule.accepts(value)) {
    throw new TypeError(optionError(path, rule.expected, value).message + unknownKey(value, rule.keys?.()))
  }
  rule.run?.(value as never, path)
}

export function checkOptions(owner: string, options: unknown, shape: Shape): void {
  checkValue(owner, options, object(shape))
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return (
    typeof value === 'object' &&
    value !== null &&
    !Array.isArray(value) &&
    !(value instanceof Uint8Array) &&
    !(value instanceof Map)
  )
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  return isRecord(value) && Object.getPrototypeOf(value) === Object.prototype
}

export function toArray<T>(value: T | readonly T[] | null | undefined): T[] {
  return value === undefined || value === null ? [] : Array.isArray(value) ? [...(value as T[])] : [value as T]
}

export const check = (expected: string, accepts: Check['accepts']): Check => ({ expected, accepts })
export const required = (rule: Check): Check => ({ ...rule, required: true })

export const anything = check('any value', () => true)
export const string = check('a string', value => typeof value === 'string')
export const text = check('a non-empty string', value => typeof value === 'string' && value !== '')
export const boolean = check('a boolean', value => typeof value === 'boolean')
export const func = check('a function', value => typeof value === 'function')
export const anyObject = check('an object', isRecord)
export const bytes = check('a non-empty Buffer', value => value instanceof Uint8Array && value.length > 0)

export function matching(expected: string, pattern: RegExp): Check {
  return check(expected, value => typeof value === 'string' && pattern.test(value))
}

export function integer(min: number, max = 2 ** 31 - 1): Check {
  return check(
    `an integer from ${min} to ${max}`,
    value => Number.isInteger(value) && (value as number) >= min && (value as number) <= max
  )
}

export function oneOf(...values: unknown[]): Check {
  return check(values.map(value => JSON.stringify(value)).join(' or '), value => values.includes(value))
}

/** The first rule that accepts the value decides. */
export function either(...rules: Check[]): Check {
  return {
    expected: rules.map(rule => rule.expected).join(' or '),
    accepts: value => rules.some(rule => rule.accepts(value)),
    keys: () => rules.flatMap(rule => rule.keys?.() ?? []),
    run: (value, path) => rules.find(rule => rule.accepts(value))?.run?.(value, path)
  }
}

export function listOf(item: Check, min = 0): Check {
  return {
    expected: min > 0 ? 'a non-empty array' : 'an array',
    accepts: value => Array.isArray(value) && value.length >= min,
    run: (list: unknown[], path) => list.forEach((value, i) => checkValue(`${path}[${i}]`, value, item))
  }
}

export const oneOrMore = (item: Check): Check => either(listOf(item, 1), item)

export function recordOf(item: Check, key: Check = string): Check {
  return {
    ...anyObject,
    run(record: object, path) {
      for (const [name, value] of Object.entries(record)) {
        if (!key.accepts(name)) {
          throw new TypeError(`${path}: expected each key to be ${key.expected}, got ${JSON.stringify(name)}`)
        }
        checkValue(`${path}.${name}`, value, item)
      }
    }
  }
}

export function object(shape: Shape): Check {
  return {
    ...anyObject,
    run(options: Record<string, unknown>, path) {
      for (const name of Object.keys(options)) {
        if (!Object.hasOwn(shape, name)) {
          const known = Object.keys(shape)
          throw new TypeError(
            `${path}: unknown option "${name}"; expected one of ${known.join(', ')}${didYouMean(name, known)}`
          )
        }
      }
      for (const [name, rule] of Object.entries(shape)) {
        if (options[name] !== undefined || rule.required === true) checkValue(`${path}.${name}`, options[name], rule)
      }
    }
  }
}

/** One form of a union of objects, told from the others by `key`. */
export function variant(key: string, shape: Shape): Check {
  return {
    ...object(shape),
    expected: `{ ${key} }`,
    keys: () => Object.keys(shape),
    accepts: value => isRecord(value) && value[key] !== undefined
  }
}
