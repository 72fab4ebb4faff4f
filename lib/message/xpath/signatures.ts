import type { Expression, ValueType } from './ast.js'

/** The result, then the parameters: `s` any value, `n` a node-set, `?` optional, `*` repeated. */
const SIGNATURES: Record<string, [ValueType, string]> = {
  last: ['number', ''],
  position: ['number', ''],
  count: ['number', 'n'],
  id: ['nodes', 's'],
  'local-name': ['string', 'n?'],
  'namespace-uri': ['string', 'n?'],
  name: ['string', 'n?'],
  string: ['string', 's?'],
  concat: ['string', 'sss*'],
  'starts-with': ['boolean', 'ss'],
  contains: ['boolean', 'ss'],
  'substring-before': ['string', 'ss'],
  'substring-after': ['string', 'ss'],
  substring: ['string', 'sss?'],
  'string-length': ['number', 's?'],
  'normalize-space': ['string', 's?'],
  translate: ['string', 'sss'],
  boolean: ['boolean', 's'],
  not: ['boolean', 's'],
  true: ['boolean', ''],
  false: ['boolean', ''],
  lang: ['boolean', 's'],
  number: ['number', 's?'],
  sum: ['number', 'n'],
  floor: ['number', 's'],
  ceiling: ['number', 's'],
  round: ['number', 's'],
  'sm:header': ['nodes', ''],
  'sm:body': ['nodes', ''],
  'sm:action': ['string', ''],
  'sm:to': ['string', ''],
  'sm:messageId': ['string', ''],
  'sm:relatesTo': ['nodes', ''],
  'sm:replyTo': ['nodes', ''],
  'sm:from': ['nodes', ''],
  'sm:faultTo': ['nodes', ''],
  'sm:soap-uri': ['string', ''],
  'sm:actor': ['string', 'n'],
  'sm:headers-with-actor': ['nodes', 's'],
  'sm:is-mandatory': ['boolean', 'n'],
  'sm:is-actor-next': ['boolean', 'n'],
  'sm:is-actor-ultimate-receiver': ['boolean', 'n'],
  'sm:date-time': ['number', 's'],
  'sm:duration': ['number', 's'],
  'sm:utc-now': ['number', '']
}

/** With no variables, every expression's type is known before it runs. */
export function typeOf(expression: Expression): ValueType {
  switch (expression.kind) {
    case 'literal':
      return typeof expression.value === 'string' ? 'string' : 'number'
    case 'negate':
      return 'number'
    case 'path':
    case 'filter':
      return 'nodes'
    case 'call':
      return SIGNATURES[expression.name][0]
    case 'binary':
      return expression.operator === '|'
        ? 'nodes'
        : /^(?:[-+*]|div|mod)$/.test(expression.operator)
          ? 'number'
          : 'boolean'
  }
}

/** Says what is wrong with a call, if anything is. */
export function callProblem(name: string, args: Expression[]): string | undefined {
  if (!Object.hasOwn(SIGNATURES, name)) return `unknown function ${name}()`
  const given = args.map(arg => (typeOf(arg) === 'nodes' ? 'n' : 's')).join('')
  const accepted = new RegExp(`^${SIGNATURES[name][1].replaceAll('s', '.')}$`)
  return accepted.test(given) ? undefined : `wrong number or type of arguments to ${name}()`
}
