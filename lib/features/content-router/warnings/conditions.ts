// Reasons about filters without a message. Where it cannot be sure, it answers no.
import { formatName, nameMatches, parseName } from '../../../message/xml/qname.js'
import { parse, type Namespaces } from '../../../message/xpath/compile.js'
import { toArray } from '../../../platform/options/check.js'
import { comparableAddress, type Filter } from '../filters.js'

/** One fact about a request. A header's `subject` has its name, and its presence has no `value`. */
interface Fact {
  kind: 'fact'
  subject: string
  value: string | undefined
}

export type Condition =
  Fact | { kind: 'all' | 'any'; parts: Condition[] } | { kind: 'not'; part: Condition } | { kind: 'unknown' }

export const ALWAYS: Condition = { kind: 'all', parts: [] }
export const NEVER: Condition = { kind: 'any', parts: [] }

const fact = (subject: string, value: string | undefined): Fact => ({ kind: 'fact', subject, value })
const anyOf = (subject: string, values: string[]): Condition =>
  combine(
    'any',
    values.map(value => fact(subject, value))
  )

function combine(kind: 'all' | 'any', given: Condition[]): Condition {
  const [neutral, decisive] = kind === 'all' ? [ALWAYS, NEVER] : [NEVER, ALWAYS]
  if (given.includes(decisive)) return decisive
  const parts = given.flatMap(part => (part.kind === kind ? part.parts : [part]))
  return parts.length === 0 ? neutral : parts.length === 1 ? parts[0] : { kind, parts }
}

export function conditionOf(filter: Filter<never> | undefined, namespaces: Namespaces | undefined): Condition {
  const inner = (part: Filter<never>): Condition => conditionOf(part, namespaces)
  if (filter === undefined) return ALWAYS
  // A function may give another answer each time, as one that splits traffic at random does.
  if (typeof filter === 'function') return { kind: 'unknown' }
  if (typeof filter === 'string') {
    const expression = parse(filter, namespaces)
    if (expression.kind === 'literal') return expression.value ? ALWAYS : NEVER
    if (expression.kind === 'call' && /^(?:true|false)$/.test(expression.name)) {
      return expression.name === 'true' ? ALWAYS : NEVER
    }
    return fact('xpath', JSON.stringify(expression))
  }
  if ('all' in filter) return combine('all', filter.all.map(inner))
  if ('any' in filter) return combine('any', filter.any.map(inner))
  if ('not' in filter) {
    const part = inner(filter.not)
    return part === ALWAYS ? NEVER : part === NEVER ? ALWAYS : part.kind === 'not' ? part.part : { kind: 'not', part }
  }
  if ('action' in filter) return anyOf('action', toArray(filter.action))
  if ('element' in filter) return anyOf('element', toArray(filter.element).map(parseName).map(formatName))
  if ('tenant' in filter) return anyOf('tenant', toArray(filter.tenant))
  if ('path' in filter) return anyOf('path', toArray(filter.path))
  if ('httpHeader' in filter) return fact(`header ${filter.httpHeader.toLowerCase()}`, filter.equals)
  if ('address' in filter) return fact('address', comparableAddress(filter.address))
  return fact('addressPrefix', comparableAddress(filter.addressPrefix))
}

function factImplies(a: Fact, b: Fact): boolean {
  if (b.subject === 'addressPrefix') return a.subject.startsWith('address') && a.value!.startsWith(b.value!)
  if (a.subject !== b.subject) return false
  if (b.value === undefined || a.value === b.value) return true
  return a.subject === 'element' && b.value.startsWith('{*}') && nameMatches(parseName(b.value), parseName(a.value!))
}

/** A request has one of each of these. It has two paths, with and without the prefix. */
const factsExclude = (a: Fact, b: Fact): boolean =>
  a.subject === b.subject &&
  /^(?:action|element|tenant|address|header .*)$/.test(a.subject) &&
  !factImplies(a, b) &&
  !factImplies(b, a)

export class Reasoner {
  /** Every route is compared with every other, so a vast table must not hold up the start. */
  #stepsLeft = 2_000_000

  get isExhausted(): boolean {
    return this.#stepsLeft <= 0
  }

  /** Whether every request that meets `a` meets `b`. */
  implies(a: Condition, b: Condition): boolean {
    if (b === ALWAYS) return true
    if (this.#stepsLeft-- <= 0) return false
    if (a.kind === 'fact' && b.kind === 'fact') return factImplies(a, b)
    if (a.kind === 'any') return a.parts.every(part => this.implies(part, b))
    if (b.kind === 'all') return b.parts.every(part => this.implies(a, part))
    if (b.kind === 'not') return this.#excludes(a, b.part)
    return (
      (a.kind === 'all' && a.parts.some(part => this.implies(part, b))) ||
      (b.kind === 'any' && b.parts.some(part => this.implies(a, part)))
    )
  }

  isImpossible(condition: Condition): boolean {
    if (condition.kind === 'any') return condition.parts.every(part => this.isImpossible(part))
    if (condition.kind !== 'all') return false
    const { parts } = condition
    return parts.some((a, i) => this.isImpossible(a) || parts.slice(i + 1).some(b => this.#excludes(a, b)))
  }

  #excludes(a: Condition, b: Condition): boolean {
    if (this.#stepsLeft-- <= 0) return false
    if (a.kind === 'fact' && b.kind === 'fact') return factsExclude(a, b)
    if (a.kind === 'not') return this.implies(b, a.part)
    if (b.kind === 'not') return this.implies(a, b.part)
    if ('parts' in a) return a.parts[a.kind === 'any' ? 'every' : 'some'](part => this.#excludes(part, b))
    return 'parts' in b && this.#excludes(b, a)
  }
}
