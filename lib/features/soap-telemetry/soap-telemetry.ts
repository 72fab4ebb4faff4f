import type { Attributes, Context } from '@opentelemetry/api'
import { SoapFault, subcodeOf } from '../../message/faults/fault.js'
import { excerpt } from '../../message/faults/refusals.js'
import { onOver } from '../../message/http/response.js'
import { outsideRequests, type CallTracer } from '../../pipeline/call-hooks.js'
import type { Exchange, Logger } from '../../pipeline/exchange.js'
import type { Stage } from '../../pipeline/stage.js'
import { isInstance } from '../../platform/errors/describe.js'
import { checkOptions } from '../../platform/options/check.js'
import { traceAttempt } from './attempts.js'
import { api, Instruments, OTHER, spanName } from './instruments.js'
import { KnownOperations, statedOperation } from './operations.js'
import { telemetryShape, type SoapTelemetryOptions } from './options.js'
import { outcomeOfRequest, type Outcome } from './outcome.js'
import { parentOf } from './propagation.js'

/** Marks the contexts that descend from a request's, with its exchange's token. */
const kRequest = Symbol('fastify-soap-kit.request')

/** Where the request was served, as the app wrote it. */
function placeOf({ stages, route }: Exchange): Attributes {
  const paths = stages.map(({ options }) => (options as { path?: string }).path)
  return { 'soap.path': paths.find(path => path !== undefined), 'soap.route': route }
}

/** With @fastify/otel, the active span is that of a hook, which ends at once. */
function surroundingContext({ request }: Exchange): Context {
  const instrumented = request as { opentelemetry?: () => { context?: Context | null } }
  return instrumented.opentelemetry?.().context ?? api().context.active()
}

/** A fault's reason may quote the message, so a span has only its codes. */
function detailsOf({ response, failure, version }: Exchange): Attributes {
  const fault = isInstance(failure, SoapFault) ? failure : undefined
  const subcode = fault && subcodeOf(fault)
  return {
    'http.response.status_code': response.headersSent ? response.statusCode : undefined,
    'soap.version': version ?? undefined,
    'soap.fault.code': fault?.code,
    'soap.fault.subcode': subcode && excerpt(subcode.localName)
  }
}

export function createSoapTelemetry(options: SoapTelemetryOptions, log: Logger): Stage {
  checkOptions('soapTelemetry', options, telemetryShape)
  const { context, trace, SpanKind } = api()
  const { propagate: propagates = true } = options
  const instruments = new Instruments(options)
  const known = new KnownOperations(options.operations)

  function safely(step: () => void): void {
    try {
      step()
    } catch (err) {
      log.error({ err }, 'soapTelemetry could not record a span or a duration')
    }
  }

  function watch(exchange: Exchange): void {
    const { response } = exchange
    const { parent, isNested } = parentOf(surroundingContext(exchange), exchange.headers)
    // Other requests, such as a health check, get no span of their own, but their calls to backends do.
    const measurement =
      exchange.mayBeXml || exchange.writeRefusal !== undefined
        ? instruments.start('server', spanName(undefined), isNested ? SpanKind.INTERNAL : SpanKind.SERVER, parent)
        : undefined
    const token = {}
    const own = (measurement === undefined ? parent : trace.setSpan(parent, measurement.span)).setValue(kRequest, token)
    const current = (): Context => (context.active().getValue(kRequest) === token ? context.active() : own)
    let endpoint: string | undefined
    let lastOutcome: Outcome | undefined

    exchange.enterTrace = run => context.with(current(), run)
    exchange.traceCall = (attempt, send) => {
      endpoint = attempt.endpoint ?? OTHER
      return traceAttempt(instruments, attempt, send, {
        parent: current(),
        operation: known.ofAttempt(attempt, exchange),
        labels: placeOf(exchange),
        propagates,
        onOutcome: outcome => (lastOutcome = outcome),
        safely
      })
    }
    if (measurement === undefined) return

    let wasSent = false
    response.once('finish', () => (wasSent = true))
    const finish = (): void => {
      const operation = known.ofRequest(exchange)
      measurement.span.updateName(spanName(operation))
      measurement.end({
        labels: { 'rpc.method': operation ?? OTHER, ...placeOf(exchange), 'soap.endpoint': endpoint },
        details: { 'rpc.method': operation ?? statedOperation(exchange.parsed), ...detailsOf(exchange) },
        outcome: outcomeOfRequest(exchange, wasSent, lastOutcome)
      })
    }
    onOver(response, () => safely(finish))
  }

  const traceOutside: CallTracer = (attempt, send) =>
    traceAttempt(instruments, attempt, send, {
      parent: context.active(),
      operation: known.ofAttempt(attempt, undefined),
      labels: {},
      propagates,
      safely
    })
  if (options.outsideRequests !== false) outsideRequests.tracers.push(traceOutside)

  return {
    name: 'soapTelemetry',
    options: {},
    isAmbient: true,
    // Where it is registered twice, the outer one measures.
    begin: exchange => void (exchange.traceCall === undefined && safely(() => watch(exchange))),
    run: () => {},
    close: async () => void (outsideRequests.tracers = outsideRequests.tracers.filter(other => other !== traceOutside))
  }
}
