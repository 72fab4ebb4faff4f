/** The keywords of JSON Schema 2020-12 that the kit writes. */
export interface JsonSchema {
  $ref?: string
  description?: string
  type?: 'object' | 'array' | 'string' | 'number' | 'integer' | 'boolean' | 'null'
  enum?: unknown[]
  examples?: unknown[]
  format?: string
  contentEncoding?: 'base64'
  pattern?: string
  minLength?: number
  maxLength?: number
  minimum?: number
  maximum?: number
  exclusiveMinimum?: number
  exclusiveMaximum?: number
  items?: JsonSchema
  minItems?: number
  maxItems?: number
  properties?: Record<string, JsonSchema>
  additionalProperties?: boolean | JsonSchema
  required?: string[]
  allOf?: JsonSchema[]
  anyOf?: JsonSchema[]
  oneOf?: JsonSchema[]
  not?: JsonSchema
}

/** Leaves out the keywords that have no value, or an empty list. */
export const compact = (schema: JsonSchema): JsonSchema =>
  Object.fromEntries(
    Object.entries(schema).filter(([, value]) => value !== undefined && !(Array.isArray(value) && value.length === 0))
  )

export const paragraphs = (...texts: Array<string | undefined>): string | undefined =>
  [...new Set(texts)].filter(Boolean).join('\n\n') || undefined
