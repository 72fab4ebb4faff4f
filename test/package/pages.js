import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'

export const root = join(import.meta.dirname, '../..')

const docs = readdirSync(join(root, 'docs'), { recursive: true }).filter(name => name.endsWith('.md'))

/** The text of each page of the manual, by its path from the project's root. */
export const pages = new Map(
  ['README.md', ...docs.map(name => `docs/${name}`)].map(path => [path, readFileSync(join(root, path), 'utf8')])
)

/** A page's fenced blocks, in order. */
export const blocksOf = text =>
  [...text.matchAll(/^```(\w*)\n([^]*?)^```/gm)].map(([, language, code]) => ({ language, code }))
