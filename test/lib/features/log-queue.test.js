import t from 'tap'
import { masksOf } from '../../../dist/lib/features/message-log/masks.js'
import { SinkQueue } from '../../../dist/lib/features/message-log/queue.js'
import { Redactor } from '../../../dist/lib/security/redact.js'
import { envelope } from '../../helpers/soap.js'

function hungQueue(t) {
  const reports = []
  const log = { error: ({ dropped }) => reports.push(dropped) }
  const queue = new SinkQueue(() => new Promise(() => {}), { max: 5, whenFull: 'wait', closeTimeout: 0 }, log)
  t.teardown(() => queue.close())
  return { queue, reports }
}

t.test('a queue that makes requests wait still holds a bounded number of records', async t => {
  for (const [wasAdmitted, most] of [
    [false, 1005],
    [true, 10_005]
  ]) {
    const { queue, reports } = hungQueue(t)
    for (let i = 0; i < most; i++) queue.add({}, wasAdmitted)
    t.same(reports, [])
    queue.add({}, wasAdmitted)
    t.same(reports, [1])
  }
})

t.test('only so many requests wait, and one whose caller leaves gives up its place', async t => {
  const { queue } = hungQueue(t)
  for (let i = 0; i < 5; i++) queue.add({}, true)
  const leaves = []
  const wait = () => queue.room(leave => leaves.push(leave)).catch(error => error.status)
  const waits = Array.from({ length: 10_000 }, wait)
  t.throws(wait, { status: 503 })
  leaves[0]()
  waits.push(wait())
  for (const leave of leaves) leave()
  t.same(new Set(await Promise.all(waits)), new Set([503]))
})

t.test('of an exchange that was encrypted, only the SOAP headers are logged', async t => {
  const { body, error } = masksOf(new Redactor([]), true)
  t.match(body(envelope('<Pay>SECRET</Pay>', { header: '<To>a</To>' })), /<To>a<\/To><\/e:Header><e:Body>\*\*\*$/)
  t.same([body('<html>SECRET<Body>'), body(''), error('SECRET is no amount')], ['***', '', '***'])
})
