import type * as OpenTelemetry from '@opentelemetry/api'
import type { Attributes, Context, Histogram, MeterProvider, Span, SpanKind, Tracer } from '@opentelemetry/api'
import { lazyModule } from '../../platform/lazy.js'
import type { SoapTelemetryOptions } from './options.js'
import type { Outcome } from './outcome.js'

export const api = lazyModule<typeof OpenTelemetry>('@opentelemetry/api')

const SCOPE = 'fastify-soap-kit'
/** In seconds. The SDK's default suits milliseconds. */
const BUCKETS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60]
/** OpenTelemetry's word for a value that is not among the known ones. */
export const OTHER = '_OTHER'

type Side = 'server' | 'client'

export interface Ending {
  /** Given to the histogram and the span, so none may be of a caller's choosing. */
  labels: Attributes
  /** Given to the span alone. */
  details: Attributes
  outcome: Outcome
}

export interface Measurement {
  span: Span
  end: (ending: Ending) => void
}

export const spanName = (operation: string | undefined): string => operation ?? 'SOAP'

/** Measures one thing with both a span and a histogram. */
export class Instruments {
  readonly #tracer: Tracer
  #meter: { provider: MeterProvider; histograms: Record<Side, Histogram> } | undefined

  constructor(private readonly options: SoapTelemetryOptions) {
    const { trace } = api()
    this.#tracer = (options.tracerProvider ?? trace).getTracer(SCOPE) as Tracer
  }

  start(side: Side, name: string, kind: SpanKind, parent: Context): Measurement {
    const span = this.#tracer.startSpan(name, { kind, attributes: { 'rpc.system': 'soap' } }, parent)
    const started = performance.now()
    const end = ({ labels, details, outcome }: Ending): void => {
      const all = { 'rpc.system': 'soap', ...defined(labels), 'soap.outcome': outcome }
      span.setAttributes({ ...all, ...defined(details) })
      // What a caller got wrong is no error of the server's.
      if (outcome !== 'ok' && (side === 'client' || (outcome !== 'refused' && outcome !== 'aborted'))) {
        span.setAttribute('error.type', outcome).setStatus({ code: api().SpanStatusCode.ERROR })
      }
      this.#histogram(side).record((performance.now() - started) / 1000, all, api().trace.setSpan(parent, span))
      span.end()
    }
    return { span, end }
  }

  /** Unlike a tracer, a meter that was taken before the SDK started stays dead. */
  #histogram(side: Side): Histogram {
    const provider = (this.options.meterProvider as MeterProvider | undefined) ?? api().metrics.getMeterProvider()
    if (this.#meter?.provider !== provider) {
      const create = (name: string, description: string): Histogram =>
        provider
          .getMeter(SCOPE)
          .createHistogram(name, { description, unit: 's', advice: { explicitBucketBoundaries: BUCKETS } })
      const server = create('soap.server.duration', 'How long requests take to answer')
      const client = create('soap.client.duration', 'How long attempts to call a backend take')
      this.#meter = { provider, histograms: { server, client } }
    }
    return this.#meter.histograms[side]
  }
}

const defined = (attributes: Attributes): Attributes =>
  Object.fromEntries(Object.entries(attributes).filter(([, value]) => value !== undefined))
