// The functions and prefixes of WCF's XPathMessageContext.
import { ADDRESSING, SOAP, TEMPURI, ULTIMATE_RECEIVER } from '../soap/namespaces.js'
import { XML_NAMESPACE } from '../xml/qname.js'
import type { Axis, Call, Expression, Operator } from './ast.js'

export const WCF_FUNCTIONS_NAMESPACE = 'http://schemas.microsoft.com/serviceModel/2004/05/xpathfunctions'

const S11 = SOAP['1.1'].envelope
const S12 = SOAP['1.2'].envelope

export const PREDEFINED_PREFIXES: Record<string, string> = {
  xml: XML_NAMESPACE,
  s11: S11,
  s12: S12,
  wsa10: ADDRESSING['1.0'].namespace,
  wsaAugust2004: ADDRESSING['2004/08'].namespace,
  sm: WCF_FUNCTIONS_NAMESPACE,
  tempuri: TEMPURI,
  ser: 'http://schemas.microsoft.com/2003/10/Serialization/'
}

const literal = (value: string | number): Expression => ({ kind: 'literal', value })
const call = (name: string, ...args: Expression[]): Expression => ({ kind: 'call', name, args })
const join = (operator: Operator, ...operands: Expression[]): Expression =>
  operands.reduce((left, right) => ({ kind: 'binary', operator, left, right }))
const where = (nodes: Expression, predicate: Expression): Expression => ({
  kind: 'filter',
  nodes,
  predicates: [predicate]
})
const first = (nodes: Expression): Expression => where(nodes, literal(1))
const isAnyOf = (value: Expression, ...texts: string[]): Expression =>
  join('or', ...texts.map(text => join('=', value, literal(text))))

function step(
  from: Expression | 'root' | 'context',
  namespace: string | null,
  localName: string | null,
  axis: Axis = 'child'
): Expression {
  return { kind: 'path', from, steps: [{ axis, test: { kind: 'name', namespace, localName }, predicates: [] }] }
}

const envelopePart = (name: string): Expression =>
  join('|', ...[S11, S12].map(soap => step(step('root', soap, 'Envelope'), soap, name)))
const addressing = (name: string): Expression =>
  join('|', ...Object.values(ADDRESSING).map(({ namespace }) => step(envelopePart('Header'), namespace, name)))
const actorOf = (block: Expression | 'context'): Expression =>
  call('normalize-space', join('|', step(block, S11, 'actor', 'attribute'), step(block, S12, 'role', 'attribute')))
const mustUnderstand = join('|', ...[S11, S12].map(soap => step('context', soap, 'mustUnderstand', 'attribute')))
const firstIs = (blocks: Expression, test: Expression): Expression => call('boolean', where(first(blocks), test))

/** These are shorthand for plain XPath. */
const SHORTHANDS: Record<string, (argument: Expression) => Expression> = {
  'sm:header': () => envelopePart('Header'),
  'sm:body': () => envelopePart('Body'),
  'sm:soap-uri': () => call('namespace-uri', step('root', null, null)),
  'sm:messageId': () => call('normalize-space', addressing('MessageID')),
  'sm:relatesTo': () => addressing('RelatesTo'),
  'sm:replyTo': () => first(addressing('ReplyTo')),
  'sm:from': () => first(addressing('From')),
  'sm:faultTo': () => first(addressing('FaultTo')),
  'sm:actor': blocks => actorOf(first(blocks)),
  'sm:headers-with-actor': actor =>
    where(step(envelopePart('Header'), null, null), join('=', actorOf('context'), call('string', actor))),
  'sm:is-mandatory': blocks => firstIs(blocks, isAnyOf(call('normalize-space', mustUnderstand), '1', 'true')),
  'sm:is-actor-next': blocks => firstIs(blocks, isAnyOf(actorOf('context'), SOAP['1.1'].next, SOAP['1.2'].next)),
  // The ultimate receiver also plays the role "next".
  'sm:is-actor-ultimate-receiver': blocks =>
    firstIs(blocks, isAnyOf(actorOf('context'), '', ULTIMATE_RECEIVER, SOAP['1.1'].next, SOAP['1.2'].next))
}

export function expandWcfCall(expression: Call): Expression {
  return Object.hasOwn(SHORTHANDS, expression.name) ? SHORTHANDS[expression.name](expression.args[0]) : expression
}

/** What an expression can know of a message beyond its XML. */
export interface MessageFacts {
  readonly action: string | null
  readonly to: string | null
}

const DAY = 86_400_000
/** WCF counts time in days since 0001-01-01. */
const toDays = (milliseconds: number): number => milliseconds / DAY + 719_162

function parseDateTime(text: string): number {
  const match = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?))?(Z|[+-]\d\d:\d\d)?$/.exec(text.trim())
  return match === null ? NaN : Date.parse(`${match[1]}T${match[2] ?? '00:00'}${match[3] ?? 'Z'}`)
}

/** Milliseconds in a .NET TimeSpan (`d.hh:mm:ss`, or whole days) or an `xs:duration` without years and months. */
export function parseDuration(text: string): number {
  const match =
    /^(-)?(?:(\d+)\.)?([01]?\d|2[0-3]):([0-5]?\d)(?::([0-5]?\d(?:\.\d+)?))?$/.exec(text.trim()) ??
    /^(-)?(\d+)$/.exec(text.trim()) ??
    /^(-)?P(?=.)(?:(\d+)D)?(?:T(?=.)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?$/.exec(text.trim())
  if (match === null) return NaN
  const [days, hours, minutes, seconds] = [2, 3, 4, 5].map(group => Number(match[group] ?? 0))
  return (match[1] === undefined ? 1000 : -1000) * (((days * 24 + hours) * 60 + minutes) * 60 + seconds)
}

export const WCF_SCALARS: Record<string, (facts: MessageFacts, argument: string) => string | number> = {
  'sm:action': facts => facts.action ?? '',
  'sm:to': facts => facts.to ?? ADDRESSING['1.0'].anonymous,
  'sm:date-time': (_, text) => toDays(parseDateTime(text)),
  'sm:duration': (_, text) => parseDuration(text) / DAY,
  'sm:utc-now': () => toDays(Date.now())
}
