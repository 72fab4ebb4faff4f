import { fileURLToPath } from 'node:url'
import t from 'tap'
import { post, until } from '../helpers/http.js'
import { launch } from '../helpers/processes.js'

t.test("examples/signed-gateway routes its partner's call, and refuses the command that it prints", async t => {
  const program = fileURLToPath(new URL('../../examples/signed-gateway/index.js', import.meta.url))
  const { match, output } = await launch(t, process.execPath, [program], /^curl -s (\S+) .* --data-binary '(.*)'\n/m, {
    env: { ...process.env, PORT: '0' }
  })
  t.match(output(), /a request from partner\.\n.*the order went to "bulk"/)
  t.equal((await post(match[1], match[2])).status, 401)
  await until(() => output().includes('no Security header'))
})
