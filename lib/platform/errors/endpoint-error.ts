import { isInstance, messageOf } from './describe.js'

export type EndpointErrorCode =
  /** The call was never sent: no connection, name or TLS session. */
  | 'SOAP_KIT_ENDPOINT_UNREACHABLE'
  /** The call was never sent: every connection was in use, and the queue was full. */
  | 'SOAP_KIT_ENDPOINT_BUSY'
  | 'SOAP_KIT_ENDPOINT_TIMEOUT'
  /** The connection broke after the call was sent. */
  | 'SOAP_KIT_ENDPOINT_RESET'
  /** An HTTP error that is no SOAP fault. */
  | 'SOAP_KIT_ENDPOINT_STATUS'
  | 'SOAP_KIT_ENDPOINT_BAD_REPLY'
  | 'SOAP_KIT_ENDPOINT_LOGIN'
  /** The call went out, and then another call that one of its callbacks made failed. */
  | 'SOAP_KIT_ENDPOINT_CALLBACK'
  | 'SOAP_KIT_ENDPOINT_ABORTED'

/** What a backend sent in place of a SOAP answer. */
export interface FailedReply {
  status: number
  headers: Record<string, string | string[] | undefined>
  /** Inflated and decoded. */
  body: string
}

/**
 * A call to a backend failed without a SOAP answer. Error handlers show callers an error's message and enumerable
 * fields, so the backend's address is only in `cause`.
 */
export class EndpointError extends Error {
  override readonly name = 'EndpointError'
  readonly code: EndpointErrorCode
  /** False only if the backend provably did not run the call. */
  readonly mayHaveRun: boolean
  /** The backend's HTTP status, if it answered. */
  readonly backendStatus: number | undefined
  readonly #readReply: (() => FailedReply) | undefined

  constructor(
    code: EndpointErrorCode,
    message: string,
    details: { mayHaveRun: boolean; backendStatus?: number; cause?: unknown; readReply?: () => FailedReply }
  ) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause })
    this.code = code
    this.mayHaveRun = details.mayHaveRun
    this.backendStatus = details.backendStatus
    this.#readReply = details.readReply
  }

  /** The backend's reply, if a whole one came. It may hold secrets, so loggers do not see it. */
  get reply(): FailedReply | undefined {
    return this.#readReply?.()
  }

  /** The status that a gateway answers with. */
  get status(): 502 | 503 | 504 {
    if (this.code === 'SOAP_KIT_ENDPOINT_TIMEOUT' || this.backendStatus === 504) return 504
    return this.code === 'SOAP_KIT_ENDPOINT_BUSY' || this.backendStatus === 503 ? 503 : 502
  }
}

/** An error's message with those of its causes, for the log. */
export function withCauses(error: unknown, depth = 3): string {
  const hasMore = depth > 0 && isInstance(error, EndpointError) && error.cause !== undefined
  return hasMore ? `${error.message}: ${withCauses(error.cause, depth - 1)}` : messageOf(error)
}
