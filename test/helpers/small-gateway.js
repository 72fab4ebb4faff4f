// A gateway with every plugin, for a process with a small heap. It reports its usage when asked.
import Fastify from 'fastify'
import * as kit from 'fastify-soap-kit'
import { HOST } from './http.js'
import { calculator, CALCULATOR_WSDL } from './soap.js'

const endpoints = JSON.parse(process.argv[2])
const app = Fastify()
let release
const released = new Promise(resolve => (release = resolve))
app.get('/release', () => release() ?? 'released')
await app.register(kit.responseHeaders, { cors: {} })
await app.register(kit.messageLog, { sink() {} })
await app.register(kit.soapAction)
await app.register(kit.tenantContext, {
  from: { httpHeader: 'x-tenant' },
  required: false,
  resolve: id => ({ id }),
  dispose() {},
  cache: { max: 20 }
})
await app.register(kit.soapService, { path: '/untyped', operations: calculator })
await app.register(kit.soapService, { path: '/typed', wsdl: CALCULATOR_WSDL, operations: calculator })
await app.register(kit.soapService, {
  path: '/dom',
  operations: { Echo: ({ message }) => ({ text: message.document().documentElement.localName }) }
})
await app.register(kit.soapService, {
  path: '/slow-dom',
  operations: {
    async Echo({ message }) {
      const document = message.document()
      await released
      return { text: document === message.document() }
    }
  }
})
await app.register(kit.contentRouter, {
  path: '/text',
  endpoints,
  routes: [{ when: '//*/text() = "x"', to: 'live' }]
})
await app.register(kit.contentRouter, {
  path: '/router',
  endpoints,
  cooldown: 20,
  routes: Object.keys(endpoints).map(name => ({
    when: { httpHeader: 'x-to', equals: name },
    to: name,
    backup: ['live']
  }))
})
process.send(await app.listen({ host: HOST, port: 0 }))

process
  .on('message', () => {
    globalThis.gc()
    globalThis.gc()
    const { heapUsed, arrayBuffers } = process.memoryUsage()
    const sockets = process.report.getReport().libuv.filter(handle => handle.type === 'tcp').length
    process.send({ megabytes: (heapUsed + arrayBuffers) / 2 ** 20, sockets })
  })
  .on('disconnect', () => process.exit())
