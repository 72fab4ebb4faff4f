import type { Answer } from '../../backend/answer.js'
import type { Call } from '../../backend/call.js'
import type { Sending } from '../../backend/delivery.js'
import type { Endpoint } from '../../backend/endpoint.js'
import type { Logger } from '../../pipeline/exchange.js'
import { isInstance } from '../../platform/errors/describe.js'
import { EndpointError, withCauses } from '../../platform/errors/endpoint-error.js'
import type { Backend } from './table.js'

export interface Policy {
  idempotent: boolean
  cooldown: number
  log: Logger
  deliver: (endpoint: Endpoint) => Sending
}

/** Suspects go last and not away, so that a call is never refused while some backend could take it. */
function byHealth(backends: Backend[]): Backend[] {
  if (backends.length === 1) return backends
  const now = Date.now()
  return [
    ...backends.filter(backend => backend.suspectUntil <= now),
    ...backends.filter(backend => backend.suspectUntil > now)
  ]
}

/** A full queue may have room a moment later, and a computed URL may be down for one tenant alone. */
function castsSuspicion({ failure, wentOut }: Call, { url }: Endpoint): boolean {
  return url !== undefined && (failure === undefined ? !wentOut : failure.code !== 'SOAP_KIT_ENDPOINT_BUSY')
}

/** Tries backends in turn, moving on only when that cannot run the call twice, or when twice does no harm. */
export async function deliverWithFailover(
  backends: Backend[],
  policy: Policy
): Promise<{ answer: Answer; backend: Backend }> {
  let error: unknown
  for (const backend of byHealth(backends)) {
    const sending = policy.deliver(backend.endpoint)
    const { call } = sending
    try {
      const answer = await sending.answer
      // With no backup to try, whatever the backend says is the answer.
      if (call.failure === undefined || backends.length === 1) {
        backend.suspectUntil = 0
        return { answer, backend }
      }
      error = call.failure
    } catch (thrown) {
      const isOutage = call.failure !== undefined || isInstance(thrown, EndpointError)
      if (!isOutage || call.cancellation?.isCancelled === true) throw thrown
      error = thrown
    }
    if (castsSuspicion(call, backend.endpoint)) backend.suspectUntil = Date.now() + policy.cooldown
    const { code } = call.failure ?? (error as EndpointError)
    policy.log.warn({ endpoint: backend.name, code, mayHaveRun: call.mayHaveRun }, withCauses(error))
    if (!call.isRepeatable && !policy.idempotent) break
  }
  throw error
}
