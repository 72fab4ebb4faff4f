// Runs the routing table of a WCF RoutingService's web.config.
import Fastify from 'fastify'
import { contentRouter, routingFromWcfConfig } from 'fastify-soap-kit'
import { startBackend } from '../gateway/backends.js'
import { order, printCurl } from '../gateway/curl.js'

const app = Fastify({ logger: { level: 'warn' } })
await app.register(
  contentRouter,
  routingFromWcfConfig(new URL('web.config', import.meta.url), {
    path: '/router',
    // Stand-ins take the place of the addresses in the file.
    endpoints: { main: { url: await startBackend('main') }, bulk: { url: await startBackend('bulk') } }
  })
)

const origin = await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT ?? 3000) })
printCurl('A small order goes to "main"', `${origin}/router`, order(20))
printCurl('A large one goes to "bulk", as SOAP 1.2 with WS-Addressing', `${origin}/router`, order(5000), {
  SOAPAction: 'urn:example:orders/PlaceOrder'
})
