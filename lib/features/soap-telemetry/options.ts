// OpenTelemetry's own types stay out of these, so that an app without the package still compiles.
import { boolean, check, listOf, text, type Check, type Shape } from '../../platform/options/check.js'

export interface SoapTelemetryOptions {
  /** Names that may be labels although no contract has them, as for a router without a WSDL. */
  operations?: string[]
  /** Send `traceparent` to backends. Default `true`. */
  propagate?: boolean
  /** Also cover the calls of this process that belong to no request. Default `true`. */
  outsideRequests?: boolean
  /** Default: the global one. */
  tracerProvider?: { getTracer: (name: string) => object }
  /** Default: the global one. */
  meterProvider?: { getMeter: (name: string) => object }
}

const provider = (kind: string): Check =>
  check(`a ${kind}Provider`, value => typeof (value as Record<string, unknown> | null)?.[`get${kind}`] === 'function')

export const telemetryShape: Shape = {
  operations: listOf(text),
  propagate: boolean,
  outsideRequests: boolean,
  tracerProvider: provider('Tracer'),
  meterProvider: provider('Meter')
}
