// A gateway whose durations Prometheus can scrape. To collect traces too, register a tracer provider as well.
import { metrics } from '@opentelemetry/api'
import { PrometheusExporter } from '@opentelemetry/exporter-prometheus'
import { MeterProvider } from '@opentelemetry/sdk-metrics'
import Fastify from 'fastify'
import { contentRouter, soapTelemetry } from 'fastify-soap-kit'
import { startBackend } from '../gateway/backends.js'
import { order, printCurl } from '../gateway/curl.js'

const prometheus = new PrometheusExporter({ preventServerStart: true })
metrics.setGlobalMeterProvider(new MeterProvider({ readers: [prometheus] }))

const app = Fastify({ logger: { level: 'warn' } })
// This router has no WSDL, so the operations that may be labels are listed.
await app.register(soapTelemetry, { operations: ['PlaceOrder'] })
await app.register(contentRouter, {
  path: '/orders',
  namespaces: { o: 'urn:example:orders' },
  endpoints: { main: await startBackend('main'), bulk: await startBackend('bulk') },
  routes: [
    { name: 'large', when: '//o:Total > 1000', to: 'bulk' },
    { name: 'usual', to: 'main' }
  ]
})
app.get('/metrics', (request, reply) => {
  reply.hijack()
  prometheus.getMetricsRequestHandler(request.raw, reply.raw)
})
const url = await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT ?? 3000) })

printCurl('Place an order', `${url}/orders`, order(5000))
console.log(`\n# See what Prometheus scrapes\ncurl -s ${url}/metrics`)
