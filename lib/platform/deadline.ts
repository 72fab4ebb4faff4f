import { isThenable, type Awaitable } from './awaitable.js'

/** Milliseconds for which one of the app's callbacks is waited for, where no option says otherwise. */
export const CALLBACK_TIMEOUT = 30_000

export class DeadlineError extends Error {
  override readonly name = 'DeadlineError'
  readonly code = 'SOAP_KIT_CALLBACK_TIMEOUT'
}

/**
 * Gives up on a promise that takes too long, with an error that names `what`. The work itself cannot be stopped, so
 * whatever it does later must be harmless. A plain value passes as it is, without a timer.
 */
export function withDeadline<T>(outcome: Awaitable<T>, what: string, timeout = CALLBACK_TIMEOUT): Awaitable<T> {
  if (!isThenable(outcome)) return outcome
  return new Promise<T>((resolve, reject) => {
    const timer = setTimeout(() => reject(new DeadlineError(`${what} did not finish within ${timeout} ms`)), timeout)
    void Promise.resolve(outcome)
      .then(resolve, reject)
      .then(() => clearTimeout(timer))
  })
}
