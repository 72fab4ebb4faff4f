import { spawnSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import t from 'tap'
import * as kit from 'fastify-soap-kit'
import * as middleware from 'fastify-soap-kit/express'
import { pages, root } from './pages.js'

const manual = [...pages.values()].join('\n')

t.test('every example compiles', async t => {
  const examples = [...manual.matchAll(/```js\n([^]*?)```/g)].map(([, code], i) => [`example${i}.mts`, code])
  t.ok(examples.length > 15)
  const directory = t.testdir({
    ...Object.fromEntries(examples),
    // What the examples take for granted.
    'given.d.ts':
      "declare const app: import('fastify').FastifyInstance\ndeclare const secret: string\ndeclare module 'pg'",
    'tsconfig.json': JSON.stringify({
      compilerOptions: {
        noEmit: true,
        strict: true,
        module: 'nodenext',
        target: 'es2023',
        lib: ['es2023'],
        types: ['node'],
        skipLibCheck: true
      },
      include: ['*']
    })
  })
  const { stdout, status } = spawnSync(join(root, 'node_modules/.bin/tsc'), ['-p', directory], { encoding: 'utf8' })
  t.strictSame([stdout, status], ['', 0])
})

t.test('every link leads somewhere', async t => {
  for (const [path, text] of pages) {
    for (const [link, file, anchor] of text.matchAll(/\]\(([^)#]*)(?:#([^)]*))?\)/g)) {
      const target = file === '' ? path : join(dirname(path), file)
      const anchors = [...(pages.get(target)?.matchAll(/^#+ (.*)/gm) ?? [])].map(([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-')
      )
      t.ok(existsSync(join(root, target)) && (anchor === undefined || anchors.includes(anchor)), link)
    }
  }
})

t.test('every export and subcode is in the manual', async t => {
  const subcodes = [
    ...readFileSync(join(root, 'lib/message/faults/refusals.ts'), 'utf8').matchAll(/^ {2}(\w+): \[/gm)
  ].map(([, name]) => name)
  t.ok(subcodes.length > 30)
  t.strictSame(
    [...Object.keys({ ...kit, ...middleware }), ...subcodes].filter(name => !manual.includes(`\`${name}`)),
    []
  )
})
