import t from 'tap'
import { soapAction } from 'fastify-soap-kit'
import { scenario, startupError } from '../helpers/apps.js'
import { backend, call } from '../helpers/http.js'
import { faultOf } from '../helpers/soap.js'
import { emptyItems } from '../helpers/xpath-inputs.js'

async function router(t, start, conditions, limits = {}) {
  const [matched, other] = [await backend(t), await backend(t)]
  const { url } = await start({
    contentRouter: {
      path: '/r',
      limits,
      endpoints: { matched: matched.url, other: other.url },
      routes: [...conditions.map(when => ({ when, to: 'matched', priority: 1 })), { when: 'true()', to: 'other' }]
    }
  })
  return { send: body => call(`${url}/r`, body), calls: () => [matched.calls.length, other.calls.length] }
}

scenario(t, 'a predicate on the parent routes a message of very many children', async (t, start) => {
  const { send, calls } = await router(t, start, ['//Item[../Total > 1000]'])
  await send(emptyItems(438_000))
  t.same(calls(), [0, 1])
  await send(emptyItems(438_000).replace('>5<', '>5000<'))
  t.same(calls(), [1, 1])
})

scenario(t, 'a quadratic expression refuses a large message, and still routes a small one', async (t, start) => {
  const { send, calls } = await router(t, start, ['//Item[following-sibling::Rush]'])
  t.match(faultOf(await send(emptyItems(140_000))), { code: 'Sender', reason: /steps of XPath/ })
  t.same(calls(), [0, 0])
  await send(emptyItems(1400).replace('<Total>', '<Rush/>$&'))
  t.same(calls(), [1, 0])
})

scenario(t, 'limits.steps counts all the routes of one message, and starts again for the next', async (t, start) => {
  const table = Array.from({ length: 300 }, (_, i) => `//Item[@k${i}]`)
  const byDefault = await router(t, start, table)
  t.equal((await byDefault.send(emptyItems(14_000))).status, 200)

  const { send } = await router(t, start, table, { steps: 1_000_000 })
  t.match(faultOf(await send(emptyItems(14_000))), { reason: /more than 1000000 steps/ })
  t.equal((await send(emptyItems(140))).status, 200)
})

scenario(t, 'select() in a handler has the same limit', async (t, start) => {
  const Order = ({ message }) => ({ count: message.select('count(//Item[../Total = 5])') })
  const { url } = await start({ soapService: { path: '/s', limits: { steps: 20_000 }, operations: { Order } } })
  t.match((await call(`${url}/s`, emptyItems(70))).text, '>10<')
  t.match(faultOf(await call(`${url}/s`, emptyItems(70_000))), { code: 'Sender', reason: /steps of XPath/ })
})

t.test('limits.steps must be a positive integer', async t => {
  t.match(await startupError(soapAction, { limits: { steps: 0 } }), /limits\.steps: expected/)
})
