import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import t from 'tap'

t.test('examples/typed-client shows a result, a fault and a wrong argument', async t => {
  const program = `${import.meta.dirname}/../../examples/typed-client/index.js`
  const { stdout } = await promisify(execFile)(process.execPath, [program], {
    env: { ...process.env, FORCE_COLOR: '0' }
  })
  t.strictSame(stdout.split('\n'), [
    'Reserve 7: { left: 3, reorder: true }',
    'Reserve 7: { OutOfStock: { available: 3 } }',
    'Reserve 0.5: TypeError: Reserve: args.quantity: expected xs:int, got 0.5',
    ''
  ])
})
