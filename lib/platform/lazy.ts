import { createRequire } from 'node:module'

export const require = createRequire(import.meta.url)

/** Defers work, such as loading a heavy dependency, until its result is first needed. */
export function lazy<T>(create: () => T): () => T {
  let value: T | undefined
  return () => (value ??= create())
}

export function lazyModule<T>(name: string): () => T {
  return lazy(() => require(name) as T)
}
