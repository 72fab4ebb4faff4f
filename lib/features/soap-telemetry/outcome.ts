// Sorts how a request or an attempt ended into a few fixed words.
import { SoapFault } from '../../message/faults/fault.js'
import type { AttemptResult } from '../../pipeline/call-hooks.js'
import type { Exchange } from '../../pipeline/exchange.js'
import { isInstance } from '../../platform/errors/describe.js'
import { EndpointError, type EndpointErrorCode } from '../../platform/errors/endpoint-error.js'

export type Outcome = 'ok' | 'refused' | 'fault' | 'unavailable' | 'timeout' | 'aborted' | 'error'

const OF_CODE: Partial<Record<EndpointErrorCode, Outcome>> = {
  SOAP_KIT_ENDPOINT_UNREACHABLE: 'unavailable',
  SOAP_KIT_ENDPOINT_BUSY: 'unavailable',
  SOAP_KIT_ENDPOINT_TIMEOUT: 'timeout',
  SOAP_KIT_ENDPOINT_ABORTED: 'aborted'
}
const OF_STATUS: Partial<Record<number, Outcome>> = { 502: 'error', 503: 'unavailable', 504: 'timeout' }

export function outcomeOfError(error: unknown): Outcome {
  if (isInstance(error, EndpointError)) return OF_CODE[error.code] ?? OF_STATUS[error.status]!
  if (!isInstance(error, SoapFault)) return 'error'
  if (isInstance(error.cause, EndpointError)) return outcomeOfError(error.cause)
  if (error.code !== 'Receiver') return 'refused'
  return OF_STATUS[error.status ?? 500] ?? (error.cause === undefined ? 'fault' : 'error')
}

/** A reply is parsed only if its status says that something is wrong, and one that is streamed on is not at all. */
export function outcomeOfReply(result: AttemptResult): Outcome {
  const { status, headers, body } = result.http
  if (status < 300) return 'ok'
  if (!Buffer.isBuffer(body) && /xml/i.test(String(headers['content-type']))) return 'fault'
  return result.statusError === undefined ? 'fault' : outcomeOfError(result.statusError)
}

/** `lastAttempt` tells what a backend's reply was, if that is what the caller got. */
export function outcomeOfRequest({ response, failure }: Exchange, wasSent: boolean, lastAttempt?: Outcome): Outcome {
  if (!wasSent) return response.headersSent && lastAttempt === 'error' ? 'error' : 'aborted'
  const isCallers = response.statusCode >= 400 && response.statusCode < 500
  if (lastAttempt === 'fault' && response.statusCode >= 400) return 'fault'
  if (failure !== undefined) return isCallers ? 'refused' : outcomeOfError(failure)
  if (response.statusCode < 400) return 'ok'
  if (lastAttempt !== undefined && lastAttempt !== 'ok') return lastAttempt
  return isCallers ? 'refused' : (OF_STATUS[response.statusCode] ?? 'fault')
}
