// The gateway as Express middleware, beside a JSON route of the app's own.
import express from 'express'
import { contentRouter, currentTenant, responseHeaders, soapAction, tenantContext } from 'fastify-soap-kit/express'
import { startBackend } from '../gateway/backends.js'
import { order, printCurl } from '../gateway/curl.js'

const router = contentRouter({
  path: '/orders',
  namespaces: { o: 'urn:example:orders' },
  endpoints: { main: await startBackend('main', { needsAction: true }), bulk: await startBackend('bulk') },
  routes: [{ when: '//o:Total > 1000', to: 'bulk', backup: ['main'] }, { to: 'main' }]
})

const app = express()
app.use(responseHeaders({ cors: { origin: ['https://portal.example'] } }))
app.use(soapAction())
app.use(tenantContext({ from: [{ httpHeader: 'X-Tenant' }] }))
app.use(router)
// Body parsers come after the kit.
app.post('/notes', express.json(), (request, response) =>
  response.json({ tenant: currentTenant().id, note: request.body })
)

const server = app.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', () => {
  const origin = `http://127.0.0.1:${server.address().port}`
  printCurl('Routed to "bulk"', `${origin}/orders`, order(5000), { 'X-Tenant': 'acme' })
  printCurl("The app's own route", `${origin}/notes`, '{"text":"hello"}', {
    'Content-Type': 'application/json',
    'X-Tenant': 'acme'
  })
})
server.on('close', router.close)
