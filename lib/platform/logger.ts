import { messageOf } from './errors/describe.js'

type Level = 'debug' | 'info' | 'warn' | 'error'
export type Logger = Record<Level, (details: object, text: string) => void>

/** The details with whatever a serialiser might fail on turned into text. */
function flattened(details: object): object {
  const flat = (name: string, value: unknown): unknown =>
    name === 'err'
      ? { message: messageOf(value) }
      : Object(value) === value || typeof value === 'bigint'
        ? messageOf(value)
        : value
  return Object.fromEntries(Object.entries(details).map(([name, value]) => [name, flat(name, value)]))
}

/**
 * Wraps the app's logger. What the kit logs includes whatever a callback threw, and it logs where nothing is left to
 * catch an error, so a logger that throws would end the process.
 */
export class SafeLogger implements Logger {
  constructor(private readonly target: Partial<Logger>) {}

  debug(details: object, text: string): void {
    this.#write('debug', details, text)
  }
  info(details: object, text: string): void {
    this.#write('info', details, text)
  }
  warn(details: object, text: string): void {
    this.#write('warn', details, text)
  }
  error(details: object, text: string): void {
    this.#write('error', details, text)
  }

  #write(level: Level, details: object, text: string): void {
    try {
      this.target[level]?.(details, text)
    } catch {
      try {
        this.target[level]?.(flattened(details), text)
      } catch {
        // The logger itself is broken, and there is nowhere else to say so.
      }
    }
  }
}
