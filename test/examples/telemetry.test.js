import { fileURLToPath } from 'node:url'
import t from 'tap'
import { post, request } from '../helpers/http.js'
import { launch } from '../helpers/processes.js'

t.test('examples/telemetry shows Prometheus the order that it prints', async t => {
  const program = fileURLToPath(new URL('../../examples/telemetry/index.js', import.meta.url))
  const printed = /^curl -s (\S+) .* --data-binary '(.*)'\n[^]*^curl -s (\S+)\n/m
  const { match } = await launch(t, process.execPath, [program], printed, { env: { ...process.env, PORT: '0' } })
  t.equal((await post(match[1], match[2])).status, 200)
  const { text, headers } = await request(match[3])
  t.match(headers['content-type'], /^text\/plain/)
  for (const side of ['server', 'client']) {
    const line = text.split('\n').find(line => line.startsWith(`soap_${side}_duration_count{`))
    t.match(line, /rpc_method="PlaceOrder"/)
    t.match(line, /soap_route="large".*soap_endpoint="bulk",soap_outcome="ok".* 1$/)
  }
})
