// Times the answer to each hostile message, on a gateway with a 256 MB heap.
import { PAST_LIMITS, WITHIN_LIMITS } from '../test/helpers/hostile-inputs.js'
import { deadUrl, post } from '../test/helpers/http.js'
import { smallGateway } from '../test/helpers/processes.js'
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
