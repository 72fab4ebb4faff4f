import { parseArgs, type ParseArgsConfig } from 'node:util'
import { messageOf } from '../../platform/errors/describe.js'

export interface Output {
  /** Writes a result. */
  print: (text: string) => void
  warn: (problem: string) => void
}

export interface Command {
  help: string
  run: (args: string[], output: Output) => void | Promise<void>
}

/** A mistake in the command line. */
export class UsageError extends Error {}

type Options = NonNullable<ParseArgsConfig['options']>
type Values<O extends Options> = ReturnType<typeof parseArgs<{ options: O }>>['values']

/** Each command takes options and one `subject`. */
export function readArguments<O extends Options>(args: string[], subject: string, options: O): [string, Values<O>] {
  let parsed
  try {
    parsed = parseArgs({ args, options, allowPositionals: true })
  } catch (error) {
    throw new UsageError(messageOf(error).replace(/\.\s[^]*/, ''))
  }
  const { positionals, values } = parsed
  if (positionals.length !== 1) throw new UsageError(`expected one ${subject}, got ${positionals.length}`)
  return [positionals[0], values]
}
