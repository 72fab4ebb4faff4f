// Express has no logger, so an app without `req.log` gets JSON lines on the console.
import type { Logger } from '../../lib/pipeline/exchange.js'

const plain = (_key: string, value: unknown): unknown =>
  value instanceof Error
    ? { type: value.name, message: value.message, stack: value.stack }
    : typeof value === 'bigint'
      ? String(value)
      : value

export function consoleLogger(fields: object = {}): Logger {
  const at =
    (level: keyof Logger): Logger['info'] =>
    (details, msg) =>
      console[level](JSON.stringify({ level, time: new Date(), ...fields, ...details, msg }, plain))
  return { info: at('info'), warn: at('warn'), error: at('error') }
}

/** Leaves out routine events, which the app has no way to turn off. */
export const quietLogger = (fields?: object): Logger => ({ ...consoleLogger(fields), info() {} })
