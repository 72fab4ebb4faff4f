// Checks the facets that narrow a value's range or size. Patterns are left to schemaValidation.
import { isNcName } from '../../message/xml/qname.js'
import type { Facets, SimpleType } from './model.js'
import { digitsOf, tokensOf } from './simple-values.js'

const isNameToken = (text: string): boolean => text !== '' && isNcName(`_${text.replaceAll(':', '')}`)
const each = (test: (token: string) => boolean) => (text: string) => text !== '' && tokensOf(text).every(test)

/** The built-in types that XML Schema derives from `token` by a pattern. */
const NAME_TYPES = new Map<string, (text: string) => boolean>([
  ['language', text => /^[A-Za-z]{1,8}(?:-[A-Za-z\d]{1,8})*$/.test(text)],
  ['Name', text => isNcName(text.replaceAll(':', '_'))],
  ['NMTOKEN', isNameToken],
  ['NMTOKENS', each(isNameToken)],
  ...['NCName', 'ID', 'IDREF', 'ENTITY'].map(name => [name, isNcName] as const),
  ...['IDREFS', 'ENTITIES'].map(name => [name, each(isNcName)] as const)
])

function rangeProblem(facets: Facets, value: number | bigint): string | undefined {
  const bound = (text: string | undefined): number | bigint =>
    typeof value === 'bigint' && /^[+-]?\d+$/.test(text ?? '') ? BigInt(text!) : Number(text)
  if (value < bound(facets.minInclusive)) return `must be at least ${facets.minInclusive}`
  if (value > bound(facets.maxInclusive)) return `must be at most ${facets.maxInclusive}`
  if (value <= bound(facets.minExclusive)) return `must be above ${facets.minExclusive}`
  if (value >= bound(facets.maxExclusive)) return `must be below ${facets.maxExclusive}`
  return undefined
}

function digitsProblem(
  { totalDigits = Infinity, fractionDigits = Infinity }: Facets,
  text: string
): string | undefined {
  const { whole, fraction } = digitsOf(text)
  if (fraction.length > fractionDigits) return `must have at most ${fractionDigits} digits after the point`
  return whole.length + fraction.length > totalDigits ? `must have at most ${totalDigits} digits` : undefined
}

function lengthProblem(
  { minLength = 0, maxLength = Infinity }: Facets,
  value: string | ArrayLike<unknown>
): string | undefined {
  const pairs = typeof value === 'string' ? (value.match(/[\uD800-\uDBFF]/g)?.length ?? 0) : 0
  if (value.length - pairs < minLength) return `must have a length of at least ${minLength}`
  return value.length - pairs > maxLength ? `must have a length of at most ${maxLength}` : undefined
}

/** What is wrong with a parsed value, if anything is. */
export function facetProblem({ builtin, facets }: SimpleType, value: unknown): string | undefined {
  if (NAME_TYPES.get(builtin)?.(value as string) === false) return `is not a valid xs:${builtin}`
  if (facets === undefined || typeof value === 'boolean' || builtin === 'QName') return undefined
  if (builtin === 'decimal') return rangeProblem(facets, Number(value)) ?? digitsProblem(facets, value as string)
  if (typeof value === 'number' || typeof value === 'bigint') {
    return rangeProblem(facets, value) ?? digitsProblem(facets, String(value))
  }
  return lengthProblem(
    facets,
    /^(?:NMTOKENS|IDREFS|ENTITIES)$/.test(builtin) ? tokensOf(value as string) : (value as string)
  )
}
