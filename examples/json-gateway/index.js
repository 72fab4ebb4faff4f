// JSON in front of a SOAP service, with Swagger UI at /docs.
import swagger from '@fastify/swagger'
import swaggerUi from '@fastify/swagger-ui'
import Fastify from 'fastify'
import { jsonGateway, SoapFault, soapService } from 'fastify-soap-kit'
import { printCurl } from '../gateway/curl.js'

const wsdl = new URL('../typed-client/stock.wsdl', import.meta.url)

// This stands in for the backend.
const IN_STOCK = 10
const backend = Fastify()
await backend.register(soapService, {
  path: '/stock',
  wsdl,
  operations: {
    Reserve({ args: { quantity } }) {
      if (quantity <= IN_STOCK) return { left: IN_STOCK - quantity, reorder: quantity > 5 }
      throw new SoapFault({ code: 'Sender', reason: 'Out of stock', detail: { OutOfStock: { available: IN_STOCK } } })
    }
  }
})
const url = `${await backend.listen({ host: '127.0.0.1', port: 0 })}/stock`

const app = Fastify()
await app.register(swagger, { openapi: { openapi: '3.1.0', info: { title: 'Stock', version: '1.0.0' } } })
await app.register(swaggerUi, { routePrefix: '/docs', validatorUrl: false })
await app.register(jsonGateway, { path: '/api', wsdl, endpoint: { url, headerParts: { Warehouse: 'north' } } })
const origin = await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT ?? 3000) })

console.log(`Swagger UI is at ${origin}/docs, and the gateway's own document at ${origin}/api/openapi.json`)
for (const [comment, args] of [
  ['A result', { sku: 'A1', quantity: 7 }],
  ['A fault, with its detail', { sku: 'A1', quantity: 11 }],
  ['A misspelt member', { sku: 'A1', quantiy: 7 }]
]) {
  printCurl(comment, `${origin}/api/Reserve`, JSON.stringify(args), { 'Content-Type': 'application/json' })
}
