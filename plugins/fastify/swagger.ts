// Shows a gateway's routes in @fastify/swagger. The routes have no `schema`, since the app's validator may coerce and
// drop members, its serializer drops them too, and both would compile the whole contract at start-up.
import type { JsonGateway } from '../../lib/features/json-gateway/gateway.js'
import { toOpenApi30 } from '../../lib/features/json-gateway/openapi-30.js'
import { Descriptions } from '../../lib/features/json-gateway/openapi.js'

interface OpenApiObject {
  openapi: string
  components: { schemas: object }
}

type Transform = (route: { url: string; schema?: object; openapiObject?: OpenApiObject }) => {
  url: string
  schema: object
}

/** `path` tells this gateway's names from those of the app and of other gateways. */
export function swaggerTransforms(gateway: JsonGateway, path: string): (operation: string) => Transform {
  const prefix = (path.match(/[\w-]+/g) ?? ['gateway']).map(word => `${word}.`).join('')
  const byDocument = new WeakMap<OpenApiObject, Descriptions>()

  return operation =>
    ({ url, schema, openapiObject }) => {
      // Swagger 2 cannot describe alternatives, so it gets the route alone.
      if (openapiObject === undefined) {
        return { url, schema: { summary: operation, tags: [gateway.title], body: { type: 'object' }, ...schema } }
      }
      let descriptions = byDocument.get(openapiObject)
      if (descriptions === undefined) {
        const adapt = openapiObject.openapi.startsWith('3.0') ? toOpenApi30 : undefined
        byDocument.set(openapiObject, (descriptions = new Descriptions(gateway.title, prefix, adapt)))
      }
      const { requestBody, responses, ...about } = descriptions.operation(gateway.shapesOf(operation))
      Object.assign(openapiObject.components.schemas, descriptions.takeComponents())
      const response = { ...responses, ...(responses[202] && { 202: { ...responses[202], type: 'null' } }) }
      return { url, schema: { ...about, body: { content: requestBody.content }, response, ...schema } }
    }
}
