// A gateway with two embedded backends: open at /orders, and with all five plugins at /partner/orders.
import { randomBytes } from 'node:crypto'
import Fastify from 'fastify'
import { contentRouter, hmacAuth, responseHeaders, signRequest, soapAction, tenantContext } from 'fastify-soap-kit'
import { startBackend } from './backends.js'
import { order, printCurl } from './curl.js'

const routing = {
  path: '/orders',
  namespaces: { o: 'urn:example:orders' },
  endpoints: { main: await startBackend('main', { needsAction: true }), bulk: await startBackend('bulk') },
  routes: [{ when: '//o:Total > 1000', to: 'bulk', backup: ['main'] }, { to: 'main' }]
}
const secret = randomBytes(32)
// A plain signature of the body has no expiry, so the printed command can be repeated. The default, RFC 9421, is safer.
const scheme = { header: 'X-Signature', prefix: 'sha256=', encoding: 'hex' }

const app = Fastify({ logger: { level: 'warn' } })
await app.register(responseHeaders, { cors: { origin: ['https://portal.example'] } })
await app.register(soapAction, { operations: { PlaceOrder: { action: 'urn:example:orders/PlaceOrder' } } })
await app.register(contentRouter, routing)

await app.register(
  async partner => {
    await partner.register(hmacAuth, { scheme, keys: { 'acme-1': { secret, tenant: 'acme' } } })
    await partner.register(tenantContext, { from: [{ soapHeader: '{urn:example:tenancy}TenantID' }] })
    await partner.register(contentRouter, { ...routing, name: 'partner' })
  },
  { prefix: '/partner' }
)

const origin = await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT ?? 3000) })

console.log(`The gateway is listening on ${origin}. The backend "main" refuses a request that has no action.`)
printCurl('No SOAPAction: the gateway fills it in, and "main" answers', `${origin}/orders`, order(20))
printCurl('Routed by XPath: a total above 1000 goes to "bulk"', `${origin}/orders`, order(5000))
const url = `${origin}/partner/orders`
const body = order(20, '<s:Header><TenantID xmlns="urn:example:tenancy">acme</TenantID></s:Header>')
printCurl(
  'Signed, for the tenant acme: change a byte and it is refused',
  url,
  body,
  signRequest({ method: 'POST', url, body }, { secret, scheme })
)
