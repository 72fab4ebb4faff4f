// Writes a WSDL's TypeScript types, or checks that they are up to date.
import { existsSync, readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { codecFor } from '../../contract/schema/codec.js'
import { generateTypes } from '../../contract/typescript/generate.js'
import { loadWsdl } from '../../contract/wsdl/load.js'
import type { Imports } from '../../contract/wsdl/option.js'
import { readArguments, UsageError, type Command, type Output } from './command.js'
import { replaceFile } from './write-file.js'

const help = `types WSDL --out FILE
  Writes TypeScript types for the operations of a WSDL file.
  --out FILE              The file to write. Default: standard output
  --check                 Write nothing, and fail if FILE is missing or out of date
  --imports DIR           The folder that has the documents which the WSDL imports by URL
  --import URL=FILE       Or the file for one URL. May be repeated
`

function importsFrom(folder: string | undefined, pairs: string[]): Imports | undefined {
  if (pairs.length === 0) return folder
  if (folder !== undefined) throw new UsageError('expected --imports or --import, got both')
  return new Map(
    pairs.map(pair => {
      // A URL may have "=" in its query.
      const [, url, file] = /^(.+)=([^=]+)$/.exec(pair) ?? []
      if (file === undefined) throw new UsageError('--import must be written URL=FILE')
      return [url, file]
    })
  )
}

function run(args: string[], output: Output): void {
  const [file, { out, check = false, ...options }] = readArguments(args, 'WSDL', {
    out: { type: 'string' },
    check: { type: 'boolean' },
    imports: { type: 'string' },
    import: { type: 'string', multiple: true }
  })
  if (/^https?:/i.test(file)) {
    throw new UsageError('expected a file, got a URL; save the WSDL with the command fetch first')
  }
  if (check && !out) throw new UsageError('--check needs --out FILE')
  const { documents, operations, warnings } = loadWsdl({
    file,
    imports: importsFrom(options.imports, options.import ?? [])
  })
  warnings.forEach(output.warn)
  const types = generateTypes(codecFor(documents), operations)
  if (!out) return output.print(types)
  if (documents.some(({ url }) => fileURLToPath(url) === resolve(out))) {
    throw new UsageError(`--out would overwrite ${out}, which is part of the contract`)
  }

  // Git may have changed the line endings. A file that is up to date is left alone, so that watchers do not rebuild.
  const current = existsSync(out) ? readFileSync(out, 'utf8').replaceAll('\r\n', '\n') : undefined
  if (current === types) return
  if (check) {
    throw new Error(`${out} is ${current === undefined ? 'missing' : 'out of date'}; run this command without --check`)
  }
  replaceFile(out, types)
}

export const typesCommand: Command = { help, run }
