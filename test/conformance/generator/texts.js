// Text of each built-in type, in the form in which the kit writes it.
import { QNAME } from './tree.js'

const SMALL = ['0', '1', '7', '100']
const FLOATS = ['0', '-0', '1.5', '-0.25', '1e+21', 'INF', '-INF', 'NaN']
const NAMES = ['a', 'name-1', 'é.x']
const TEXTS = ['text', ' a <b> & "c" ]]> ', 'é中😀', 'two\r\nlines\t', '', '007', 'true']

const SAMPLES = {
  boolean: ['true', 'false'],
  byte: [...SMALL, '-128'],
  short: [...SMALL, '-32768'],
  int: [...SMALL, '-2147483648', '2147483647'],
  long: [...SMALL, '9007199254740993', '-9223372036854775808'],
  integer: [...SMALL, '-123456789012345678901'],
  unsignedByte: [...SMALL, '255'],
  unsignedShort: SMALL,
  unsignedInt: [...SMALL, '4294967295'],
  unsignedLong: [...SMALL, '18446744073709551615'],
  nonNegativeInteger: SMALL,
  positiveInteger: ['1', '9007199254740993'],
  nonPositiveInteger: ['0', '-1'],
  negativeInteger: ['-1'],
  decimal: [...SMALL, '1.50', '-0.10000000000000000001'],
  float: FLOATS,
  double: FLOATS,
  dateTime: ['2024-02-29T23:59:59.1234567+05:30', '0001-01-01T00:00:00', '2024-01-01T00:00:00Z'],
  date: ['2024-02-29', '2024-12-31-08:00'],
  time: ['23:59:59', '00:00:00.5Z'],
  duration: ['P1Y2M3DT4H5M6.7S', '-PT1S'],
  gYear: ['2024'],
  gYearMonth: ['2024-02'],
  gMonth: ['--02'],
  gMonthDay: ['--02-29'],
  gDay: ['---31'],
  base64Binary: ['', 'AP8=', 'YWJj'],
  base64: ['YWJj'],
  hexBinary: ['', '00FF', '0A0B0C0D'],
  anyURI: ['urn:a:b', 'a/b?c=d&e#f'],
  QName: [`{urn:names}${QNAME}`, `{}${QNAME}`],
  language: ['en', 'de-CH'],
  token: ['a b', 'token'],
  normalizedString: [' a  b '],
  ...Object.fromEntries(['Name', 'NCName', 'NMTOKEN', 'NMTOKENS', 'IDREF', 'IDREFS'].map(name => [name, NAMES]))
}

/** Tried against patterns, which nothing here can run backwards. */
const SHAPED = [
  '1',
  '12',
  '123',
  '1234',
  '12345',
  '123456789',
  'A',
  'AB',
  'ABC',
  'abc',
  'a@b.cc',
  '1.0',
  '001D000000IRt53',
  '001D000000IRt53IAD',
  '12345678-1234-1234-1234-123456789012',
  '12:00',
  '2024-02-29'
]

function matches(pattern, text) {
  try {
    return new RegExp(`^(?:${pattern})$`).test(text)
  } catch {
    return false
  }
}

export function samplesOf(builtin, facets) {
  const {
    minInclusive,
    maxInclusive,
    minExclusive,
    maxExclusive,
    length,
    minLength = length,
    maxLength = length
  } = facets
  const isBinary = builtin.endsWith('Binary')
  const sizeOf = text => (isBinary ? Buffer.from(text, builtin.replace('Binary', '')).length : [...text].length)
  const plain = SAMPLES[builtin] ?? TEXTS
  const extra = [minInclusive, maxInclusive].filter(bound => bound !== undefined).map(bound => String(Number(bound)))
  if (plain === TEXTS || builtin === 'token') extra.push(...(facets.pattern ? SHAPED : []), 'x'.repeat(minLength ?? 1))
  const fitting = [...plain, ...extra.filter(text => text !== 'NaN')].filter(text => {
    const number = Number(text.replace('INF', 'Infinity'))
    return (
      (minInclusive === undefined || number >= minInclusive) &&
      (maxInclusive === undefined || number <= maxInclusive) &&
      (minExclusive === undefined || number > minExclusive) &&
      (maxExclusive === undefined || number < maxExclusive) &&
      sizeOf(text) >= (minLength ?? 0) &&
      sizeOf(text) <= (maxLength ?? Infinity) &&
      (facets.pattern === undefined || matches(facets.pattern, text)) &&
      (facets.whiteSpace === undefined || facets.whiteSpace === 'preserve' || !/\s/.test(text)) &&
      ((facets.totalDigits ?? facets.fractionDigits) === undefined || /^\d$/.test(text))
    )
  })
  return fitting.length > 0 ? fitting : plain.slice(0, 1)
}
