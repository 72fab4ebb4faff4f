// Express has no logger, so an app without `req.log` gets JSON lines on the console.
import { SafeLogger, type Logger } from '../../lib/platform/logger.js'

const plain = (_key: string, value: unknown): unknown =>
  value instanceof Error
    ? { type: value.name, message: value.message, stack: value.stack, cause: value.cause }
    : typeof value === 'bigint'
      ? String(value)
      : value

function toConsole(levels: Array<keyof Logger>, fields: object): Logger {
  const at =
    (level: keyof Logger): Logger['info'] =>
    (details, msg) =>
      console[level](JSON.stringify({ level, time: new Date(), ...fields, ...details, msg }, plain))
  return new SafeLogger(Object.fromEntries(levels.map(level => [level, at(level)])))
}

export const consoleLogger = (fields: object = {}): Logger => toConsole(['info', 'warn', 'error'], fields)

/** Leaves out routine events, which the app has no way to turn off. */
export const quietLogger = (fields: object): Logger => toConsole(['warn', 'error'], fields)
