// Follows the guides as a reader would: saves their files, runs their commands, and compares the output that they state.
import { execFile } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import t from 'tap'
import { freePort } from '../helpers/http.js'
import { launch } from '../helpers/processes.js'
import { blocksOf, pages } from './pages.js'

t.setTimeout(300_000)

/** The programs that a reader leaves running, and what each prints once it is ready. */
const SERVERS = { 'backend.mjs': /(is listening[^]*){2}/, 'gateway.mjs': /Server listening/ }
// Without tap's loaders, and without a proxy for curl.
const env = { PATH: process.env.PATH }

/** In stated output, `...` stands for any text within a line. */
function patternOf(stated) {
  const pieces = stated.trim().split('...')
  return new RegExp(`^${pieces.map(piece => piece.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&')).join('.*')}$`)
}

/** A folder inside the project, where the package's own name resolves. */
async function readerIn(t) {
  const cwd = t.testdir()
  const ports = { 3000: await freePort(), 9001: await freePort(), 9002: await freePort() }
  const localised = text => text.replace(/\b(?:3000|9001|9002)\b/g, port => ports[port])
  const running = new Map()

  async function start(file) {
    const child = running.get(file)
    if (child?.kill()) await once(child, 'close')
    running.set(file, (await launch(t, process.execPath, [file], SERVERS[file], { cwd, env })).child)
  }

  async function save(file, text) {
    writeFileSync(join(cwd, file), localised(text))
    if (running.has(file)) await start(file)
  }

  /** The first line of a block says what to do with it. */
  function edit(code) {
    const [instruction] = code.split('\n')
    const [file] = /[\w.]+\.mjs/.exec(instruction)
    if (instruction === `// ${file}`) return save(file, code)
    const [, verb, marker] = /(Add to|replace) .* (\S+)$/.exec(instruction)
    const lines = readFileSync(join(cwd, file), 'utf8').split('\n')
    const at = lines.findIndex(line => line.replace(/^await /, '').startsWith(marker))
    if (at < 0) throw new Error(`${file} has no line for: ${instruction}`)
    lines.splice(at, verb === 'replace' ? 1 : 0, code)
    return save(file, lines.join('\n'))
  }

  async function run(script) {
    // The project has these packages already.
    if (script.startsWith('npm install')) return ''
    const server = Object.keys(SERVERS).find(file => script.trim() === `node ${file}`)
    if (server !== undefined) return start(server).then(() => '')
    const { stdout } = await promisify(execFile)('sh', ['-ec', localised(script)], { cwd, env })
    return stdout.replaceAll('\r', '').trim()
  }

  async function follow(page) {
    const blocks = blocksOf(pages.get(`docs/guides/${page}.md`))
    let checked = 0
    for (const [i, { language, code }] of blocks.entries()) {
      if (language === 'js') await edit(code)
      if (language !== 'sh') continue
      const stated = blocks[i + 1]?.language === 'text' ? blocks[i + 1].code : ''
      t.match(await run(code), patternOf(stated), code.split('\n')[0])
      if (stated !== '') checked++
    }
    t.equal(checked, blocks.filter(({ language }) => language === 'text').length, 'all stated output was compared')
    t.not(checked, 0)
  }

  return { follow, run, save }
}

t.test('getting started gives the output that it states', { timeout: 300_000 }, async t => {
  const reader = await readerIn(t)
  await reader.follow('getting-started')

  await reader.save('gateway.mjs', blocksOf(pages.get('README.md')).find(({ language }) => language === 'js').code)
  t.match(
    await reader.run(
      'node call.mjs small.xml acme; node call.mjs large.xml acme; node call.mjs large.xml globex; curl -s http://127.0.0.1:3000/health'
    ),
    patternOf('200 ...main ran "urn:example:orders/PlaceOrder" for acme...\n200 ...bulk ran...\n403 ...\nok'),
    "the README's example is the same gateway"
  )
})

t.test('testing your app gives the output that it states', { timeout: 300_000 }, async t => {
  await (await readerIn(t)).follow('testing-your-app')
})
