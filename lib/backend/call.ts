import { isThenable, type Awaitable } from '../platform/awaitable.js'
import { isInstance } from '../platform/errors/describe.js'
import { EndpointError } from '../platform/errors/endpoint-error.js'
import { waitFor, type Cancellation } from './cancellation.js'
import type { Scope } from './scope.js'

/**
 * One call to one endpoint: whose it is, how long it may wait, and what has become of it. Only the transport and the
 * endpoint write that down, so nothing that a callback throws can change it.
 */
export class Call {
  /** Whether any of its bytes have been written to a connection. */
  wentOut = false
  /** True from then on, unless the backend says that it has not run the call. */
  mayHaveRun = false
  /** Whether it has begun to send bytes that are not kept, and so cannot be sent again. */
  isSpent = false
  /** How the backend itself failed, if it did. */
  failure: EndpointError | undefined

  constructor(
    readonly scope: Scope,
    /** Milliseconds for each wait: for the backend, and for each callback. */
    readonly timeout: number,
    readonly cancellation?: Cancellation
  ) {}

  /** Whether another backend can take the call without its running twice. */
  get isRepeatable(): boolean {
    return !this.isSpent && (this.failure === undefined ? !this.wentOut : !this.mayHaveRun)
  }

  cancelled(): EndpointError {
    return new EndpointError('SOAP_KIT_ENDPOINT_ABORTED', 'The call to the backend was cancelled', {
      mayHaveRun: this.mayHaveRun
    })
  }

  /** Runs a callback that prepares the call. Nobody waits for it once the caller has left. */
  before<T>(name: string, callback: () => Awaitable<T>): Awaitable<T> {
    if (this.cancellation?.isCancelled === true) throw this.cancelled()
    return this.#run(name, callback, this.cancellation)
  }

  /** Runs a callback that learns the outcome. It may be keeping a record, so a caller's leaving does not end it. */
  after<T>(name: string, callback: () => Awaitable<T>): Awaitable<T> {
    return this.#run(name, callback, undefined)
  }

  #run<T>(name: string, callback: () => Awaitable<T>, cancellation: Cancellation | undefined): Awaitable<T> {
    const rethrow = (error: unknown): never => {
      throw this.#restate(name, error)
    }
    let outcome: Awaitable<T>
    try {
      outcome = callback()
    } catch (error) {
      return rethrow(error)
    }
    if (!isThenable(outcome)) return outcome
    return waitFor(outcome, this.timeout, cancellation, isCancelled =>
      isCancelled
        ? this.cancelled()
        : new EndpointError('SOAP_KIT_ENDPOINT_TIMEOUT', `${name} did not finish within ${this.timeout} ms`, {
            mayHaveRun: this.mayHaveRun
          })
    ).catch(rethrow)
  }

  /** An EndpointError from a callback is about another call, but whoever catches it will take it to be about this one. */
  #restate(name: string, cause: unknown): unknown {
    const { mayHaveRun } = this
    if (!isInstance(cause, EndpointError) || cause.mayHaveRun === mayHaveRun) return cause
    const message = `${name} failed: ${cause.message}`
    return mayHaveRun
      ? new EndpointError('SOAP_KIT_ENDPOINT_CALLBACK', message, { mayHaveRun, cause })
      : new EndpointError(cause.code, message, { mayHaveRun, cause, backendStatus: cause.backendStatus })
  }
}
