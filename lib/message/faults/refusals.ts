import type { FaultCode } from './fault-code.js'
import { SoapFault, subcodeOf, type SoapFaultOptions } from './fault.js'

/** Every subcode of the kit's own, with its fault code and any HTTP-level status. */
const REFUSALS = {
  MalformedXml: ['Sender'],
  DtdNotAllowed: ['Sender'],
  InvalidEncoding: ['Sender'],
  MalformedMultipart: ['Sender'],
  MalformedContentType: ['Sender'],
  InvalidEnvelope: ['Sender'],
  InvalidReference: ['Sender'],
  LimitExceeded: ['Sender'],
  RepeatedHeader: ['Sender'],
  ActionMismatch: ['Sender'],
  UnknownOperation: ['Sender'],
  AmbiguousOperation: ['Sender'],
  MultipleOperations: ['Sender'],
  InvalidValue: ['Sender'],
  SchemaViolation: ['Sender'],
  NoRoute: ['Sender'],
  MultipleRoutes: ['Sender'],
  MissingTenant: ['Sender'],
  InvalidTenant: ['Sender'],
  InvalidHost: ['Sender', 400],
  MalformedJson: ['Sender', 400],
  IncompleteBody: ['Sender', 400],
  MalformedCompression: ['Sender', 400],
  Unauthorized: ['Sender', 401],
  Forbidden: ['Sender', 403],
  NotFound: ['Sender', 404],
  BodyTooLarge: ['Sender', 413],
  UnsupportedMediaType: ['Sender', 415],
  UnsupportedCharset: ['Sender', 415],
  UnsupportedEncoding: ['Sender', 415],
  InternalError: ['Receiver'],
  NotImplemented: ['Receiver'],
  InvalidReply: ['Receiver'],
  BadGateway: ['Receiver', 502],
  Unavailable: ['Receiver', 503],
  GatewayTimeout: ['Receiver', 504]
} satisfies Record<string, [FaultCode, number?]>

export type Refusal = keyof typeof REFUSALS

export function refusal(
  subcode: Refusal,
  reason: string,
  more?: Pick<SoapFaultOptions, 'cause' | 'detail'>
): SoapFault {
  const [code, status] = REFUSALS[subcode] as [FaultCode, number?]
  return new SoapFault({ code, subcode, reason, status, ...more })
}

export function internalError(cause: unknown): SoapFault {
  return refusal('InternalError', 'The server could not process the request', { cause })
}

/** The caller learns nothing of the cause; the log has it. */
export const unauthorized = (cause: string): SoapFault =>
  refusal('Unauthorized', 'The request could not be authenticated', { cause })

/** Shortens a caller's text for use in a reason. */
export function excerpt(text: string): string {
  return text.length > 200 ? `${text.slice(0, 200)}...` : text
}

export interface HttpError extends Error {
  code: string
  statusCode: number
}

/** The status of a refusal that is not written as a SOAP fault. */
export const httpStatusOf = ({ status, code }: SoapFault): number => status ?? (code === 'Receiver' ? 500 : 400)

/** The form a refusal takes for a request that is not SOAP. It has no cause, as error handlers may print one. */
export function toHttpError(fault: SoapFault): HttpError {
  const name = subcodeOf(fault)?.localName ?? fault.code
  return Object.assign(new Error(fault.reason), {
    code: `SOAP_KIT_${name.replace(/(?<=[a-z])(?=[A-Z])/g, '_').toUpperCase()}`,
    statusCode: httpStatusOf(fault)
  })
}
