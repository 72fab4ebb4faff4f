// Turns what went wrong into what the caller sees.
import { SoapFault, subcodeOf } from '../message/faults/fault.js'
import { internalError, refusal, toHttpError } from '../message/faults/refusals.js'
import { DeadlineError } from '../platform/deadline.js'
import { isInstance } from '../platform/errors/describe.js'
import { EndpointError } from '../platform/errors/endpoint-error.js'
import { headerText } from '../message/http/headers.js'
import { inflate } from '../message/http/inflate.js'
import { lingerAfterRefusal } from '../platform/internals/linger.js'
import { parseMediaType } from '../message/http/media-type.js'
import type { HttpReply } from '../message/http/reply.js'
import { writeFaultReply } from '../message/soap/fault-reply.js'
import { SOAP, type SoapVersion } from '../message/soap/namespaces.js'
import { decodeLoosely } from '../message/xml/charset.js'
import type { Exchange } from './exchange.js'
import { SetupError } from './setup-error.js'

/** The start of the body as text, without parsing it or inflating more than a little. */
function glance({ wire, headers }: Exchange): string {
  if (wire === undefined) return ''
  try {
    const encoding = headerText(headers, 'content-encoding')
    return decodeLoosely(
      inflate(wire.subarray(0, encoding === undefined ? 8192 : 512), encoding, 1_048_576, true).subarray(0, 8192)
    )
  } catch {
    return ''
  }
}

/** The caller's SOAP version, guessed if the message did not parse; `null` if the request is not SOAP. */
export function callerVersion(exchange: Exchange): SoapVersion | null {
  if (exchange.version !== undefined) return exchange.version
  if (!exchange.mayBeXml) return null
  const [, prefix, attributes] = /<(?:([\w.-]{1,64}):)?Envelope(\s[^<>]*)/.exec(glance(exchange)) ?? []
  for (const [, declared, uri] of attributes?.matchAll(/\sxmlns(?::([\w.-]+))?\s*=\s*["']([^"']*)/g) ?? []) {
    if (declared === prefix && (uri === SOAP['1.1'].envelope || uri === SOAP['1.2'].envelope)) {
      return uri === SOAP['1.1'].envelope ? '1.1' : '1.2'
    }
  }
  const contentType = headerText(exchange.headers, 'content-type') ?? ''
  if (/application\/soap\+xml/i.test(contentType)) return '1.2'
  return exchange.headers.soapaction !== undefined ||
    (exchange.assumesXml === 'yes' && exchange.isUntyped) ||
    /^(?:text\/xml|multipart\/related)$/.test(parseMediaType(contentType).type)
    ? '1.1'
    : null
}

export function toFault(error: unknown): SoapFault {
  if (isInstance(error, SoapFault)) return error
  if (isInstance(error, DeadlineError)) return refusal('Unavailable', 'The service is unavailable', { cause: error })
  if (!isInstance(error, EndpointError)) return internalError(error ?? 'a callback threw nothing but null or undefined')
  if (error.status === 504) return refusal('GatewayTimeout', 'The backend did not answer in time', { cause: error })
  if (error.status === 503) return refusal('Unavailable', 'The backend is unavailable', { cause: error })
  return refusal('BadGateway', 'The backend could not be reached or gave no valid reply', { cause: error })
}

export function report(exchange: Exchange, fault: SoapFault): void {
  exchange.failure ??= fault
  const { cause } = fault
  const details = { subcode: subcodeOf(fault)?.localName, ...(isInstance(cause, Error) ? { err: cause } : { cause }) }
  const level =
    fault.code === 'Receiver' && cause !== undefined
      ? 'error'
      : fault.status === 401 || fault.status === 403
        ? 'warn'
        : 'info'
  exchange.log[level](details, typeof cause === 'string' ? `${fault.reason}: ${cause}` : fault.reason)
}

export function faultReply(exchange: Exchange, fault: SoapFault, version: SoapVersion): HttpReply & { body: Buffer } {
  report(exchange, fault)
  try {
    return writeFaultReply(
      fault,
      version,
      exchange.parsed,
      exchange.stages.map(stage => stage.options)
    )
  } catch (error) {
    if (fault.detail === undefined && fault.subcode === 'InternalError') throw error
    return faultReply(exchange, internalError(error), version)
  }
}

/** A fault for a SOAP caller. For any other, an error for the app's error handler. */
export function refuse(exchange: Exchange, error: unknown): HttpReply | Error {
  lingerAfterRefusal(exchange.raw)
  if (isInstance(error, SetupError)) return error
  const fault = toFault(error)
  if (exchange.writeRefusal !== undefined) {
    report(exchange, fault)
    return exchange.writeRefusal(fault)
  }
  // A caller whose envelope we do not know is still told which ones we do.
  const version = callerVersion(exchange) ?? (fault.code === 'VersionMismatch' ? '1.1' : null)
  if (version !== null) return faultReply(exchange, fault, version)
  report(exchange, fault)
  return toHttpError(fault)
}
