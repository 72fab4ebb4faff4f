// @ts-check
// Calls a service by its WSDL. The types were written by: npx fastify-soap-kit types stock.wsdl --out stock.d.mts
import Fastify from 'fastify'
import { soapClient, SoapFault, soapService } from 'fastify-soap-kit'

/** @import { Contract } from './stock.mjs' */

const wsdl = new URL('stock.wsdl', import.meta.url)

// This stands in for the backend.
let left = 10
const backend = Fastify()
await backend.register(soapService, {
  path: '/stock',
  wsdl,
  operations: {
    Reserve({ args }) {
      if (args.quantity > left) {
        throw new SoapFault({ code: 'Sender', reason: 'Out of stock', detail: { OutOfStock: { available: left } } })
      }
      left -= args.quantity
      return { left, reorder: left < 5 }
    }
  }
})
const origin = await backend.listen({ host: '127.0.0.1', port: 0 })

/** @type {import('fastify-soap-kit').SoapClient<Contract>} */
const stock = await soapClient({ wsdl, url: `${origin}/stock`, headerParts: { Warehouse: 'north' } })

for (const quantity of [7, 7, 0.5]) {
  try {
    console.log(`Reserve ${quantity}:`, await stock.call('Reserve', { sku: 'A1', quantity }))
  } catch (error) {
    console.log(`Reserve ${quantity}:`, error instanceof SoapFault ? error.data : String(error))
  }
}

await stock.close()
await backend.close()
