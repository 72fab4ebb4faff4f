// An OpenTelemetry SDK that keeps what it is given in memory.
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics'
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node'
import { context, metrics, propagation, trace } from '@opentelemetry/api'
import { until } from './http.js'

class Reader extends MetricReader {
  async onForceFlush() {}
  async onShutdown() {}
}

/** With `isGlobal`, it is the process's until the test ends. */
export function sdk(t, { isGlobal = true, processors = [] } = {}) {
  const exporter = new InMemorySpanExporter()
  const reader = new Reader()
  const tracerProvider = new NodeTracerProvider({ spanProcessors: [...processors, new SimpleSpanProcessor(exporter)] })
  const meterProvider = new MeterProvider({ readers: [reader] })
  if (isGlobal) {
    tracerProvider.register()
    metrics.setGlobalMeterProvider(meterProvider)
    t.teardown(() => [context, metrics, propagation, trace].forEach(part => part.disable()))
  }
  const all = () => exporter.getFinishedSpans()
  const own = () => all().filter(span => span.attributes['rpc.system'] === 'soap')
  return {
    providers: { tracerProvider, meterProvider },
    all,
    /** The kit's spans in the order that they ended, once there are that many. */
    async spans(count) {
      await until(() => own().length >= count)
      return own()
    },
    /** The labels and the count of each series of a histogram. */
    async series(name) {
      const { scopeMetrics } = (await reader.collect()).resourceMetrics
      const metric = scopeMetrics.flatMap(scope => scope.metrics).find(({ descriptor }) => descriptor.name === name)
      return (metric?.dataPoints ?? []).map(({ attributes, value }) => ({ ...attributes, count: value.count }))
    }
  }
}
