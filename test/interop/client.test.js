// soapClient calls real servers, by the WSDLs that they publish themselves.
import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import t from 'tap'
import { soapClient } from 'fastify-soap-kit'
import { freePort, HOST, requireLoopback, until } from '../helpers/http.js'
import { launch } from '../helpers/processes.js'

const peer = name => `${import.meta.dirname}/peers/${name}`
const run = async (command, ...args) => (await promisify(execFile)(command, args)).stdout
const folder = t.testdir()
let fetches = 0

async function clientOf(t, url, options) {
  const command = `${import.meta.dirname}/../../dist/plugins/cli.js`
  const saved = await run(
    process.execPath,
    command,
    'fetch',
    requireLoopback(`${url}?wsdl`),
    '--out',
    `${folder}/${fetches++}`
  )
  const client = await soapClient({ wsdl: saved.split('\n')[0], ...options })
  t.teardown(() => client.close())
  return client
}

t.test("PHP's SoapServer", async t => {
  const address = `${HOST}:${await freePort()}`
  const { output } = await launch(t, 'php', ['-S', address, peer('accounts.php')], /started/)
  const url = `http://${address}/accounts`

  const accounts = await clientOf(t, url, {
    url,
    session: {
      login: async () => ({ headerParts: { Session: await accounts.call('Login', { user: 'Zoë' }) } }),
      isExpired: () => false
    }
  })
  const balance = await accounts.call('Balance', { account: 2n ** 60n + 1n })
  t.strictSame(balance, { amount: '10.50', frozen: false, tag: ['session of Zoë', '1152921504606846977'] })
  t.strictSame(balance.$headers, { Quota: { left: 9 } })
  t.equal(await accounts.call('Close', { account: 7 }), undefined)
  await t.resolves(until(() => output().includes('closed 7')))

  const addressed = await clientOf(t, url, { url, port: 'Ws' })
  t.equal((await addressed.call('Balance', { account: 1 })).$reply.version, '1.2')
  for (const client of [accounts, addressed]) {
    const { code, reason, data } = await client.call('Balance', { account: 0 }).catch(error => error)
    t.strictSame([code, reason, data], ['Sender', 'No such account', { NoSuchAccount: { account: 0n } }])
  }

  const rpc = await clientOf(t, `http://${address}/rpc`, { url: `http://${address}/rpc` })
  t.strictSame(await rpc.call('Add', { a: 2, b: 3 }), { result: 5 })
  t.strictSame(await rpc.call('Echo', { text: '<東京 & co>' }), { text: '<東京 & co>' })
})

const program = `${folder}/Library.exe`
await run('mcs', '-r:System.ServiceModel', '-r:System.Runtime.Serialization', `-out:${program}`, peer('Library.cs'))

for (const version of ['1.1', '1.2']) {
  t.test(`Mono's WCF, in SOAP ${version}`, async t => {
    const port = await freePort()
    const url = `http://${HOST}:${port}/library`
    const { output } = await launch(t, 'mono', [program, url, version], /listening/)
    t.strictSame((await run('ss', '-Hltn', `sport = :${port}`)).match(/\S+:\d+/g), [`${HOST}:${port}`])
    // The address, the SOAP version and the addressing are the WSDL's own.
    const library = await clientOf(t, url)

    const book = {
      Cover: Buffer.from([0, 255]),
      Id: 2n ** 60n,
      InStock: true,
      Price: '12.50',
      Subtitle: null,
      Tags: { string: ['a', 'b'] },
      Title: 'Zoë & <co>'
    }
    const renumbered = await library.call('Renumber', { book })
    t.strictSame(renumbered, { RenumberResult: { ...book, Id: book.Id + 1n } })
    t.equal(renumbered.$reply.version, version)
    t.strictSame(await library.call('Count', { shelf: 4 }), { CountResult: 8 })
    const { reason, data } = await library.call('Count', { shelf: 10 }).catch(error => error)
    // Mono leaves faults out of its WSDL, so the detail has no type.
    t.strictSame([reason, data], ['No such shelf', { Missing: { Shelf: '10' } }])
    t.equal(await library.call('Return', { title: 'Emma' }), undefined)
    await t.resolves(until(() => output().includes('returned Emma')))
  })
}
