import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import t from 'tap'
import * as kit from 'fastify-soap-kit'
import * as middleware from 'fastify-soap-kit/express'
import { typeErrors } from '../helpers/typescript.js'
import { blocksOf, pages, root } from './pages.js'

const manual = [...pages.values()].join('\n')

/** guides.test.js runs the files of the guides. Generated and merged types are tried in test/plugins/types.test.js. */
const standsAlone = ({ language, code }) =>
  ['js', 'ts'].includes(language) && !/^\/\/ .*\.mjs|from '\.\/|declare module/.test(code)

t.test('every example compiles', async t => {
  const examples = blocksOf(manual)
    .filter(standsAlone)
    .map(({ code }, i) => [`example${i}.mts`, code])
  t.ok(examples.length > 15)
  // What the examples take for granted.
  const given =
    "declare const app: import('fastify').FastifyInstance\ndeclare const secret: string\ndeclare module 'pg'"
  t.strictSame(await typeErrors(t, { ...Object.fromEntries(examples), 'given.d.ts': given }), [])
})

const proseOf = text => text.replace(/^```[^]*?^```/gm, '')
const anchorsOf = text =>
  [...proseOf(text).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-')
  )
const links = [...pages].flatMap(([page, text]) =>
  [...proseOf(text).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].map(([, file, anchor]) => ({
    page,
    target: file === '' ? page : join(dirname(page), file),
    anchor
  }))
)

t.test('every link leads somewhere', async t => {
  t.ok(links.length > 100)
  const leadsSomewhere = ({ target, anchor }) =>
    existsSync(join(root, target)) && (anchor === undefined || anchorsOf(pages.get(target) ?? '').includes(anchor))
  t.strictSame(
    links.filter(link => !leadsSomewhere(link)),
    []
  )
})

t.test('the README links to every page', async t => {
  const listed = links.filter(({ page }) => page === 'README.md').map(({ target }) => target)
  t.strictSame(
    [...pages.keys()].filter(page => !listed.includes(page)),
    ['README.md']
  )
})

const sources = readdirSync(join(root, 'lib'), { recursive: true })
  .filter(name => name.endsWith('.ts'))
  .map(name => readFileSync(join(root, 'lib', name), 'utf8'))
  .join('\n')

t.test('every export, subcode and error code is in the manual', async t => {
  const subcodes = [
    ...readFileSync(join(root, 'lib/message/faults/refusals.ts'), 'utf8').matchAll(/^ {2}(\w+): \[/gm)
  ].map(([, name]) => name)
  const codes = sources.match(/(?<=')SOAP_KIT_\w+/g)
  t.ok(subcodes.length > 30 && codes.length > 10)
  t.strictSame(
    [...Object.keys({ ...kit, ...middleware }), ...subcodes, ...codes].filter(name => !manual.includes(`\`${name}`)),
    []
  )
})
