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
