// Reads the text of a simple type as a JavaScript value.
import { isNcName } from '../../message/xml/qname.js'
import type { ResolveName, SimpleType } from './model.js'

/** Takes trimmed text, and gives `undefined` for text that is not of the type. */
type Parse = (text: string) => unknown

const INTEGER = /^[+-]?\d+$/
/** Converting a long run of digits takes more than linear time. */
const MAX_DIGITS = 1000

/**
 * Reads up to 15 digits and a point, several times faster than Number(). The result is the same: the digits and the
 * power of ten are exact as doubles, and a division rounds correctly.
 */
function shortDecimal(text: string): number | undefined {
  if (text.length > 15 || text === '' || text === '.') return undefined
  let digits = 0
  let scale = 0
  for (let i = 0; i < text.length; i++) {
    const digit = text.charCodeAt(i) - 48
    if (digit >= 0 && digit <= 9) {
      digits = digits * 10 + digit
      scale *= 10
    } else if (text[i] === '.' && scale === 0) {
      scale = 1
    } else {
      return undefined
    }
  }
  return scale === 0 ? digits : digits / scale
}

function smallInteger(min: number, max: number): Parse {
  return text => {
    const value = INTEGER.test(text) ? (shortDecimal(text) ?? Number(text)) : NaN
    return value >= min && value <= max ? value + 0 : undefined
  }
}

function bigInteger(min?: bigint, max?: bigint): Parse {
  return text => {
    const value = text.length <= MAX_DIGITS && INTEGER.test(text) ? BigInt(text) : undefined
    return value !== undefined && value >= (min ?? value) && value <= (max ?? value) ? value : undefined
  }
}

const asText =
  (pattern: RegExp): Parse =>
  text =>
    pattern.test(text) ? text : undefined

const SPECIAL_FLOATS = new Map([
  ['INF', Infinity],
  ['+INF', Infinity],
  ['-INF', -Infinity],
  ['NaN', NaN]
])
const float: Parse = text =>
  shortDecimal(text) ??
  (/^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[Ee][+-]?\d+)?$/.test(text) ? Number(text) : SPECIAL_FLOATS.get(text))

const YEAR = '-?\\d{4,9}'
const MONTH = '(?:0[1-9]|1[0-2])'
const DAY = '(?:0[1-9]|[12]\\d|3[01])'
const TIME = '(?:(?:[01]\\d|2[0-3]):[0-5]\\d:[0-5]\\d(?:\\.\\d+)?|24:00:00(?:\\.0+)?)'
const zoned = (pattern: string): RegExp => new RegExp(`^${pattern}(?:Z|[+-](?:0\\d|1[0-4]):[0-5]\\d)?$`)

function calendarDate(rest: string): Parse {
  const pattern = zoned(`${YEAR}-${MONTH}-${DAY}${rest}`)
  return text => {
    if (!pattern.test(text)) return undefined
    const dash = text.indexOf('-', 1)
    const day = Number(text.slice(dash + 4, dash + 6))
    if (day <= 28) return text
    // Leap years repeat every 400 years.
    const year = 2000 + (Number(text.slice(0, dash)) % 400)
    return day <= new Date(Date.UTC(year, Number(text.slice(dash + 1, dash + 3)), 0)).getUTCDate() ? text : undefined
  }
}

const PARSERS = new Map<string, Parse>(
  Object.entries({
    boolean: text => (text === 'true' || text === '1' ? true : text === 'false' || text === '0' ? false : undefined),
    byte: smallInteger(-128, 127),
    short: smallInteger(-32_768, 32_767),
    int: smallInteger(-(2 ** 31), 2 ** 31 - 1),
    unsignedByte: smallInteger(0, 255),
    unsignedShort: smallInteger(0, 65_535),
    unsignedInt: smallInteger(0, 2 ** 32 - 1),
    long: bigInteger(-(2n ** 63n), 2n ** 63n - 1n),
    unsignedLong: bigInteger(0n, 2n ** 64n - 1n),
    integer: bigInteger(),
    nonNegativeInteger: bigInteger(0n),
    positiveInteger: bigInteger(1n),
    nonPositiveInteger: bigInteger(undefined, 0n),
    negativeInteger: bigInteger(undefined, -1n),
    decimal: asText(/^[+-]?(?:\d+(?:\.\d*)?|\.\d+)$/),
    float,
    double: float,
    dateTime: calendarDate(`T${TIME}`),
    date: calendarDate(''),
    time: asText(zoned(TIME)),
    gYear: asText(zoned(YEAR)),
    gYearMonth: asText(zoned(`${YEAR}-${MONTH}`)),
    gMonth: asText(zoned(`--${MONTH}`)),
    gMonthDay: asText(zoned(`--${MONTH}-${DAY}`)),
    gDay: asText(zoned(`---${DAY}`)),
    duration: asText(/^-?P(?=.)(?:\d+Y)?(?:\d+M)?(?:\d+D)?(?:T(?=.)(?:\d+H)?(?:\d+M)?(?:\d+(?:\.\d+)?S)?)?$/),
    hexBinary: text => (text.length % 2 === 0 && /^[\dA-Fa-f]*$/.test(text) ? Buffer.from(text, 'hex') : undefined),
    base64Binary: text => {
      const packed = text.replace(/\s+/g, '')
      return packed.length % 4 === 0 && /^[A-Za-z\d+/]*={0,2}$/.test(packed) ? Buffer.from(packed, 'base64') : undefined
    }
  } satisfies Record<string, Parse>)
)

function normalize({ whiteSpace }: SimpleType, text: string): string {
  if (whiteSpace === 'preserve' || !/[ \t\r\n]/.test(text)) return text
  return whiteSpace === 'replace' ? text.replace(/[\t\r\n]/g, ' ') : tokensOf(text).join(' ')
}

export const tokensOf = (text: string): string[] => text.match(/[^ \t\r\n]+/g) ?? []

/** Whether only some text is of the type's built-in type. */
export const hasSyntax = ({ builtin }: SimpleType): boolean => PARSERS.has(builtin)

/** A union's value is its text, as the first member that takes it would have it. */
function parseUnion(members: SimpleType[], text: string, resolve: ResolveName | undefined): string {
  for (const member of members) {
    const value = parseSimple(member, text, resolve)
    if (value === undefined || !isListed(member, value)) continue
    return typeof value === 'string' ? value : normalize(member, text)
  }
  return text
}

/** `undefined` if the text is not of the type. Without `resolve`, a QName stays as it is. */
export function parseSimple(type: SimpleType, text: string, resolve?: ResolveName): unknown {
  const { item, union, builtin } = type
  if (item !== undefined) {
    const items = tokensOf(text).map(token => parseSimple(item, token, resolve))
    return items.includes(undefined) ? undefined : items
  }
  if (union !== undefined) return parseUnion(union, text, resolve)
  const parse = builtin === 'string' ? undefined : PARSERS.get(builtin)
  if (parse !== undefined) return parse(text.trim())
  if (builtin !== 'QName' || resolve === undefined) return normalize(type, text)
  const parts = text.trim().split(':')
  return parts.length <= 2 && parts.every(isNcName) ? resolve(text.trim()) : undefined
}

/** Text that is the same for equal values. */
function canonical(type: SimpleType, value: unknown): string {
  if (typeof value !== 'string') return value instanceof Buffer ? value.toString('hex') : String(value)
  if (type.builtin !== 'decimal') return value
  const { isNegative, whole, fraction } = digitsOf(value)
  return `${isNegative ? '-' : ''}${whole}.${fraction}`
}

/** The digits of a decimal, without the zeros at either end. */
export function digitsOf(decimal: string): { isNegative: boolean; whole: string; fraction: string } {
  const [whole, padded = ''] = decimal.replace(/^[+-]?0*/, '').split('.')
  let end = padded.length
  while (padded[end - 1] === '0') end--
  return { isNegative: decimal[0] === '-' && (whole !== '' || end > 0), whole, fraction: padded.slice(0, end) }
}

const enumerations = new WeakMap<SimpleType, Set<string>>()

/** Whether a parsed value is in the type's enumeration, if it has one. */
export function isListed(type: SimpleType, value: unknown): boolean {
  const enumeration = type.facets?.enumeration
  if (enumeration === undefined) return true
  let listed = enumerations.get(type)
  if (listed === undefined) {
    listed = new Set(enumeration.map(text => canonical(type, parseSimple(type, text))))
    enumerations.set(type, listed)
  }
  return listed.has(canonical(type, value))
}
