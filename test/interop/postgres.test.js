import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { chownSync, mkdtempSync, readdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import pg from 'pg'
import t from 'tap'
import { freePort, HOST, post } from '../helpers/http.js'
import { launch } from '../helpers/processes.js'
import { envelope } from '../helpers/soap.js'

const bin = process.env.PGBIN ?? `/usr/lib/postgresql/${readdirSync('/usr/lib/postgresql').at(-1)}/bin`

t.test('the PostgreSQL example stores every exchange, with text kept as text', async t => {
  const directory = mkdtempSync(`${tmpdir()}/soap-kit-pg-`)
  // PostgreSQL refuses to run as root.
  const idOf = flag => Number(execFileSync('id', [flag, 'postgres']))
  const user = { cwd: directory, ...(process.getuid() === 0 && { uid: idOf('-u'), gid: idOf('-g') }) }
  if (user.uid !== undefined) chownSync(directory, user.uid, user.gid)
  execFileSync(`${bin}/initdb`, ['-D', directory, '-U', 'kit', '-A', 'trust', '-E', 'UTF8', '--no-sync'], {
    ...user,
    stdio: 'ignore'
  })
  const port = await freePort()
  const { child: server } = await launch(
    t,
    `${bin}/postgres`,
    ['-D', directory, '-h', HOST, '-p', port, '-k', directory],
    /ready to accept/,
    user
  )
  server.on('exit', () => rmSync(directory, { recursive: true }))

  const env = { ...process.env, PORT: '0', PGPORT: port, PGUSER: 'kit', PGDATABASE: 'postgres' }
  const {
    child,
    match: [url]
  } = await launch(
    t,
    process.execPath,
    [`${import.meta.dirname}/../../examples/postgres-log/index.js`],
    /http:\S+\/orders/,
    { env }
  )
  const awkward = "'); drop table soap_log; -- \\u0000 é"
  await Promise.all(
    Array.from({ length: 150 }, () =>
      post(url, envelope(`<PlaceOrder><Total>${awkward}</Total><Password>hunter2</Password></PlaceOrder>`))
    )
  )
  await post(url, envelope('<PlaceOrder>\0'))
  await once(child.kill('SIGTERM') && child, 'exit')

  const client = new pg.Client({ host: HOST, port, user: 'kit', database: 'postgres' })
  await client.connect()
  const { rows } = await client.query('select * from soap_log order by status')
  await client.end()
  t.equal(rows.length, 151, 'closing flushed the queue')
  t.match(rows[0], {
    operation: 'PlaceOrder',
    status: 200,
    request: { body: `<Total>${awkward}</Total><Password>***</Password>` }
  })
  t.match(rows[150], { status: 500, error: { code: 'MalformedXml' } })
})
