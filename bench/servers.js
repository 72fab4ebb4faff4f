// Compares the kit's servers with their peers.
import { hasNginx, launchNginx, launchNode } from './launch.js'
import { measure } from './load.js'
import { median, printTable, ratioCells } from './report.js'
import { SHAPES } from './shapes.js'
import { order } from './workload.js'

const MESSAGES = { ...SHAPES, '1 KB order': order(1024), '64 KB order': order(65_536) }

const smallOfItsKind = ({ namespace }) => Object.values(MESSAGES).find(first => first.namespace === namespace)

const onShape = (message, target) => ({ message, ours: 'router', peer: 'http-proxy', target, beside: 'nginx' })

/** `target` is the least wanted of the peer's CPU over ours. */
export const SUITES = {
  shapes: {
    rounds: 5,
    comparisons: [
      onShape('1 KB rows', 1.5),
      onShape('64 KB rows', 0.85),
      onShape('64 KB records', 0.7),
      onShape('64 KB escaped', 0.9),
      onShape('256 KB records', 0.55),
      onShape('900 KB base64', 0.95)
    ]
  },
  plugins: {
    rounds: 5,
    comparisons: [
      { message: '1 KB order', ours: 'all five', peer: 'http-proxy, signed load', target: 0.9 },
      { message: '1 KB order', ours: 'service', peer: 'node-soap', target: 2.5 }
    ]
  },
  others: {
    rounds: 3,
    comparisons: [
      { message: '64 KB order', ours: 'service', peer: 'node-soap', target: 8 },
      { message: '1 KB order', ours: 'router', peer: 'xmldom + xpath', target: 2.5 },
      { message: '1 KB order', ours: 'router, 100 routes', peer: 'router, 1 route', target: 1 / 1.2 }
    ]
  }
}

/** Each round has a fresh process, because one can stay lucky or unlucky for its whole life. */
async function round(name, message, backend, { seconds, warm, profile }) {
  const isNginx = name === 'nginx'
  const server = isNginx
    ? await launchNginx(backend.url)
    : await launchNode([name, backend.url, message.namespace], profile && ['--cpu-prof', `--cpu-prof-dir=${profile}`])
  // V8 compiles by the count of calls, so a warm-up by time would leave the servers of large messages half compiled.
  if (!isNginx) await measure(name, server, smallOfItsKind(message), { amount: warm })
  await measure(name, server, message, { amount: Math.max(16, Math.round(warm / 20)) })
  // nginx has no collector, whose pauses must average out.
  const figures = await measure(name, server, message, { duration: isNginx ? seconds / 2 : seconds })
  await server.stop()
  return figures
}

export async function compareServers(suite, options) {
  const backend = await launchNode(['backend'])
  const costs = []
  const ratios = []
  for (const { message, ours, peer, target, beside } of suite.comparisons) {
    const names = [ours, peer, ...(beside !== undefined && hasNginx ? [beside] : [])]
    const rounds = Object.fromEntries(names.map(name => [name, []]))
    for (let i = 0; i < (options.rounds ?? suite.rounds); i++) {
      for (const name of i % 2 === 0 ? names : names.toReversed()) {
        rounds[name].push(await round(name, MESSAGES[message], backend, options))
      }
    }
    for (const name of names) {
      const middle = figure => median(rounds[name].map(each => each[figure]))
      const whole = ['cpu', 'rate', 'p99', 'memory'].map(figure => Math.round(middle(figure)))
      costs.push([message, name, ...whole, middle('pageFaults').toFixed(1)])
    }
    const [ourCpu, peerCpu] = [ours, peer].map(name => rounds[name].map(each => each.cpu))
    ratios.push([message, ours, peer, ...ratioCells(ourCpu, peerCpu, target)])
  }
  await backend.stop()
  printTable(
    ['Message', 'Server', 'CPU a request (µs)', 'Requests/s', 'p99 (ms)', 'Peak memory (MB)', 'Page faults a request'],
    costs
  )
  printTable(['Message', 'Ours', 'Peer', "Peer's CPU / ours", 'Range over rounds', 'Target'], ratios)
}
