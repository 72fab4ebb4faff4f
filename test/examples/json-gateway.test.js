import { fileURLToPath } from 'node:url'
import t from 'tap'
import { postJson } from '../helpers/json-gateway.js'
import { launch } from '../helpers/processes.js'

t.test('the commands that examples/json-gateway prints get a result, a fault and a refusal', async t => {
  const program = fileURLToPath(new URL('../../examples/json-gateway/index.js', import.meta.url))
  const { output } = await launch(t, process.execPath, [program], /(\ncurl [^]*){3}\n/, {
    env: { ...process.env, PORT: '0' }
  })
  const commands = [...output().matchAll(/^curl -s (\S+) -H 'Content-Type: application\/json' --data-binary '(.*)'$/gm)]
  const [result, fault, refusal] = await Promise.all(commands.map(([, url, body]) => postJson(url, body)))
  t.strictSame([result.status, result.json], [200, { left: 3, reorder: true }])
  t.strictSame([fault.status, fault.json.data], [422, { OutOfStock: { available: 10 } }])
  t.strictSame(
    [refusal.status, refusal.json.detail],
    [400, 'args.quantiy: is not in the schema, whose members here are sku, quantity']
  )
})
