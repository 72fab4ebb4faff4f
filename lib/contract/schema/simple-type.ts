// Makes simple types: the built-in ones, and those that a schema derives from them.
import { XSD } from '../../message/soap/namespaces.js'
import { interned } from '../../message/xml/qname.js'
import type { Component } from './component.js'
import type { Facets, SimpleType } from './model.js'

export const ANY_SIMPLE: SimpleType = {
  kind: 'simple',
  name: { namespace: XSD, localName: 'anySimpleType' },
  base: undefined,
  builtin: 'anySimpleType',
  item: undefined,
  union: undefined,
  whiteSpace: 'preserve',
  facets: undefined,
  documentation: undefined
}

const TOKENS = 'token language Name NCName ID IDREF IDREFS ENTITY ENTITIES NMTOKEN NMTOKENS anyURI NOTATION'
const OTHERS =
  'boolean byte short int long unsignedByte unsignedShort unsignedInt unsignedLong integer nonNegativeInteger ' +
  'positiveInteger nonPositiveInteger negativeInteger decimal float double dateTime date time gYear gYearMonth ' +
  'gMonth gMonthDay gDay duration hexBinary base64Binary QName'

function builtIn(localName: string, whiteSpace: SimpleType['whiteSpace']): SimpleType {
  const builtin = interned(localName)
  return { ...ANY_SIMPLE, name: { namespace: XSD, localName }, base: ANY_SIMPLE, builtin, whiteSpace }
}

const BUILT_IN = new Map(
  [
    ANY_SIMPLE,
    builtIn('string', 'preserve'),
    builtIn('normalizedString', 'replace'),
    ...`${TOKENS} ${OTHERS}`.split(' ').map(name => builtIn(name, 'collapse'))
  ].map(type => [type.builtin, type])
)

/** A name that XML Schema 1.0 lacks, such as the `timeInstant` of its drafts, is read as text. */
export const builtInType = (name: string): SimpleType =>
  BUILT_IN.get(name === 'base64' ? 'base64Binary' : name) ?? builtIn(name, 'preserve')

export const STRING = builtInType('string')

export const derive = (base: SimpleType, rest: Partial<SimpleType>): SimpleType => ({
  ...base,
  name: undefined,
  base,
  documentation: undefined,
  ...rest
})

export const listOf = (item: SimpleType): SimpleType => derive(STRING, { item, whiteSpace: 'collapse' })
export const unionOf = (union: SimpleType[]): SimpleType => derive(STRING, { union })

export const holdsNames = (type: SimpleType): boolean =>
  type.builtin === 'QName' ||
  (type.item !== undefined && holdsNames(type.item)) ||
  type.union?.some(holdsNames) === true

const BOUNDS = ['minInclusive', 'minExclusive', 'maxInclusive', 'maxExclusive'] as const
const COUNTS = ['minLength', 'maxLength', 'totalDigits', 'fractionDigits'] as const

function literal(type: SimpleType, component: Component, attribute: string): string {
  const text = component.rawAttribute(attribute) ?? ''
  return holdsNames(type) && type.item === undefined ? (component.resolveText(text) ?? text) : text
}

export function restrict(base: SimpleType, restriction: Component): SimpleType {
  const facets: Facets = {}
  const patterns: string[] = []
  let { whiteSpace } = base
  for (const facet of restriction.children('enumeration', 'pattern', 'whiteSpace', 'length', ...BOUNDS, ...COUNTS)) {
    const { kind } = facet
    const value = facet.attribute('value') ?? ''
    if (kind === 'enumeration') (facets.enumeration ??= []).push(literal(base, facet, 'value'))
    else if (kind === 'pattern') patterns.push(facet.rawAttribute('value') ?? '')
    else if (kind === 'whiteSpace') whiteSpace = value === 'replace' || value === 'collapse' ? value : whiteSpace
    else if (kind === 'length') facets.minLength = facets.maxLength = Number(value)
    else if (kind.endsWith('clusive')) facets[kind as (typeof BOUNDS)[number]] = value
    else facets[kind as (typeof COUNTS)[number]] = Number(value)
  }
  if (patterns.length > 0) facets.patterns = [...(base.facets?.patterns ?? []), patterns.join('|')]
  return derive(base, {
    whiteSpace,
    facets: Object.keys(facets).length === 0 ? base.facets : { ...base.facets, ...facets }
  })
}

/** A `fixed` value is an enumeration of one. */
export function withFixed(type: SimpleType, declaration: Component): SimpleType {
  return declaration.attribute('fixed') === undefined
    ? type
    : derive(type, { facets: { ...type.facets, enumeration: [literal(type, declaration, 'fixed')] } })
}
