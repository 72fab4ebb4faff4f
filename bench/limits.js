// Times the answer to each hostile message, on a gateway with a 256 MB heap, and then XPath on messages that are
// meant to make it slow.
import { PAST_LIMITS, WITHIN_LIMITS } from '../test/helpers/hostile-inputs.js'
import { deadUrl, post } from '../test/helpers/http.js'
import { read } from '../test/helpers/messages.js'
import { smallGateway } from '../test/helpers/processes.js'
import { LINEAR, SUPERLINEAR } from '../test/helpers/xpath-inputs.js'
import { printTable } from './report.js'

let stop
const { url } = await smallGateway(
  {
    teardown: kill => {
      stop = kill
    }
  },
  { live: await deadUrl() }
)
const rows = []
for (const [name, body, headers] of [
  ...PAST_LIMITS.map(([name, , ...request]) => [name, ...request]),
  ...WITHIN_LIMITS
]) {
  const started = performance.now()
  const { status } = await post(`${url}/typed`, body, headers)
  rows.push([name, status, Math.round(performance.now() - started)])
}
stop()
printTable(['Message', 'Status', 'Time (ms)'], rows)

function timeXPath(expression, body) {
  const message = read(body)
  const before = process.cpuUsage()
  let outcome = 'finished'
  try {
    message.select(`boolean(${expression})`)
  } catch (error) {
    if (error.subcode !== 'LimitExceeded') throw error
    outcome = 'refused'
  }
  const { user, system } = process.cpuUsage(before)
  return [outcome, Math.round((user + system) / 1000)]
}

printTable(
  ['Expression', '1 MB', 'CPU (ms)', '10 MB', 'CPU (ms)'],
  [...LINEAR, ...SUPERLINEAR].map(([expression, make]) => [
    `\`${expression.replaceAll('|', '\\|')}\``,
    ...[1e6, 1e7].flatMap(size => timeXPath(expression, make(size)))
  ])
)
