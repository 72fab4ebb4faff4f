// Compares the kit's servers with their peers.
import { CONTENDERS } from './contenders.js'
import { hasNginx, launchNginx, launchNode } from './launch.js'
import { measure } from './load.js'
import { median, printTable, ratioCells } from './report.js'
import { SHAPES } from './shapes.js'
import { order } from './workload.js'

const MESSAGES = { ...SHAPES, '1 KB order': order(1024), '64 KB order': order(65_536) }

const smallOfItsKind = ({ namespace }) => Object.values(MESSAGES).find(first => first.namespace === namespace)

const onShape = (message, target) => ({
  message,
  ours: 'router',
  peer: 'http-proxy',
  target,
  beside: ['http-proxy, heap kept', ...(hasNginx ? ['nginx'] : [])]
})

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

/** The servers take short turns, so that a machine whose speed drifts slows them all alike. */
const TURNS = 5

async function warmed(name, message, backend, { warm, profile }) {
  if (name === 'nginx') return launchNginx(backend.url)
  const execArgv = profile && ['--cpu-prof', `--cpu-prof-dir=${profile}`]
  const server = await launchNode([name, backend.url, message.namespace], execArgv, CONTENDERS[name].env)
  // V8 compiles by the count of calls, so a warm-up by time would leave the servers of large messages half compiled.
  await measure(name, server, smallOfItsKind(message), { amount: warm })
  // Another kind of message makes it compile much of that again.
  await measure(name, server, message, { amount: Math.max(16, Math.round(warm / 4)) })
  return server
}

const medians = all =>
  Object.fromEntries(Object.keys(all[0]).map(figure => [figure, median(all.map(each => each[figure]))]))

/** Each round has fresh processes, because one can stay lucky or unlucky for its whole life. */
async function round(names, message, backend, options) {
  const servers = await Promise.all(names.map(name => warmed(name, message, backend, options)))
  const turns = names.map(() => [])
  for (let turn = 0; turn < TURNS; turn++) {
    for (const i of turn % 2 === 0 ? names.keys() : [...names.keys()].reverse()) {
      turns[i].push(await measure(names[i], servers[i], message, { duration: options.seconds / TURNS }))
    }
  }
  for (const server of servers) await server.stop()
  return turns.map(medians)
}

export async function compareServers(suite, options) {
  const backend = await launchNode(['backend'])
  const costs = []
  const ratios = []
  for (const { message, ours, peer, target, beside = [] } of suite.comparisons) {
    const names = [ours, peer, ...beside]
    const rounds = []
    for (let i = 0; i < (options.rounds ?? suite.rounds); i++) {
      rounds.push(await round(names, MESSAGES[message], backend, options))
    }
    const cpuOf = i => rounds.map(figures => figures[i].cpu)
    for (const [i, name] of names.entries()) {
      const { cpu, rate, p99, memory, pageFaults } = medians(rounds.map(figures => figures[i]))
      costs.push([message, name, ...[cpu, rate, p99, memory].map(Math.round), pageFaults.toFixed(1)])
      if (i === 0) continue
      const [ratio, range, verdict] = ratioCells(cpuOf(0), cpuOf(i), target)
      ratios.push([message, ours, name, ratio, range, name === peer ? verdict : ''])
    }
  }
  await backend.stop()
  printTable(
    ['Message', 'Server', 'CPU a request (µs)', 'Requests/s', 'p99 (ms)', 'Peak memory (MB)', 'Page faults a request'],
    costs
  )
  printTable(['Message', 'Ours', 'Peer', "Peer's CPU / ours", 'Range over rounds', 'Target'], ratios)
}
