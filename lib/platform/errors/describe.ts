/** Text for whatever was thrown. It never throws, although a value may have no prototype, or a getter that does. */
export function messageOf(error: unknown): string {
  try {
    return String(error instanceof Error ? error.message : error)
  } catch {
    return 'a value that cannot be shown as text'
  }
}

/** `instanceof` for whatever was thrown: the operator itself throws on a revoked Proxy. */
export function isInstance<T>(error: unknown, type: abstract new (...args: never[]) => T): error is T {
  try {
    return error instanceof type
  } catch {
    return false
  }
}

/**
 * What was thrown, in a form that a framework can handle. They take `undefined` for success, Express takes "route" for
 * an order, and both read an error where nothing catches a getter that throws.
 */
export function toError(thrown: unknown, thrower: string): Error {
  try {
    if (thrown instanceof Error && typeof thrown.stack === 'string' && typeof thrown.message === 'string') return thrown
  } catch {
    // It is replaced below.
  }
  return new Error(`${thrower} threw ${messageOf(thrown)}`)
}
