import http from 'node:http'
import t from 'tap'
import { PAST_LIMITS, WITHIN_LIMITS } from '../helpers/hostile-inputs.js'
import { backend, call, post } from '../helpers/http.js'
import { smallGateway } from '../helpers/processes.js'
import { add, faultOf } from '../helpers/soap.js'

const { url } = await smallGateway(t, { live: (await backend(t)).url })

// On a connection marked to close, an early 413 can reset the upload before the client reads it.
const agent = new http.Agent({ keepAlive: true })
t.teardown(() => agent.destroy())

for (const path of ['/untyped', '/typed']) {
  t.test(`under a 256 MB heap, ${path} refuses what is past a limit and serves the next request`, async t => {
    for (const [name, reason, body, headers] of PAST_LIMITS) {
      t.match(faultOf(await post(url + path, body, headers, { agent })), { code: 'Sender', reason }, name)
      t.equal((await call(url + path, add())).status, 200)
    }
  })

  t.test(`${path} serves awkward messages within the limits`, async t => {
    for (const [name, body] of WITHIN_LIMITS) t.equal((await post(url + path, body)).status, 200, name)
  })
}

t.test('a message too large for a DOM document is refused before the heap runs out', async t => {
  const replies = []
  for (const [, body] of WITHIN_LIMITS) replies.push(await post(`${url}/dom`, body))
  t.match(faultOf(replies[0]).reason, 'too many elements')
  t.equal(replies.at(-1).status, 200)
})
