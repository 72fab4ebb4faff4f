interface AnyLogger {
  debug?: unknown
  isLevelEnabled?: (level: string) => boolean
}

/**
 * Whether a debug line of this request would be written. pino and winston can be asked. Fastify's stand-in for a logger
 * that is off cannot, but each of its methods is a function named "noop".
 */
export function logsDebug(request: unknown): boolean {
  const { log } = request as { log?: AnyLogger }
  if (typeof log?.debug !== 'function' || log.debug.name === 'noop') return false
  try {
    return log.isLevelEnabled?.('debug') ?? true
  } catch {
    return false
  }
}
