export type EndpointErrorCode =
  /** The call was never sent: no connection, name or TLS session. */
  | 'SOAP_KIT_ENDPOINT_UNREACHABLE'
  | 'SOAP_KIT_ENDPOINT_TIMEOUT'
  /** The connection broke after the call was sent. */
  | 'SOAP_KIT_ENDPOINT_RESET'
  /** An HTTP error that is no SOAP fault. */
  | 'SOAP_KIT_ENDPOINT_STATUS'
  | 'SOAP_KIT_ENDPOINT_BAD_REPLY'
  | 'SOAP_KIT_ENDPOINT_LOGIN'
  | 'SOAP_KIT_ENDPOINT_ABORTED'

/** A call to a backend failed without a SOAP answer. */
export class EndpointError extends Error {
  override readonly name = 'EndpointError'
  readonly code: EndpointErrorCode
  /** False only if the backend provably did not run the call. */
  readonly mayHaveRun: boolean
  /** The backend's HTTP status, if it answered. */
  readonly backendStatus: number | undefined

  constructor(
    code: EndpointErrorCode,
    message: string,
    details: { mayHaveRun: boolean; backendStatus?: number; cause?: unknown }
  ) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause })
    this.code = code
    this.mayHaveRun = details.mayHaveRun
    this.backendStatus = details.backendStatus
  }

  /** The status that a gateway answers with. */
  get status(): 502 | 503 | 504 {
    return this.code === 'SOAP_KIT_ENDPOINT_TIMEOUT' || this.backendStatus === 504
      ? 504
      : this.backendStatus === 503
        ? 503
        : 502
  }
}
