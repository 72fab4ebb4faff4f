// JSON Schema for the values of simple types.
import { scalarText } from '../../message/xml/markup.js'
import type { Facets } from '../schema/model.js'
import type { ScalarShape, Shape } from '../shapes/shape.js'
import { compact, paragraphs, type JsonSchema } from './json-schema.js'
import { escapeRegExp, translatePattern } from './pattern.js'

const RANGES = new Map([
  ['byte', [-128, 127]],
  ['short', [-32_768, 32_767]],
  ['int', [-(2 ** 31), 2 ** 31 - 1]],
  ['unsignedByte', [0, 255]],
  ['unsignedShort', [0, 65_535]],
  ['unsignedInt', [0, 2 ** 32 - 1]]
])

const INTEGER = '[+-]?[0-9]+'
const YEAR = '-?[0-9]{4,9}'
const TWO = '[0-9]{2}'
const TIME = `${TWO}:${TWO}:${TWO}(\\.[0-9]+)?`
const ZONE = `(Z|[+-]${TWO}:${TWO})?`

/** A pattern and an example. JSON Schema's own formats for times want a zone, which XML Schema's need not have. */
const FORMS = new Map([
  ['decimal', ['[+-]?([0-9]+(\\.[0-9]*)?|\\.[0-9]+)', '1.5']],
  ['dateTime', [`${YEAR}-${TWO}-${TWO}T${TIME}${ZONE}`, '2030-01-31T12:00:00Z']],
  ['date', [`${YEAR}-${TWO}-${TWO}${ZONE}`, '2030-01-31']],
  ['time', [TIME + ZONE, '12:00:00']],
  ['gYear', [YEAR + ZONE, '2030']],
  ['gYearMonth', [`${YEAR}-${TWO}${ZONE}`, '2030-01']],
  ['gMonth', [`--${TWO}${ZONE}`, '--01']],
  ['gMonthDay', [`--${TWO}-${TWO}${ZONE}`, '--01-31']],
  ['gDay', [`---${TWO}${ZONE}`, '---31']],
  ['duration', ['-?P[0-9.YMDTHS]+', 'P1DT2H']]
])

function formOf({ value, builtin }: ScalarShape): string[] | undefined {
  if (value === 'binary') return ['[A-Za-z0-9+/]*={0,2}', 'AQID']
  return value === 'bigint' ? [INTEGER, /^(?:negative|nonPositive)/.test(builtin) ? '-1' : '1'] : FORMS.get(builtin)
}

/** Whether its length facets count the characters of its JSON string. */
const isPlainText = (shape: ScalarShape): boolean =>
  shape.value === 'string' && !formOf(shape) && !/^(?:QName|NOTATION|NMTOKENS|IDREFS|ENTITIES)$/.test(shape.builtin)

const finite = (text: string | undefined): number | undefined =>
  Number.isFinite(Number(text)) ? Number(text) : undefined

/** JSON has no bigint, and no number that is not finite. */
export const jsonScalar = (value: unknown): unknown =>
  typeof value === 'boolean' || Number.isFinite(value) ? value : scalarText(value)

function numberSchema({ builtin, facets }: ScalarShape): JsonSchema {
  const range = RANGES.get(builtin)
  const [exclusiveMinimum, exclusiveMaximum] = [finite(facets.minExclusive), finite(facets.maxExclusive)]
  const minimum = finite(facets.minInclusive) ?? (exclusiveMinimum === undefined ? range?.[0] : undefined)
  const maximum = finite(facets.maxInclusive) ?? (exclusiveMaximum === undefined ? range?.[1] : undefined)
  const bounds = { minimum, maximum, exclusiveMinimum, exclusiveMaximum }
  if (range !== undefined) {
    const least = minimum ?? exclusiveMinimum! + 1
    const most = maximum ?? exclusiveMaximum! - 1
    const examples = [Math.min(Math.max(1, least), most)]
    return compact({ type: 'integer', format: builtin === 'unsignedInt' ? 'int64' : 'int32', ...bounds, examples })
  }
  const number = compact({ type: 'number', format: builtin, ...bounds })
  const special = [
    ...((maximum ?? exclusiveMaximum) === undefined ? ['INF'] : []),
    ...((minimum ?? exclusiveMinimum) === undefined ? ['-INF'] : [])
  ]
  if (special.length === 2) special.push('NaN')
  return special.length === 0 ? number : { anyOf: [number, { type: 'string', enum: special }] }
}

/** All but the contract's patterns, which may take any time to match. */
export function scalarRules(shape: ScalarShape): JsonSchema {
  const { value, builtin, values, facets } = shape
  if (values !== undefined) {
    const listed = values.map(jsonScalar)
    const types = [...new Set(listed.map(each => typeof each))] as Array<'string' | 'number' | 'boolean'>
    return compact({ type: RANGES.has(builtin) ? 'integer' : types.length === 1 ? types[0] : undefined, enum: listed })
  }
  if (value === 'boolean') return { type: 'boolean' }
  if (value === 'number') return numberSchema(shape)
  const [form, example] = formOf(shape) ?? []
  return compact({
    type: 'string',
    contentEncoding: value === 'binary' ? 'base64' : undefined,
    pattern: form && `^${form}$`,
    examples: example === undefined ? [] : [(value !== 'binary' && facets.enumeration?.[0]) || example],
    ...(isPlainText(shape) && { minLength: facets.minLength, maxLength: facets.maxLength })
  })
}

/** What a member of a union takes, as far as a pattern can say. */
function memberSource(member: Shape): string {
  if (member.kind !== 'scalar') return '[^]*'
  return (
    member.values?.map(value => escapeRegExp(scalarText(value)!)).join('|') ??
    sourcesOf(member).at(-1) ??
    (RANGES.has(member.builtin) ? INTEGER : member.value === 'binary' ? undefined : formOf(member)?.[0]) ??
    '[^]*'
  )
}

function sourcesOf({ value, builtin, facets, members }: ScalarShape): string[] {
  // These have other text in XML than in JSON, or several.
  if (value === 'binary' || value === 'boolean' || /^(?:QName|float|double)$/.test(builtin)) return []
  const own = (facets.patterns ?? []).flatMap(pattern => translatePattern(pattern) ?? [])
  const hasPatterned = members.some(member => member.kind === 'scalar' && sourcesOf(member).length > 0)
  return hasPatterned ? [members.map(memberSource).join('|'), ...own] : own
}

/** The contract's patterns in JavaScript's dialect. The value's text must match them all. */
export const patternsOf = (shape: ScalarShape): string[] => sourcesOf(shape).map(source => `^(?:${source})$`)

/** Says in words what the keywords cannot. */
function notesOn(shape: ScalarShape): string | undefined {
  const { value, builtin, facets, members } = shape
  if (shape.values !== undefined) return undefined
  const isStated = (name: string): boolean =>
    name.endsWith('clusive') ? value === 'number' : name.endsWith('Length') && isPlainText(shape)
  const notes = (Object.entries(facets) as Array<[string, Facets[keyof Facets]]>)
    .filter(([name]) => !isStated(name))
    .map(([name, limit]) => `${name.replace('patterns', 'pattern')} \`${[limit].flat().join('`, `')}\``)
  const names = members.map(member => (member.kind === 'scalar' ? `xs:${member.builtin}` : 'a list'))
  const isObvious = value === 'boolean' || value === 'number' || builtin === 'string'
  const type = [...new Set(names)].join(' or ') || (isObvious ? '' : `xs:${builtin}`)
  const form = value === 'binary' ? 'in base64' : builtin === 'QName' ? 'written `{namespace}local`' : ''
  return [type, form, ...notes].filter(Boolean).join(', ')
}

export function scalarSchema(shape: ScalarShape): JsonSchema {
  const rules = scalarRules(shape)
  const patterns = rules.type === 'string' ? patternsOf(shape) : []
  const pattern = rules.pattern ?? patterns.shift()
  return compact({
    description: paragraphs(shape.documentation, notesOn(shape)),
    ...rules,
    pattern,
    allOf: patterns.map(more => ({ pattern: more }))
  })
}
