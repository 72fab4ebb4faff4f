import type { Exchange } from '../pipeline/exchange.js'

/** Ends calls when their caller leaves. It is much cheaper than an AbortController for each request. */
export class Cancellation {
  isCancelled = false
  /** What is under way. */
  readonly work = new Set<{ cancel: () => void }>()

  static whenCallerLeaves({ response, raw }: Exchange): Cancellation {
    const cancellation = new Cancellation()
    if (response.destroyed || raw.socket?.destroyed) cancellation.cancel()
    else response.once('close', () => response.writableEnded || cancellation.cancel())
    return cancellation
  }

  cancel(): void {
    this.isCancelled = true
    for (const work of this.work) work.cancel()
  }
}

/** Waits for one of the app's promises, but only until a timeout or a cancellation. No timer outlives the wait. */
export function waitFor<T>(
  outcome: PromiseLike<T>,
  timeout: number,
  cancellation: Cancellation | undefined,
  errorFor: (isCancelled: boolean) => Error
): Promise<T> {
  const work = { cancel() {} }
  let timer: NodeJS.Timeout
  return new Promise<T>((resolve, reject) => {
    timer = setTimeout(() => reject(errorFor(false)), timeout)
    work.cancel = () => reject(errorFor(true))
    cancellation?.work.add(work)
    if (cancellation?.isCancelled === true) work.cancel()
    outcome.then(resolve, reject)
  }).finally(() => {
    clearTimeout(timer)
    cancellation?.work.delete(work)
  })
}
