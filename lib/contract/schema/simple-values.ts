// XML Schema's built-in types, to and from JavaScript values.
import { textOf } from '../../message/soap/write.js'
import { numberToString } from '../../message/xpath/values.js'
import type { SimpleType } from './model.js'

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
  const pattern = zoned(`(${YEAR})-(${MONTH})-(${DAY})${rest}`)
  return text => {
    const [, year, month, day] = pattern.exec(text) ?? []
    // Leap years repeat every 400 years.
    return Number(day) <= new Date(Date.UTC(2000 + (Number(year) % 400), Number(month), 0)).getUTCDate()
      ? text
      : undefined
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

/** `undefined` if the text is not of the type. */
export function parseSimple(type: SimpleType, text: string): unknown {
  const { item } = type
  if (item !== undefined) {
    const items = (text.match(/\S+/g) ?? []).map(token => parseSimple(item, token))
    return items.includes(undefined) ? undefined : items
  }
  const parse = type.builtin === 'string' ? undefined : PARSERS.get(type.builtin)
  return parse === undefined ? text : parse(text.trim())
}

export function formatSimple(type: SimpleType, value: unknown, owner: string): string {
  const { item, builtin } = type
  if (item !== undefined && Array.isArray(value)) return value.map(token => formatSimple(item, token, owner)).join(' ')
  if (typeof value === 'number' && builtin !== 'float' && builtin !== 'double') return numberToString(value)
  if (value instanceof Uint8Array && builtin === 'hexBinary') return Buffer.from(value).toString('hex').toUpperCase()
  if (value instanceof Date && (builtin === 'date' || builtin === 'time')) {
    return value.toISOString().split('T')[builtin === 'date' ? 0 : 1]
  }
  return textOf(value, owner)
}
