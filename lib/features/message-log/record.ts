import { SoapFault, subcodeOf } from '../../message/faults/fault.js'
import { isInstance, messageOf } from '../../platform/errors/describe.js'
import type { HttpHeaders } from '../../message/http/headers.js'

export interface LoggedMessage {
  headers: HttpHeaders
  /** Masked, and cut at `maxBytes`. */
  body: string
  /** Bytes on the wire. */
  size: number
  truncated: boolean
}

export interface LogRecord {
  id: string
  /** Shared by an inbound record and the outbound ones that it caused. Outside a request, it is `id`. */
  requestId: string
  /** `wsa:MessageID`. */
  messageId: string | null
  direction: 'inbound' | 'outbound'
  /** When the exchange began, in ISO 8601. */
  time: string
  /** Milliseconds. */
  duration: number
  /** The URL that the caller asked for. Outside a request, it is empty. */
  url: string
  /** The caller's IP address, by the framework's rules for trusting proxies. */
  remoteAddress?: string | null
  /** The name of who the caller proved to be. */
  principal?: string | null
  tenant: string | null
  operation: string | null
  action: string | null
  /** The name of the route that a router chose, or else its position. */
  route?: string | null
  /** The endpoint called; of an inbound record, the last one tried. */
  endpoint: string | null
  /** Where that call went, masked. */
  backendUrl?: string | null
  /** `null` if there was no reply. */
  status: number | null
  request: LoggedMessage
  reply: LoggedMessage | null
  error: { code: string; message: string; cause?: string } | null
}

const MAX_FIELD_LENGTH = 1024

/** A name or id that a caller chose may be as long as the message. It is copied, as a slice would hold it whole. */
export function bounded(text: string | null | undefined): string | null {
  if (text === null || text === undefined) return null
  return text.length > MAX_FIELD_LENGTH ? `${Buffer.from(text.slice(0, MAX_FIELD_LENGTH)).toString()}...` : text
}

/** For what may throw when it is only read, as anything that an app throws may. */
export function attempt<T>(read: () => T): T | undefined {
  try {
    return read()
  } catch {
    return undefined
  }
}

function codeOf(error: unknown): string {
  const code: unknown = attempt(() =>
    error instanceof SoapFault ? (subcodeOf(error)?.localName ?? error.code) : (error as { code?: unknown }).code
  )
  return typeof code === 'string' || typeof code === 'number' ? bounded(String(code))! : 'Error'
}

export function describeError(error: unknown, mask: (text: string) => string): LogRecord['error'] {
  if (error === undefined) return null
  // Masking may need to see past the point at which the text is cut.
  const describe = (thrown: unknown): string => bounded(mask(messageOf(thrown).slice(0, 8 * MAX_FIELD_LENGTH)))!
  const cause = isInstance(error, SoapFault) ? attempt(() => error.cause) : undefined
  return { code: codeOf(error), message: describe(error), ...(cause === undefined ? {} : { cause: describe(cause) }) }
}
