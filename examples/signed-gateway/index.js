// A gateway that takes signed and encrypted requests for a backend that knows nothing of WS-Security, and a partner
// who calls it. It needs the openssl command, to make throwaway certificates.
import Fastify from 'fastify'
import { contentRouter, soapEndpoint, wsSecurity, xml } from 'fastify-soap-kit'
import { startBackend } from '../gateway/backends.js'
import { order, printCurl } from '../gateway/curl.js'
import { makeCertificates } from './certificates.js'

const { ca, gateway, partner } = makeCertificates()

const app = Fastify({ logger: { level: 'warn' } })
await app.register(wsSecurity, { trust: ca.cert, identity: gateway, encryption: 'optional' })
app.addHook('preHandler', async request => console.log(`The gateway has a request from ${request.principal.name}.`))
await app.register(contentRouter, {
  path: '/orders',
  namespaces: { o: 'urn:example:orders' },
  endpoints: { main: await startBackend('main'), bulk: await startBackend('bulk') },
  // The filter reads the decrypted message.
  routes: [{ when: '//o:Total > 1000', to: 'bulk' }, { to: 'main' }]
})
const url = `${await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT ?? 3000) })}/orders`
console.log(`The gateway is listening on ${url}.`)

const orders = soapEndpoint({
  url,
  security: { identity: partner, certificates: gateway.cert, encryptTo: gateway.cert }
})
const reply = await orders.call(xml`<PlaceOrder xmlns="urn:example:orders"><Total>5000</Total></PlaceOrder>`)
console.log(`The partner has verified and decrypted the reply: the order went to "${reply.args.HandledBy}".`)

printCurl('Without a signature, the request is refused, and the log says why', url, order(20))
