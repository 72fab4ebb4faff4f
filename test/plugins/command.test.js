import { execFile } from 'node:child_process'
import { existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { gzipSync } from 'node:zlib'
import t from 'tap'
import { FRAMEWORKS } from '../helpers/apps.js'
import { folderWith, importOf, put, schema, small, wcfContract, wrapper, wsdlWith } from '../helpers/contracts.js'
import { answer, backend, call, deadUrl } from '../helpers/http.js'
import { add, faultOf, fixture } from '../helpers/soap.js'

const require = createRequire(import.meta.url)
const manifest = require.resolve('fastify-soap-kit/package.json')
const bin = join(dirname(manifest), require(manifest).bin['fastify-soap-kit'])

// Each case starts a process.
t.setTimeout(300_000)

const run = (...args) =>
  new Promise(resolve =>
    execFile(process.execPath, [bin, ...args], (error, out, err) => resolve({ code: error?.code ?? 0, out, err }))
  )

async function fails(t, args, message, code = 1) {
  const result = await run(...args)
  t.strictSame([result.code, result.out, result.err.split('\n').length], [code, '', 2], result.err)
  t.match(result.err, message)
}

/** Serves the documents that `documents(url)` gives, by query or else by path. A function answers for itself. */
async function site(t, documents) {
  const server = await backend(t, (response, { url }) => {
    const found = documents(server.url)[url.split('?')[1] ?? url]
    if (typeof found === 'function') found(response)
    else answer(response, found ?? '', found === undefined ? 404 : 200)
  })
  return server
}

const redirect = location => response => response.writeHead(302, { location }).end()
const importing = (...locations) =>
  wsdlWith(
    schema('urn:t', locations.map((location, i) => importOf(`urn:${i}`, location)).join('') + wrapper('Put', ''))
  )

function captured(name) {
  const text = readFileSync(fixture(`wire/responses/${name}.http`), 'utf8')
  const body = text.slice(text.indexOf('\r\n\r\n') + 4)
  return /chunked/.test(text) ? body.replace(/(?:^|\r\n)[\da-f]+\r\n/g, '') : body
}

t.test('--help describes the commands, and a mistake is one line', async t => {
  t.match(await run('--help'), { code: 0, out: /fetch URL --out DIR/, err: /^$/ })
  t.match(await run('fetch', '-h'), { code: 0, out: /--allow-origin/ })
  const url = await deadUrl()
  for (const [args, message] of [
    [[], /expected the command/],
    [['fecth'], /got "fecth"/],
    [['types', 'a.wsdl', 'b.wsdl'], /expected one WSDL, got 2/],
    [['types', url], /the command fetch/],
    [['types', 'a.wsdl', '--check'], /--check needs --out/],
    [['types', 'a.wsdl', '--import', 'a.xsd'], /URL=FILE/],
    [['fetch', '--out', 'x'], /expected one URL, got 0/],
    [['fetch', url], /--out DIR is required/],
    [['fetch', url, '--otu', 'x'], /--otu/],
    [['fetch', 'a.wsdl', '--out', 'x'], /must start with http/],
    [['fetch', url, '--out', 'x', '--timeout', 'soon'], /--timeout/],
    [['fetch', url, '--out', 'x', '--header', 'secret'], /"Name: value"/]
  ]) {
    await fails(t, args, message, 2)
  }
})

t.test("fetch saves real servers' contracts, ready to load", async t => {
  const stacks = {
    monowcf: [
      ['wsdl', 'wsdl=wsdl0', 'xsd=xsd0', 'xsd=xsd1'],
      ['svc.wsdl', 'svc-wsdl0.wsdl', 'svc-xsd0.xsd', 'svc-xsd1.xsd']
    ],
    jaxws: [
      ['wsdl', 'xsd=1', 'xsd=2'],
      ['svc.wsdl', 'svc-1.xsd', 'svc-2.xsd']
    ],
    php: [['wsdl'], ['svc.wsdl']],
    spyne: [['wsdl'], ['svc.wsdl']]
  }
  for (const [stack, [queries, names]] of Object.entries(stacks)) {
    const text = (query, url) =>
      captured(`${stack}-${query.replace('=', '-')}`).replace(/http:\/\/127\.0\.0\.1:\d+\/calculator/g, url)
    const server = await site(t, url => Object.fromEntries(queries.map(query => [query, text(query, url)])))
    const at = folderWith(t)
    t.strictSame(await run('fetch', `${server.url}?wsdl`, '--out', at('new')), {
      code: 0,
      out: names.map(name => `${at(`new/${name}`)}\n`).join(''),
      err: ''
    })
    const { url } = await FRAMEWORKS.fastify(t, { schemaValidation: { wsdl: at('new/svc.wsdl') } })
    t.equal((await call(`${url}/own`, add())).status, 200, stack)
    t.match(faultOf(await call(`${url}/own`, add('x'))), { subcode: 'SchemaViolation' })
    t.equal(server.calls.length, queries.length)
  }
})

t.test("fetch takes WCF's imports from the origin that was asked, whatever machine they name", async t => {
  const machine = await backend(t)
  const served = wcfContract(machine.url)
  const server = await site(t, () => ({
    ...served,
    WSDL: redirect('?wsdl='),
    'wsdl=': served.wsdl,
    'xsd=xsd1': response =>
      answer(response, gzipSync(Buffer.from(served['xsd=xsd1'].replace('</xs:schema', '<!--é-->$&'), 'latin1')), 200, {
        'content-type': 'text/xml; charset=iso-8859-1',
        'content-encoding': 'gzip'
      })
  }))
  const at = folderWith(t)
  t.match(await run('fetch', `${server.url}?WSDL`, '--out', at()), { code: 0 })
  t.strictSame([readdirSync(at()).length, machine.calls.length], [4, 0])
  t.match(readFileSync(at('svc-xsd1.xsd'), 'utf8'), '<!--é-->')
  const { url } = await FRAMEWORKS.fastify(t, { schemaValidation: { wsdl: at('svc.wsdl') } })
  t.match(faultOf(await call(`${url}/own`, put('<n>10</n>'))), { subcode: 'SchemaViolation' })
})

t.test('fetch goes to another origin only when told, and takes no credentials there', async t => {
  const other = await site(t, () => ({ '/types.xsd': schema('urn:0', small()) }))
  const { origin } = new URL(other.url)
  const server = await site(t, () => ({
    direct: importing(`${origin}/types.xsd`),
    indirect: importing('?moved'),
    moved: redirect(`${origin}/types.xsd`)
  }))
  for (const query of ['direct', 'indirect']) {
    const out = folderWith(t)('out')
    const args = ['fetch', `${server.url.replace('//', '//al:p%40ss@')}?${query}`, '--out', out, '--header', 'X-Key: k']
    await fails(t, args, `--allow-origin ${origin}`)
    t.strictSame([other.calls.length, existsSync(out)], [0, false])
    t.match(await run(...args, '--allow-origin', origin), { code: 0 })
    const credentials = ({ calls }) =>
      calls.splice(0).map(({ headers }) => `${headers.authorization} ${headers['x-key']}`)
    t.strictSame(credentials(other), ['undefined undefined'])
    t.strictSame([...new Set(credentials(server))], [`Basic ${btoa('al:p@ss')} k`])
  }
})

t.test('fetch writes only inside its folder', async t => {
  const at = folderWith(t, { 'kept.txt': 'kept', 'out/.keep': '' })
  symlinkSync(at('kept.txt'), at('out/svc.wsdl'))
  const paths = ['/..%2F..%2Fup.xsd', '/a/T.xsd', '/b/t.xsd', '/CON', '/%2E%2E%5C', '/x?xsd=../../up']
  const server = await site(t, () => ({
    wsdl: importing(...paths),
    ...Object.fromEntries(paths.map((path, i) => [path.split('?').pop(), schema(`urn:${i}`, '')]))
  }))
  t.match(await run('fetch', `${server.url}?wsdl`, '--out', at('out')), { code: 0 })
  t.strictSame(readdirSync(at('out')).sort(), [
    '.keep',
    'CON-file.xsd',
    'T.xsd',
    'service.xsd',
    'svc.wsdl',
    't-2.xsd',
    'up.xsd',
    'x-up.xsd'
  ])
  t.strictSame([readdirSync(at()).sort(), readFileSync(at('kept.txt'), 'utf8')], [['kept.txt', 'out'], 'kept'])
})

t.test('fetch is bounded, and saves nothing when it fails', async t => {
  const at = folderWith(t, { 'local.xsd': schema('urn:0', '') })
  let count = 0
  const server = await site(t, () => ({
    '/svc': '<html><body>\u009b\n</body></html>',
    gone: importing('?nothing'),
    local: importing(`file://${at('local.xsd')}`),
    loop: redirect('?loop'),
    stalled: response => response.writeHead(200).write('<'),
    vast: response => answer(response, gzipSync(Buffer.alloc(65 * 2 ** 20, ' ')), 200, { 'content-encoding': 'gzip' }),
    endless: importing('/0/next?next'),
    next: response => answer(response, schema(`urn:${++count}`, importOf('urn:n', `/${count}/next?next`)))
  }))
  for (const [url, message, ...more] of [
    [server.url, /got <html>.*\?wsdl/],
    [`${await deadUrl()}?wsdl`, /ECONNREFUSED/],
    [`${server.url}?gone`, /\?nothing: the server answered 404/],
    [`${server.url}?local`, /local\.xsd: it is not an http or https URL/],
    [`${server.url}?loop`, /redirects more than 5 times/],
    [`${server.url}?stalled`, /time limit of 0.2 s/, '--timeout', '0.2'],
    [`${server.url}?vast`, /larger than 64 MB/],
    [`${server.url}?endless`, /more than 500 documents/]
  ]) {
    await fails(t, ['fetch', url, '--out', at('out'), ...more], message)
  }
  t.notOk(existsSync(at('out')))
})

t.test('types writes a file, and --check fails once that is out of date', async t => {
  const wsdl = name => wsdlWith(schema('urn:t', wrapper('Put', `<xs:element name="${name}" type="xs:int"/>`)))
  const at = folderWith(t, { 'a.wsdl': wsdl('first') })
  const args = ['types', at('a.wsdl'), '--out', at('src/a.ts')]
  const silent = { code: 0, out: '', err: '' }
  await fails(t, [...args, '--check'], /a\.ts is missing/)
  t.strictSame(await run(...args), silent)
  const written = readFileSync(at('src/a.ts'), 'utf8')
  t.match(written, /first: number/)
  t.equal((await run('types', at('a.wsdl'))).out, written)
  writeFileSync(at('src/a.ts'), written.replaceAll('\n', '\r\n'))
  t.strictSame(await run(...args, '--check'), silent)

  writeFileSync(at('a.wsdl'), wsdl('second'))
  await fails(t, [...args, '--check'], /a\.ts is out of date/)
  writeFileSync(at('a.wsdl'), '<definitions')
  await fails(t, args, /a\.wsdl: Malformed XML/)
  t.match(readFileSync(at('src/a.ts'), 'utf8'), /first: number/, 'neither changed the file')
})

t.test('types takes imports from a folder, or by URL', async t => {
  const base = 'http://127.0.0.1:1/Store.svc'
  const served = Object.entries(wcfContract(base)).map(([query, text]) => [query, query.split('=').pop(), text])
  const at = folderWith(t, Object.fromEntries(served.map(([, name, text]) => [name, text])))
  await fails(t, ['types', at('wsdl')], /is not a local file.*--imports/)
  const byFolder = await run('types', at('wsdl'), '--imports', at())
  t.match(byFolder, { code: 0, out: /Put/ })
  const pairs = served.flatMap(([query, name]) => ['--import', `${base}?${query}=${at(name)}`])
  t.strictSame(await run('types', at('wsdl'), ...pairs), byFolder)
  await fails(t, ['types', at('wsdl'), ...pairs, '--out', at('xsd0')], /part of the contract/, 2)
})
