import { messageOf } from '../../platform/errors/describe.js'
import { UsageError, type Command } from './command.js'
import { fetchCommand } from './fetch.js'
import { typesCommand } from './types.js'

const COMMANDS = new Map<string, Command>([
  ['types', typesCommand],
  ['fetch', fetchCommand]
])

const HELP = `Usage: fastify-soap-kit COMMAND [options]

${[...COMMANDS.values()].map(command => command.help).join('\n')}`

/** Errors quote what servers and files say, which must not break the line or drive the terminal. */
const oneLine = (text: string): string => `fastify-soap-kit: ${text.replace(/\s*\p{Cc}[\s\p{Cc}]*/gu, ' ')}\n`

type Stream = { write: (text: string) => unknown }

/** Resolves to the exit code: 1 for a failure, and 2 for a mistake in the command line. */
export async function runCli([name, ...args]: string[], stdout: Stream, stderr: Stream): Promise<number> {
  const command = COMMANDS.get(name)
  if (name === 'help' || [name, ...args].some(arg => arg === '--help' || arg === '-h')) {
    stdout.write(command === undefined ? HELP : `Usage: fastify-soap-kit ${command.help}`)
    return 0
  }
  try {
    if (command === undefined) {
      const given = name === undefined ? 'none' : `"${name}"`
      throw new UsageError(`expected the command ${[...COMMANDS.keys()].join(' or ')}, got ${given}`)
    }
    await command.run(args, {
      print: text => stdout.write(text),
      warn: problem => stderr.write(oneLine(`warning: ${problem}`))
    })
    return 0
  } catch (error) {
    const isUsage = error instanceof UsageError
    stderr.write(oneLine(messageOf(error) + (isUsage ? '; see --help' : '')))
    return isUsage ? 2 : 1
  }
}
