// Each contender makes a server. It imports only what it uses, so that its memory is its own.
import { readFileSync } from 'node:fs'
import http from 'node:http'
import { checksum, envelope, KEY, NAMESPACES, ORIGIN } from './workload.js'

const wsdl = readFileSync(new URL('orders.wsdl', import.meta.url), 'utf8')
const load = async name => (await import(name)).default
const kit = () => import('fastify-soap-kit')

const onFastify = build => async setting => {
  const app = (await load('fastify'))()
  await build(app, setting)
  await app.ready()
  return app.server
}

async function blindProxy(app, { backend }) {
  await app.register(await load('@fastify/http-proxy'), {
    upstream: backend,
    prefix: '/orders',
    rewritePrefix: '/bulk'
  })
}

const BY_TOTAL = [{ when: '//o:Total > 1000', to: 'bulk' }, { to: 'main' }]
const byRegion = count =>
  Array.from({ length: count }, (_, i) => ({
    when: `//o:Region = "r${100 - count + i}"`,
    to: i === count - 1 ? 'bulk' : 'main'
  }))

const router =
  routes =>
  async (app, { backend, namespaces }) => {
    await app.register((await kit()).contentRouter, {
      path: '/orders',
      namespaces,
      endpoints: { bulk: `${backend}/bulk`, main: `${backend}/main` },
      routes
    })
  }

const service = async app => {
  await app.register((await kit()).soapService, {
    path: '/orders',
    wsdl,
    operations: { PlaceOrder: ({ args }) => ({ Checksum: checksum(args) }) }
  })
}

const forwarded = ({ body }) => `>/bulk ${body.length}<`
const served = message => `Checksum>${message.checksum}<`

/** `expects` is text that a right reply to a message has. */
export const CONTENDERS = {
  // Not a Node server: launch.js starts it.
  nginx: { expects: forwarded },
  'http-proxy': { expects: forwarded, create: onFastify(blindProxy) },
  // By default glibc gives freed memory back to the kernel, and the proxy then faults it in again for the next bodies.
  'http-proxy, heap kept': {
    expects: forwarded,
    create: onFastify(blindProxy),
    env: { MALLOC_TRIM_THRESHOLD_: String(2 ** 30), MALLOC_MMAP_THRESHOLD_: String(2 ** 24) }
  },
  // It ignores the signatures, but gets the same requests at the same pace as "all five".
  'http-proxy, signed load': { expects: forwarded, isSigned: true, create: onFastify(blindProxy) },

  'xmldom + xpath': {
    expects: forwarded,
    create: onFastify(async (app, { backend, namespaces }) => {
      const { DOMParser } = await import('@xmldom/xmldom')
      const isLarge = (await load('xpath')).parse(BY_TOTAL[0].when)
      await app.register(await load('@fastify/reply-from'), { base: backend })
      app.addContentTypeParser('text/xml', { parseAs: 'buffer' }, (_request, body, done) => done(null, body))
      app.post('/orders', ({ body, headers }, reply) => {
        const node = new DOMParser().parseFromString(body.toString(), 'text/xml')
        reply.from(isLarge.evaluateBoolean({ node, namespaces }) ? '/bulk' : '/main', {
          body,
          contentType: headers['content-type']
        })
      })
    })
  },

  router: { expects: forwarded, create: onFastify(router(BY_TOTAL)) },
  'router, 1 route': { expects: forwarded, create: onFastify(router(byRegion(1))) },
  'router, 100 routes': { expects: forwarded, create: onFastify(router(byRegion(100))) },

  'all five': {
    expects: forwarded,
    isSigned: true,
    create: onFastify(async (app, setting) => {
      const { responseHeaders, hmacAuth, tenantContext, soapAction } = await kit()
      await app.register(responseHeaders, { cors: { origin: [ORIGIN] } })
      await app.register(hmacAuth, { keys: { [KEY.keyId]: { secret: KEY.secret, tenant: 'acme' } } })
      await app.register(tenantContext, { from: [{ soapHeader: '{urn:example:tenancy}TenantID' }] })
      await app.register(soapAction, { wsdl })
      await router(BY_TOTAL)(app, setting)
    })
  },

  'node-soap': {
    expects: served,
    async create() {
      const { listen } = await import('soap')
      const server = http.createServer()
      await new Promise(resolve =>
        listen(
          server,
          '/orders',
          { Orders: { Orders: { PlaceOrder: args => ({ Checksum: checksum(args) }) } } },
          wsdl,
          resolve
        )
      )
      return server
    }
  },

  service: { expects: served, create: onFastify(service) }
}

/** Reads each request whole, and says where it arrived and how long it was. */
export function createBackend() {
  return http.createServer({ keepAliveTimeout: 600_000 }, (request, response) => {
    let length = 0
    request
      .on('data', chunk => {
        length += chunk.length
      })
      .on('end', () => {
        response
          .setHeader('content-type', 'text/xml; charset=utf-8')
          .end(envelope(`<Accepted xmlns="${NAMESPACES.o}">${request.url} ${length}</Accepted>`))
      })
  })
}
