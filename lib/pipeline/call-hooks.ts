// How the log and telemetry learn of calls to backends.
import type { HttpHeaders } from '../message/http/headers.js'
import type { HttpReply } from '../message/http/reply.js'
import type { Message } from '../message/soap/message.js'

/** Told of each call to a backend as it goes out; it returns what to tell of the outcome. */
export type CallObserver = (call: {
  endpoint: string
  url: URL
  tenantId: string | undefined
  message: Message
  headers: HttpHeaders
  body: Buffer
  /** The headers that hold the call's signature. */
  secrets: string[] | undefined
}) => (outcome: { reply?: HttpReply; error?: unknown }) => void

/** A call that has yet to be signed, so that headers may still be added. */
export interface Attempt {
  /** The endpoint's name, or else its URL as the app wrote it. `undefined` if a function computes that. */
  endpoint: string | undefined
  url: URL
  /** Set if a contract names the operation. */
  operation: string | undefined
  message: Message
  headers: HttpHeaders
}

export interface AttemptResult {
  readonly http: HttpReply
  readonly statusError: Error | undefined
}

/** Surrounds an attempt, which `send` signs and sends. */
export type CallTracer = <Result extends AttemptResult>(
  attempt: Attempt,
  send: () => Promise<Result>
) => Promise<Result>

/** For the calls that belong to no request. They belong to no app either, so these are the process's. */
export const outsideRequests = { observers: new Set<CallObserver>(), tracers: [] as CallTracer[] }

export const observeOutside: CallObserver = call => {
  const reports = [...outsideRequests.observers].map(observer => observer(call))
  return outcome => reports.forEach(report => report(outcome))
}
