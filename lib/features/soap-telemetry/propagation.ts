// Reads and writes trace context with the app's propagator. An app that has set none still gets W3C Trace Context.
import type { Context, SpanContext } from '@opentelemetry/api'
import { headerText, type HttpHeaders } from '../../message/http/headers.js'
import { api } from './instruments.js'

const TRACEPARENT = /^00-([\da-f]{32})-([\da-f]{16})-([\da-f]{2})$/

const hasPropagator = (): boolean => api().propagation.fields().length > 0

function spanIn(context: Context): SpanContext | undefined {
  const { trace } = api()
  const span = trace.getSpanContext(context)
  return span !== undefined && trace.isSpanContextValid(span) ? span : undefined
}

function extract(context: Context, headers: HttpHeaders): Context {
  const { propagation, trace, createTraceState } = api()
  if (hasPropagator()) return propagation.extract(context, headers)
  const [, traceId, spanId, flags] = TRACEPARENT.exec(headerText(headers, 'traceparent') ?? '') ?? []
  if (traceId === undefined) return context
  const traceState = createTraceState(headerText(headers, 'tracestate'))
  return trace.setSpanContext(context, { traceId, spanId, traceFlags: parseInt(flags, 16), traceState, isRemote: true })
}

/**
 * Other instrumentation may have a span for the request already, and then ours is `nested` in it. A span of another
 * trace than the caller's is not that: it was merely active when the server started.
 */
export function parentOf(active: Context, headers: HttpHeaders): { parent: Context; isNested: boolean } {
  const local = spanIn(active)
  const parent = extract(active, headers)
  return local !== undefined && local.isRemote !== true && local.traceId === spanIn(parent)?.traceId
    ? { parent: active, isNested: true }
    : { parent, isNested: false }
}

export function inject(context: Context, headers: HttpHeaders): void {
  const span = spanIn(context)
  if (span === undefined) return
  const added: Record<string, string> = {}
  if (hasPropagator()) api().propagation.inject(context, added)
  else {
    added.traceparent = `00-${span.traceId}-${span.spanId}-0${span.traceFlags & 1}`
    added.tracestate = span.traceState?.serialize() ?? ''
  }
  // A caller's state belongs to the caller's traceparent.
  if (added.traceparent !== undefined) headers.tracestate = undefined
  for (const [name, value] of Object.entries(added)) headers[name.toLowerCase()] = value || undefined
}
