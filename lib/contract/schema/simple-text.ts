// Writes a JavaScript value as the text of a simple type, and refuses one that is not of the type.
import { scalarText } from '../../message/xml/markup.js'
import { isName, parseName, XML_NAMESPACE, type QName } from '../../message/xml/qname.js'
import { numberToString } from '../../message/xpath/values.js'
import { facetProblem } from './facets.js'
import { kindOf, type Findings } from './findings.js'
import type { SimpleType } from './model.js'
import { hasSyntax, isListed, parseSimple, tokensOf } from './simple-values.js'

/** Where a QName gets its prefix. */
export interface Qualifier {
  qualify: (name: QName) => string
}

const pad = (number: number, width = 2): string =>
  (number < 0 ? '-' : '') + String(Math.abs(number)).padStart(width, '0')

/** A Date at local midnight was made for its local day, as by `new Date(2024, 1, 8)`. Any other is taken in UTC. */
function dayOf(date: Date): [year: string, month: string, day: string] {
  return new Date(date).setHours(0, 0, 0, 0) === date.getTime()
    ? [pad(date.getFullYear(), 4), pad(date.getMonth() + 1), pad(date.getDate())]
    : [pad(date.getUTCFullYear(), 4), pad(date.getUTCMonth() + 1), pad(date.getUTCDate())]
}

const CALENDAR = new Map<string, (day: string[]) => string>([
  ['date', day => day.join('-')],
  ['gYear', ([year]) => year],
  ['gYearMonth', ([year, month]) => `${year}-${month}`],
  ['gMonth', ([, month]) => `--${month}`],
  ['gMonthDay', ([, month, day]) => `--${month}-${day}`],
  ['gDay', ([, , day]) => `---${day}`]
])

function dateText(builtin: string, date: Date): string | undefined {
  if (Number.isNaN(date.getTime())) return undefined
  const calendar = CALENDAR.get(builtin)
  if (calendar !== undefined) return calendar(dayOf(date))
  const text = date.toISOString()
  // XML Schema has no plus sign and no leading zeros on a long year.
  return builtin === 'time' ? text.slice(-13) : text.replace(/^(?:\+|(-))0{0,2}/, '$1')
}

/** A value's text, before any check of it. */
function textFor(type: SimpleType, value: unknown): string | undefined {
  const { builtin } = type
  if (typeof value === 'string') return value
  if (typeof value === 'number' && (builtin === 'double' || builtin === 'float')) {
    return Object.is(value, -0) ? '-0' : scalarText(value)
  }
  if (value instanceof Date) return dateText(builtin, value)
  if (value instanceof Uint8Array) {
    if (builtin === 'hexBinary') return Buffer.from(value).toString('hex').toUpperCase()
    return builtin === 'base64Binary' || !hasSyntax(type) ? scalarText(value) : undefined
  }
  // Digits and "true" happen to be valid base64.
  if (builtin.endsWith('Binary')) return undefined
  return typeof value === 'number' ? numberToString(value) : scalarText(value)
}

function nameFor(value: unknown): QName | undefined {
  const written = typeof value === 'string' ? value.replace(/^xml:/, `{${XML_NAMESPACE}}`) : value
  return isName(written) ? parseName(written) : undefined
}

function accepts(type: SimpleType, value: unknown): boolean {
  if (type.union !== undefined) return memberFor(type.union, value) !== undefined
  if (type.item !== undefined) return itemsOf(value).every(item => accepts(type.item!, item))
  const text = type.builtin === 'QName' && nameFor(value) === undefined ? undefined : textFor(type, value)
  const parsed = text === undefined ? undefined : parseSimple(type, text)
  return parsed !== undefined && isListed(type, parsed)
}

/** A Date goes to a member that keeps its time, and a name to one that declares its namespace. */
function memberFor(members: SimpleType[], value: unknown): SimpleType | undefined {
  const fitting = members.filter(member => accepts(member, value))
  const preferred = value instanceof Date ? 'dateTime' : typeof value === 'string' && value[0] === '{' ? 'QName' : ''
  const isFlawless = (member: SimpleType): boolean =>
    member.item !== undefined || facetProblem(member, parseSimple(member, textFor(member, value) ?? '')) === undefined
  return fitting.find(({ builtin }) => builtin === preferred) ?? fitting.find(isFlawless) ?? fitting.at(0)
}

const itemsOf = (value: unknown): unknown[] =>
  Array.isArray(value) ? value : typeof value === 'string' ? tokensOf(value) : [value]

function expected(type: SimpleType): string {
  const listed = type.facets?.enumeration
  if (listed !== undefined) {
    return `one of ${listed
      .slice(0, 10)
      .map(text => JSON.stringify(text))
      .join(', ')}${listed.length > 10 ? ' and more' : ''}`
  }
  if (type.union !== undefined) return type.union.map(expected).join(' or ')
  return type.builtin === 'QName' ? 'an xs:QName, written {namespace}local' : `xs:${type.builtin}`
}

const mismatch = (type: SimpleType, value: unknown): TypeError =>
  new TypeError(`expected ${expected(type)}, got ${kindOf(value)}`)

function formatList(item: SimpleType, value: unknown, findings: Findings, names: Qualifier | undefined): string {
  return Array.from(itemsOf(value), entry => {
    const text = formatSimple(item, entry, findings, names)
    if (tokensOf(text).length !== 1) throw new TypeError('an item of a list cannot be empty or have white space in it')
    return text
  }).join(' ')
}

/** `names` is needed for a type that holds QNames. */
export function formatSimple(type: SimpleType, value: unknown, findings: Findings, names?: Qualifier): string {
  const { item, union, builtin } = type
  if (union !== undefined) {
    const member = memberFor(union, value)
    if (member === undefined || !isListed(type, parseSimple(type, textFor(member, value) ?? ''))) {
      throw mismatch(type, value)
    }
    return formatSimple(member, value, findings, names)
  }
  if (builtin === 'QName') {
    if (!accepts(type, value)) throw mismatch(type, value)
    return names!.qualify(nameFor(value)!)
  }
  const text = item === undefined ? textFor(type, value) : formatList(item, value, findings, names)
  if (text === undefined) throw mismatch(type, value)
  const isSure =
    builtin === 'string' || (builtin === 'double' && typeof value === 'number') || value instanceof Uint8Array
  if (isSure && type.facets === undefined) return text

  const parsed = parseSimple(type, text)
  if (parsed === undefined || !isListed(type, parsed)) throw mismatch(type, value)
  const problem = facetProblem(type, parsed)
  if (problem !== undefined) findings.doubt(problem)
  return typeof value === 'string' && hasSyntax(type) ? text.trim() : text
}
