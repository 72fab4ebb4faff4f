import { isThenable, then, type Awaitable } from '../../platform/awaitable.js'
import { messageOf } from '../../platform/errors/describe.js'
import { headerText } from '../../message/http/headers.js'
import {
  check,
  either,
  func,
  listOf,
  oneOrMore,
  required,
  string,
  text,
  toArray,
  variant,
  type Check
} from '../../platform/options/check.js'
import * as rules from '../../message/option-rules.js'
import type { Exchange } from '../../pipeline/exchange.js'
import type { Message } from '../../message/soap/message.js'
import type { SoapMessage } from '../../message/soap/types.js'
import { nameMatches, parseName } from '../../message/xml/qname.js'
import { compileCondition, type Namespaces } from '../../message/xpath/compile.js'

/** A string is an XPath. Where a list is given, any of it may match. */
export type Filter<Request> =
  | string
  | ((message: SoapMessage, request: Request) => Awaitable<unknown>)
  | { action: string | string[] }
  | { element: string | string[] }
  /** `wsa:To`, or else the request's URL. Scheme, host, port and letter case are ignored. */
  | { address: string }
  | { addressPrefix: string }
  /** The request's path, with or without the prefix that the router is mounted under. */
  | { path: string | string[] }
  | { tenant: string | string[] }
  /** Without `equals`, the header need only be there. */
  | { httpHeader: string; equals?: string }
  | { all: Array<Filter<Request>> }
  | { any: Array<Filter<Request>> }
  | { not: Filter<Request> }

/** One that combines no others. */
export type SimpleFilter<Request> = Exclude<Filter<Request>, { all: unknown } | { any: unknown } | { not: unknown }>

export function simpleFilters<Request>(filter: Filter<Request>): Array<SimpleFilter<Request>> {
  if (typeof filter !== 'object') return [filter]
  if ('all' in filter) return filter.all.flatMap(simpleFilters)
  if ('any' in filter) return filter.any.flatMap(simpleFilters)
  return 'not' in filter ? simpleFilters(filter.not) : [filter]
}

export type Test = (message: Message, exchange: Exchange) => Awaitable<boolean>

const address = check(
  'an absolute URI or a path',
  value => typeof value === 'string' && (value.startsWith('/') || URL.canParse(value))
)
const nested: Check = {
  expected: 'a filter',
  accepts: value => filterRule.accepts(value),
  keys: () => filterRule.keys!(),
  run: (value, path) => filterRule.run!(value, path)
}

export const filterRule: Check = either(
  { ...text, expected: 'an XPath' },
  func,
  variant('action', { action: oneOrMore(string) }),
  variant('element', { element: oneOrMore(rules.name) }),
  variant('address', { address }),
  variant('addressPrefix', { addressPrefix: address }),
  variant('path', { path: oneOrMore(rules.routePath) }),
  variant('tenant', { tenant: oneOrMore(text) }),
  variant('httpHeader', { httpHeader: required(rules.headerName), equals: string }),
  variant('all', { all: listOf(nested) }),
  variant('any', { any: listOf(nested) }),
  variant('not', { not: nested })
)

/** An address as it is compared: its path in lower case, ending in one slash so that a prefix ends at a segment. */
export function comparableAddress(uri: string): string {
  const url = URL.parse(uri.startsWith('/') ? `http://host${uri}` : uri)
  const path = url === null ? uri : url.host === '' ? url.href : url.pathname
  return `${path
    .toLowerCase()
    .split('/')
    .filter(segment => segment !== '')
    .map(segment => `/${segment}`)
    .join('')}/`
}

/** Whether any test gives `decisive`, trying them in order. */
function reaches(tests: Test[], decisive: boolean, message: Message, exchange: Exchange): Awaitable<boolean> {
  for (const [i, test] of tests.entries()) {
    const outcome = test(message, exchange)
    if (isThenable(outcome)) {
      return outcome.then(result => result === decisive || reaches(tests.slice(i + 1), decisive, message, exchange))
    }
    if (outcome === decisive) return true
  }
  return false
}

export function compileFilter(filter: Filter<never>, namespaces: Namespaces | undefined, path: string): Test {
  const compile = (inner: Filter<never>): Test => compileFilter(inner, namespaces, path)
  if (typeof filter === 'function') {
    return (message, exchange) => then(filter(message, exchange.request as never), Boolean)
  }
  if (typeof filter === 'string') {
    try {
      const holds = compileCondition(filter, namespaces)
      return message => holds(message.tree)
    } catch (cause) {
      throw new TypeError(`${path}: ${messageOf(cause)}`, { cause })
    }
  }
  if ('all' in filter || 'any' in filter) {
    const isAny = 'any' in filter
    const tests = (isAny ? filter.any : filter.all).map(compile)
    return (message, exchange) => then(reaches(tests, isAny, message, exchange), reached => reached === isAny)
  }
  if ('not' in filter) {
    const test = compile(filter.not)
    return (message, exchange) => then(test(message, exchange), result => !result)
  }
  if ('action' in filter) {
    const actions = toArray(filter.action)
    return ({ action }) => actions.includes(action ?? '')
  }
  if ('element' in filter) {
    const names = toArray(filter.element).map(parseName)
    return ({ bodyElement }) => names.some(name => nameMatches(name, bodyElement))
  }
  if ('tenant' in filter) {
    const ids = toArray(filter.tenant)
    return (_, { tenant }) => tenant !== null && ids.includes(tenant.id)
  }
  if ('path' in filter) {
    const paths = toArray(filter.path)
    const lowerCased = paths.map(each => each.toLowerCase())
    return (_, { path: asked, prefix, ignoresCase }) => {
      const [wanted, actual] = ignoresCase ? [lowerCased, asked.toLowerCase()] : [paths, asked]
      return wanted.includes(actual) || wanted.includes(actual.slice(prefix.length))
    }
  }
  if ('httpHeader' in filter) {
    const name = filter.httpHeader.toLowerCase()
    return (_, { headers }) =>
      filter.equals === undefined
        ? headerText(headers, name) !== undefined
        : headerText(headers, name) === filter.equals
  }
  const isExact = 'address' in filter
  const wanted = comparableAddress(isExact ? filter.address : filter.addressPrefix)
  return ({ addressing }, exchange) => {
    const actual = comparableAddress(addressing?.to ?? exchange.path)
    return isExact ? actual === wanted : actual.startsWith(wanted)
  }
}
