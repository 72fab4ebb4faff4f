import { spawnSync } from 'node:child_process'
import { join } from 'node:path'
import t from 'tap'
import { fixture } from '../helpers/soap.js'

const root = join(import.meta.dirname, '../..')
const example = join(root, 'examples/typed-client')

function run(program, ...args) {
  const { stdout, stderr, status } = spawnSync(process.execPath, [join(root, program), ...args], { encoding: 'utf8' })
  return status === 0 ? 'ok' : stdout + stderr
}
const types = (...args) => run('dist/plugins/cli.js', 'types', ...args)

const USES = `
import { soapClient } from 'fastify-soap-kit'
import type { Contract } from './accounts.mjs'

const client = await soapClient<Contract>({ wsdl: 'accounts.wsdl' })
const balance = await client.call('Balance', { account: 1n }, { headerParts: { Locale: 'de' }, tenant: 'acme' })
export const read: [string, string[], number | undefined] = [balance.amount, balance.tag, balance.$headers.Quota?.left]
export const oneWay: undefined = await client.call('Close', { account: 1 })
await client.call('Find', { name: 'a' })
// @ts-expect-error an unknown operation
await client.call('Balanse', { account: 1n })
// @ts-expect-error a wrong value
await client.call('Balance', { account: true })
// @ts-expect-error an unknown member
await client.call('Balance', { account: 1n, acount: 1n })
// @ts-expect-error missing arguments
await client.call('Balance')
// @ts-expect-error an unknown header part
await client.call('Balance', { account: 1n }, { headerParts: { Quota: { left: 1 } } })
// @ts-expect-error an unknown member of the result
void balance.amont

const untyped = await soapClient({ wsdl: 'accounts.wsdl' })
export const { anything } = await untyped.call('Any')
await untyped.call('Any', { a: 1 }, { headerParts: { b: 2 } })
`

t.test("soapClient's types take right calls and refuse wrong ones", async t => {
  const compilerOptions = {
    noEmit: true,
    strict: true,
    allowJs: true,
    module: 'nodenext',
    target: 'es2023',
    types: ['node'],
    skipLibCheck: true
  }
  const folder = t.testdir({
    'uses.mts': USES,
    'tsconfig.json': JSON.stringify({ compilerOptions, files: ['uses.mts', join(example, 'index.js')] })
  })
  t.equal(types(fixture('accounts.wsdl'), '--out', join(folder, 'accounts.mts')), 'ok')
  t.equal(types(join(example, 'stock.wsdl'), '--out', join(example, 'stock.d.mts'), '--check'), 'ok')
  t.equal(run('node_modules/typescript/bin/tsc', '-p', folder), 'ok')
})
