import { SafeLogger, type Logger } from '../../platform/logger.js'

/** As pino has them. Fastify's stand-in for no logger has one empty function for every level. */
type Levelled = Partial<Logger> & { isLevelEnabled?: (level: string) => boolean; level?: string }

function hides(log: Levelled, level: 'info' | 'warn'): boolean {
  if (log.level === undefined) return log.info === log.error && /\{\s*\}$/.test(String(log.info))
  return log.isLevelEnabled?.(level) === false
}

/** Says so if the records would go to a logger that drops them, and returns whether they would. */
export function warnIfHidden(logger: unknown): boolean {
  const log = logger as Levelled | undefined
  if (log === undefined || !hides(log, 'info')) return false
  const cause = log.level === undefined ? "Fastify's logger is off" : `the logger's level is "${log.level}"`
  const warning = `messageLog writes nothing, because ${cause}. Give it a sink, or a logger at the level "info"`
  if (hides(log, 'warn')) process.emitWarning(warning, { code: 'SOAP_KIT_LOG_HIDDEN' })
  else new SafeLogger(log).warn({}, warning)
  return true
}
