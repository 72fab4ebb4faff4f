import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import t from 'tap'

const MODULE = new URL('../../../dist/lib/message/http/body.js', import.meta.url)
const BODIES = 2000

/** Every read is of the same Buffer, so only the heap's own garbage can set off a collection. */
async function youngCollections(bytes) {
  const program = `
    import { Readable } from 'node:stream'
    import { collect } from ${JSON.stringify(MODULE)}
    const body = Buffer.alloc(${bytes})
    for (let i = 0; i < ${BODIES}; i++) {
      const stream = new Readable()
      stream.push(body)
      stream.push(null)
      await collect(stream, Infinity)
    }`
  const flags = ['--trace-gc', '--min-semi-space-size=2', '--max-semi-space-size=2', '--input-type=module']
  const { stdout } = await promisify(execFile)(process.execPath, [...flags, '-e', program])
  return stdout.match(/Scavenge/g)?.length ?? 0
}

t.test("V8: an empty array fills the young generation, which brings on Node 20's collections of bodies", async t => {
  const more = (await youngCollections(65_536)) - (await youngCollections(1000))
  const expected = process.versions.v8.startsWith('11.') ? (BODIES * 65_536) / 2 ** 21 : 0
  t.ok(more > expected - 10 && more < 2 * expected + 10, `${more} more collections, of about ${expected}`)
})
