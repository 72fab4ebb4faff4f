import type { Answer } from '../../backend/answer.js'
import type { Sending } from '../../backend/delivery.js'
import type { Endpoint } from '../../backend/endpoint.js'
import type { Logger } from '../../pipeline/exchange.js'
import { isInstance } from '../../platform/errors/describe.js'
import { EndpointError } from '../../platform/errors/endpoint-error.js'
import type { Backend } from './backend.js'

export interface Policy {
  idempotent: boolean
  cooldown: number
  log: Logger
  /** Branches of a multicast may be given the same sending. The first of them keeps its record. */
  deliver: (endpoint: Endpoint) => Sending & { isRecorded?: boolean }
}

/** Suspects go last and not away, so that a call is never refused while some backend could take it. */
export function byHealth(backends: Backend[]): Backend[] {
  return backends.length === 1 ? backends : backends.toSorted((a, b) => Number(a.isSuspect) - Number(b.isSuspect))
}

/** A call is in flight until the last of a streamed reply has been passed on. */
function countWhileStreaming(backend: Backend, { http: { body } }: Answer): void {
  if (Buffer.isBuffer(body) || body.destroyed) return
  backend.inFlight++
  body.once('close', () => backend.inFlight--)
}

/** Tries backends in turn, moving on only when that cannot run the call twice, or when twice does no harm. */
export async function deliverWithFailover(
  backends: Backend[],
  policy: Policy
): Promise<{ answer: Answer; backend: Backend }> {
  let error: unknown
  for (const backend of byHealth(backends)) {
    const { era } = backend
    const sending = policy.deliver(backend.endpoint)
    const { call } = sending
    const record = sending.isRecorded === true ? undefined : backend
    sending.isRecorded = true
    if (record !== undefined) {
      record.calls++
      record.inFlight++
    }
    let answer: Answer | undefined
    try {
      answer = await sending.answer
      error = call.failure
    } catch (thrown) {
      const isOutage = call.failure !== undefined || isInstance(thrown, EndpointError)
      if (!isOutage || call.cancellation?.isCancelled === true) throw thrown
      error = thrown
    } finally {
      if (record !== undefined) record.inFlight--
    }
    if (answer !== undefined && call.failure === undefined) {
      record?.answered(era, policy.log)
      countWhileStreaming(backend, answer)
      return { answer, backend }
    }
    record?.failed(era, call, error, policy)
    // With no backup to try, whatever the backend says is the answer.
    if (answer !== undefined && backends.length === 1) return { answer, backend }
    if (!call.isRepeatable && !policy.idempotent) break
  }
  throw error
}
