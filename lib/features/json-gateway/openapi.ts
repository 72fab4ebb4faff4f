// Describes a gateway's operations in OpenAPI.
import type { JsonSchema } from '../../contract/json-schema/json-schema.js'
import { JsonSchemas } from '../../contract/json-schema/schemas.js'
import { unionOf, type OperationShape, type Shape } from '../../contract/shapes/shape.js'
import { PROBLEM_SCHEMA, PROBLEM_TYPE } from './problem.js'

const LOCATION = '#/components/schemas/'
const JSON_TYPE = 'application/json'

interface Body {
  description: string
  content?: Record<string, { schema: JsonSchema }>
}

export interface OpenApiOperation {
  operationId: string
  summary: string
  description?: string
  tags: string[]
  requestBody: Required<Body> & { required: true }
  responses: Record<string, Body>
}

/** The operations of one document. `prefix` keeps their names apart from others' there. */
export class Descriptions {
  readonly #schemas: JsonSchemas
  readonly #problem: string

  constructor(
    private readonly tag: string,
    private readonly prefix = '',
    private readonly adapt = (schema: JsonSchema): JsonSchema => schema
  ) {
    this.#schemas = new JsonSchemas(LOCATION, prefix)
    this.#problem = this.#schemas.claim('Problem')
  }

  operation(overloads: OperationShape[]): OpenApiOperation {
    const [{ name, documentation, faults }] = overloads
    const body = (description: string, type: string, schema: JsonSchema): Required<Body> => ({
      description,
      content: { [type]: { schema: this.adapt(schema) } }
    })
    const either = (shapes: Shape[]): JsonSchema => this.#schemas.of(unionOf(shapes))
    const results = overloads.flatMap(({ result }) => result ?? [])
    const problem: JsonSchema = { $ref: LOCATION + this.#problem }
    const args = either(overloads.map(overload => overload.args))
    const data = { ...this.#schemas.of(faults), description: "The fault's detail.", additionalProperties: true }
    const fault: JsonSchema = { allOf: [problem, { type: 'object', properties: { data } }] }
    return {
      operationId: this.prefix + name,
      summary: name,
      description: documentation,
      tags: [this.tag],
      requestBody: { ...body('The arguments.', JSON_TYPE, args), required: true },
      responses: {
        ...(results.length > 0 && { 200: body('The result.', JSON_TYPE, either(results)) }),
        ...(results.length < overloads.length && { 202: { description: 'The backend has accepted the message.' } }),
        400: body('The input is wrong, and nothing was sent to the backend.', PROBLEM_TYPE, problem),
        422: body('The backend refused the request.', PROBLEM_TYPE, fault),
        502: body('The backend failed.', PROBLEM_TYPE, fault),
        default: body('The request was refused, or the backend was unavailable or too slow.', PROBLEM_TYPE, problem)
      }
    }
  }

  /** The components that the operations described since the last call refer to. */
  takeComponents(): Record<string, JsonSchema> {
    const definitions = [...this.#schemas.takeDefinitions(), [this.#problem, PROBLEM_SCHEMA] as const]
    return Object.fromEntries(definitions.map(([name, schema]) => [name, this.adapt(schema)]))
  }
}

/** Returns what writes the document, for the path that a caller finds the gateway at. */
export function documentWriter(title: string, operations: OperationShape[][]): (base: string) => string {
  const descriptions = new Descriptions(title)
  const described = operations.map(overloads => descriptions.operation(overloads))
  const items = described.map(post => [encodeURIComponent(post.summary), JSON.stringify({ post })])
  const components = JSON.stringify({ schemas: descriptions.takeComponents() })
  const info = JSON.stringify({ title, version: '1.0.0' })
  return base => {
    // Braces would make a template of the path.
    const literal = base.replace(/[{}]/g, encodeURIComponent)
    const paths = items.map(([segment, item]) => `${JSON.stringify(`${literal}/${segment}`)}:${item}`)
    return `{"openapi":"3.1.0","info":${info},"paths":{${paths.join()}},"components":${components}}`
  }
}
