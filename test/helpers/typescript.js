// Compiles small programs as a user's project would.
import { execFile } from 'node:child_process'
import { createRequire } from 'node:module'

const TSC = createRequire(import.meta.url).resolve('typescript/bin/tsc')
const compilerOptions = {
  noEmit: true,
  strict: true,
  module: 'nodenext',
  target: 'es2023',
  lib: ['es2023'],
  types: ['node'],
  skipLibCheck: true
}

/** The lines that tsc prints for some files. They are inside the project, so that they can import it by name. */
export function typeErrors(t, files) {
  const directory = t.testdir({ ...files, 'tsconfig.json': JSON.stringify({ compilerOptions, include: ['*'] }) })
  return new Promise(resolve =>
    execFile(process.execPath, [TSC, '-p', '.'], { cwd: directory, maxBuffer: 2 ** 26 }, (error, output) =>
      resolve((output || (error?.message ?? '')).split('\n').filter(line => line !== ''))
    )
  )
}

/** A value as TypeScript source, with its hidden `$type`. */
export function literalOf(value) {
  if (typeof value === 'bigint') return `${value}n`
  if (typeof value === 'number') return String(value)
  if (Buffer.isBuffer(value)) return `Buffer.from('${value.toString('hex')}', 'hex')`
  if (Array.isArray(value)) return `[${value.map(literalOf).join(', ')}]`
  if (typeof value !== 'object' || value === null) return JSON.stringify(value)
  const entries = [...(value.$type === undefined ? [] : [['$type', value.$type]]), ...Object.entries(value)]
  return `{ ${entries.map(([key, member]) => `${JSON.stringify(key)}: ${literalOf(member)}`).join(', ')} }`
}
