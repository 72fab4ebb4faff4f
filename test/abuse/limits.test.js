import t from 'tap'
import { PAST_LIMITS, WITHIN_LIMITS } from '../helpers/hostile-inputs.js'
import { backend, call, post } from '../helpers/http.js'
import { smallGateway } from '../helpers/processes.js'
import { add, faultOf } from '../helpers/soap.js'

const { url } = await smallGateway(t, { live: (await backend(t)).url })

for (const path of ['/untyped', '/typed']) {
  t.test(`under a 256 MB heap, ${path} refuses what is past a limit and serves the next request`, async t => {
    for (const [name, reason, body, headers] of PAST_LIMITS) {
      t.match(faultOf(await post(url + path, body, headers)), { code: 'Sender', reason }, name)
      t.equal((await call(url + path, add())).status, 200)
    }
  })

  t.test(`${path} serves awkward messages within the limits`, async t => {
    for (const [name, body] of WITHIN_LIMITS) t.equal((await post(url + path, body)).status, 200, name)
  })
}

t.test('a message too large for a DOM document is refused before the heap runs out', async t => {
  const outcomes = new Map()
  for (const [name, body] of WITHIN_LIMITS) {
    const reply = await post(`${url}/dom`, body)
    outcomes.set(name, reply.status === 200 ? 'served' : faultOf(reply).reason)
  }
  t.strictSame(
    [...outcomes].filter(([, outcome]) => outcome !== 'served'),
    ['many elements', 'many names'].map(name => [name, 'The message has too many nodes to be held as a DOM document'])
  )
})
