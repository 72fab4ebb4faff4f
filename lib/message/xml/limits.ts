import { totalmem } from 'node:os'

export interface Limits {
  /** Bytes of body, on the wire and again after inflation. Default: Fastify's `bodyLimit`; 1 MiB in Express. */
  bodyLimit: number
  /**
   * Bytes of body that all requests in flight may hold together. Default: 512 MiB, or a quarter of the machine's or
   * container's memory if that is less.
   */
  inFlightBytes: number
  /** Levels of nested elements. Default 128. */
  depth: number
  /** Attributes on one element, namespace declarations included. Default 256. */
  attributes: number
  /** Namespace declarations in scope at once. Default 1024. */
  namespaces: number
  /** Parts of a multipart message. Default 100. */
  parts: number
  /** XPath work on one message, by all expressions together. Default 300,000,000. */
  steps: number
}

export const DEFAULT_LIMITS: Limits = {
  bodyLimit: 1_048_576,
  // A body is in memory twice while its chunks are joined.
  inFlightBytes: Math.min(2 ** 29, totalmem() / 4, (process.constrainedMemory() || Infinity) / 4),
  depth: 128,
  attributes: 256,
  namespaces: 1024,
  parts: 100,
  steps: 300_000_000
}

/** For XML that the app itself supplies, and for messages that have passed their limits and were then rewritten. */
export const TRUSTED_LIMITS: Limits = {
  bodyLimit: 2 ** 30,
  inFlightBytes: DEFAULT_LIMITS.inFlightBytes,
  depth: 2010,
  attributes: 2 ** 30,
  namespaces: 2 ** 30,
  parts: 2 ** 30,
  // The app's XML often repeats what a caller sent.
  steps: DEFAULT_LIMITS.steps
}

export function tightest(a: Partial<Limits>, b: Partial<Limits>): Partial<Limits> {
  const merged = { ...a }
  for (const name of Object.keys(b) as Array<keyof Limits>) {
    const limit = b[name]
    if (limit !== undefined) merged[name] = Math.min(limit, a[name] ?? Infinity)
  }
  return merged
}
