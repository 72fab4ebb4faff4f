import { existsSync, readFileSync } from 'node:fs'
import { join, resolve } from 'node:path'

const root = resolve(process.env.CONFORMANCE_DIR ?? '../shared/conformance')
if (!existsSync(root)) {
  throw new Error(`No conformance files in ${root}. Set CONFORMANCE_DIR; see docs/contributing/testing.md`)
}

export const pathOf = (...segments) => join(root, ...segments)
export const manifestOf = folder => JSON.parse(readFileSync(pathOf(folder, 'manifest.json'), 'utf8'))
