// The SDK starts no span and writes no header in a context that has this key. The API does not export it.
import type * as OpenTelemetry from '@opentelemetry/api'

const SUPPRESS_TRACING = 'OpenTelemetry SDK Context Key SUPPRESS_TRACING'

export function withoutTracing<T>({ context, createContextKey, ROOT_CONTEXT }: typeof OpenTelemetry, run: () => T): T {
  return context.with(ROOT_CONTEXT.setValue(createContextKey(SUPPRESS_TRACING), true), run)
}
