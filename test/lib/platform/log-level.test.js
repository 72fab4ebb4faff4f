import Fastify from 'fastify'
import t from 'tap'
import { logsDebug } from '../../../dist/lib/platform/internals/log-level.js'

t.test("Fastify's logger tells whether debug is on, also when there is none", async t => {
  const stream = { write() {} }
  for (const [logger, expected] of [
    [false, false],
    [{ level: 'info', stream }, false],
    [{ level: 'debug', stream }, true]
  ]) {
    const app = Fastify({ logger }).get('/', async request => ({ isOn: logsDebug(request) }))
    t.equal((await app.inject('/')).json().isOn, expected)
  }
  t.strictSame([logsDebug({}), logsDebug({ log: console })], [false, true])
})
