import type { Answer } from '../../backend/answer.js'
import type { Endpoint } from '../../backend/endpoint.js'
import { EndpointError } from '../../platform/errors/endpoint-error.js'
import type { Logger } from '../../pipeline/exchange.js'
import type { Backend } from './table.js'

/** The statuses by which a server or proxy says that the service is not there. */
export const isOutage = (status: number): boolean => status === 404 || (status >= 502 && status <= 504)

export interface Policy {
  idempotent: boolean
  cooldown: number
  log: Logger
  deliver: (endpoint: Endpoint) => Promise<Answer>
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

/** Tries backends in turn, moving on only when that cannot run the call twice, or when twice does no harm. */
export async function deliverWithFailover(
  backends: Backend[],
  policy: Policy
): Promise<{ answer: Answer; endpoint: Endpoint }> {
  let failure: EndpointError | undefined
  for (const backend of byHealth(backends)) {
    const { endpoint } = backend
    let answer: Answer | undefined
    try {
      answer = await policy.deliver(endpoint)
      // With no backup to try, whatever the backend says is the answer.
      failure = backends.length > 1 && isOutage(answer.http.status) ? answer.statusError : undefined
    } catch (error) {
      if (!(error instanceof EndpointError) || error.code === 'SOAP_KIT_ENDPOINT_ABORTED') throw error
      failure = error
    }
    if (failure === undefined) {
      backend.suspectUntil = 0
      return { answer: answer!, endpoint }
    }
    answer?.discard()
    backend.suspectUntil = Date.now() + policy.cooldown
    policy.log.warn({ endpoint: endpoint.name, code: failure.code, mayHaveRun: failure.mayHaveRun }, failure.message)
    if (failure.mayHaveRun && !policy.idempotent) break
  }
  throw failure!
}
