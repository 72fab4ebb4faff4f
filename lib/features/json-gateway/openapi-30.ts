import type { JsonSchema } from '../../contract/json-schema/json-schema.js'

/** Rewrites a schema in the older dialect of OpenAPI 3.0, which is what @fastify/swagger writes by default. */
export function toOpenApi30(schema: JsonSchema): JsonSchema {
  const { $ref, examples, contentEncoding, exclusiveMinimum, exclusiveMaximum, ...rest } = schema
  if ($ref !== undefined) return rest.description === undefined ? { $ref } : { ...rest, allOf: [{ $ref }] }
  if (rest.type === 'null') return { type: 'object', nullable: true, enum: [null] } as JsonSchema
  // Its patterns are those of ECMAScript 5, which knows neither properties nor code points.
  if (/\\[pPu]\{|[\u{10000}-\u{10ffff}]/u.test(rest.pattern ?? '')) delete rest.pattern
  for (const key of ['allOf', 'anyOf', 'oneOf'] as const) if (rest[key]) rest[key] = rest[key].map(toOpenApi30)
  if (rest.items !== undefined) rest.items = toOpenApi30(rest.items)
  if (rest.properties !== undefined) {
    rest.properties = Object.fromEntries(Object.entries(rest.properties).map(([key, each]) => [key, toOpenApi30(each)]))
  }
  return {
    ...rest,
    ...(examples && { example: examples[0] }),
    ...(contentEncoding && { format: 'byte' }),
    ...(exclusiveMinimum !== undefined && { minimum: exclusiveMinimum, exclusiveMinimum: true }),
    ...(exclusiveMaximum !== undefined && { maximum: exclusiveMaximum, exclusiveMaximum: true })
  } as JsonSchema
}
