// Finds a value of a simple type, by trying likely ones against its facets.
import { facetProblem } from '../schema/facets.js'
import type { Facets, SimpleType } from '../schema/model.js'
import { hasSyntax, parseSimple } from '../schema/simple-values.js'
import { LONGEST_TEXT, Pattern } from './patterns.js'

const CALENDAR: Partial<Record<string, string[]>> = {
  dateTime: ['2024-01-15T09:30:00Z', '2024-01-15T09:30:00', '2024-01-15T09:30:00.000Z', '2024-01-15T09:30:00+01:00'],
  date: ['2024-01-15', '2024-01-15Z'],
  time: ['09:30:00', '09:30:00Z'],
  gYear: ['2024'],
  gYearMonth: ['2024-01'],
  gMonth: ['--01'],
  gMonthDay: ['--01-15'],
  gDay: ['---15'],
  duration: ['P1D']
}
const WORDS: Partial<Record<string, string[]>> = {
  boolean: ['true', 'false', '1', '0'],
  anyURI: ['urn:example'],
  language: ['en', 'en-GB']
}

/** A date, time or duration just inside an exclusive bound: its last number that can be is moved by one. */
function* nudged(bound: string | undefined, by: number): Generator<string> {
  const local = bound?.replace(/(?:Z|[+-]\d\d:\d\d)$/, '') ?? ''
  for (const { 0: digits, index } of [...local.matchAll(/\d+/g)].reverse()) {
    const moved = String(Number(digits) + by).padStart(digits.length, '0')
    yield bound!.slice(0, index) + moved + bound!.slice(index + digits.length)
  }
}

function calendarValues(usual: string[], { minInclusive, maxInclusive, minExclusive, maxExclusive }: Facets): string[] {
  const inclusive = [minInclusive, maxInclusive].filter(bound => bound !== undefined)
  return [...inclusive, ...nudged(minExclusive, 1), ...nudged(maxExclusive, -1), ...usual]
}

function numbers({ minInclusive, maxInclusive, minExclusive, maxExclusive }: Facets): string[] {
  const step = (bound = '', by: number): string =>
    /^[+-]?\d{1,99}$/.test(bound) ? String(BigInt(bound) + BigInt(by)) : String(Math.trunc(Number(bound)) + by)
  const middle = (Number(minInclusive ?? minExclusive) + Number(maxInclusive ?? maxExclusive)) / 2
  const between = Number.isFinite(middle) ? [1, 2, 4, 9].map(digits => middle.toFixed(digits)) : []
  return ['1', minInclusive ?? step(minExclusive, 1), maxInclusive ?? step(maxExclusive, -1), '0', '-1', ...between]
}

function likelyValues(type: SimpleType, length: number): string[] {
  const { builtin, facets = {} } = type
  const calendar = CALENDAR[builtin]
  if (calendar !== undefined) return calendarValues(calendar, facets)
  const fitted = Math.min(Math.max(4, length), facets.maxLength ?? Infinity)
  const text = 'text'.padEnd(fitted, 'x').slice(0, fitted)
  if (builtin.endsWith('Binary')) return [Buffer.from(text).toString(builtin === 'hexBinary' ? 'hex' : 'base64')]
  return [...(WORDS[builtin] ?? []), ...(hasSyntax(type) ? numbers(facets) : [text])]
}

export class SampleValues {
  readonly #found = new Map<SimpleType, string | undefined>()
  /** The work that patterns have taken. */
  steps = 0

  /** `undefined` if none was found. A QName is given as `{namespace}local`. */
  of(type: SimpleType): string | undefined {
    if (!this.#found.has(type)) {
      const value = this.#find(type)
      this.#found.set(type, value !== undefined && value.length <= 2 * LONGEST_TEXT ? value : undefined)
    }
    return this.#found.get(type)
  }

  #find(type: SimpleType): string | undefined {
    const { enumeration, patterns: sources = [], minLength = 0, maxLength = Infinity } = type.facets ?? {}
    if (minLength > LONGEST_TEXT) return undefined
    const patterns = sources.map(source => new Pattern(source))
    const fits = (text: string): boolean => {
      const value = parseSimple(type, text)
      // The bounds of a date are no lengths, and are met by the choice of candidates.
      const isInRange = value !== undefined && facetProblem(type, value) === undefined
      return isInRange && patterns.every(pattern => pattern.matches(text))
    }
    const composed = (): Array<string | undefined> => {
      if (type.union !== undefined) return type.union.map(member => this.of(member))
      if (type.item === undefined) return likelyValues(type, minLength)
      const item = this.of(type.item)
      return item === undefined ? [] : [`${item} `.repeat(Math.min(Math.max(minLength, 1), maxLength)).trim()]
    }
    const found =
      enumeration === undefined
        ? (composed().find(text => text !== undefined && fits(text)) ??
          patterns.flatMap(pattern => [...pattern.samples(Math.max(minLength, 1))]).find(fits))
        : (enumeration.slice(0, 100).find(fits) ?? enumeration[0])
    for (const pattern of patterns) this.steps += pattern.steps
    return found
  }
}
