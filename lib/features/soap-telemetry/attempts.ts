// A span for each attempt to call a backend.
import { errorMonitor } from 'node:events'
import type { Attributes, Context } from '@opentelemetry/api'
import type { Attempt, AttemptResult } from '../../pipeline/call-hooks.js'
import { isInstance } from '../../platform/errors/describe.js'
import { EndpointError } from '../../platform/errors/endpoint-error.js'
import { withoutTracing } from '../../platform/internals/opentelemetry.js'
import { api, OTHER, spanName, type Instruments } from './instruments.js'
import { statedOperation } from './operations.js'
import { outcomeOfError, outcomeOfReply, type Outcome } from './outcome.js'
import { inject } from './propagation.js'

/** What an attempt takes from the request that it is made for, and gives back. */
export interface Setting {
  parent: Context
  operation: string | undefined
  labels: Attributes
  propagates: boolean
  onOutcome?: (outcome: Outcome) => void
  /** Runs a step whose failure must not be the call's. */
  safely: (step: () => void) => void
}

function begin(
  instruments: Instruments,
  { endpoint = OTHER, url, message, headers }: Attempt,
  { parent, operation, labels, propagates }: Setting
): (outcome: Outcome, details: Attributes) => void {
  const { SpanKind, trace } = api()
  const { span, end } = instruments.start('client', spanName(operation), SpanKind.CLIENT, parent)
  if (propagates) inject(trace.setSpan(parent, span), headers)
  const known = {
    'rpc.method': operation ?? statedOperation(message),
    'server.address': url.hostname.replace(/^\[|\]$/g, ''),
    'server.port': Number(url.port || (url.protocol === 'https:' ? 443 : 80))
  }
  return (outcome, details) =>
    end({
      labels: { ...labels, 'rpc.method': operation ?? OTHER, 'soap.endpoint': endpoint },
      details: { ...known, ...details },
      outcome
    })
}

export async function traceAttempt<Result extends AttemptResult>(
  instruments: Instruments,
  attempt: Attempt,
  send: () => Promise<Result>,
  setting: Setting
): Promise<Result> {
  const { safely, onOutcome } = setting
  let end: ReturnType<typeof begin> | undefined
  safely(() => (end = begin(instruments, attempt, setting)))

  let result: Result
  try {
    // Instrumentation of the HTTP client would add a second traceparent, after the call has been signed.
    result = await withoutTracing(api(), send)
  } catch (error) {
    const outcome = outcomeOfError(error)
    onOutcome?.(outcome)
    safely(() => end?.(outcome, { 'soap.error.code': isInstance(error, EndpointError) ? error.code : undefined }))
    throw error
  }

  const { status, body } = result.http
  const outcome = outcomeOfReply(result)
  onOutcome?.(outcome)
  const finish = (final: Outcome): void => safely(() => end?.(final, { 'http.response.status_code': status }))
  if (Buffer.isBuffer(body) || body.closed) finish(outcome)
  else {
    const cutShort = (): Outcome => (isInstance(body.errored, EndpointError) ? outcomeOfError(body.errored) : 'aborted')
    body.once(errorMonitor, () => onOutcome?.(cutShort()))
    body.once('close', () => finish(body.readableEnded ? outcome : cutShort()))
  }
  return result
}
