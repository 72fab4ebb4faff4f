// Compares the kit with its peers. See docs/benchmarks.md.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import os from 'node:os'
import { parseArgs } from 'node:util'
import autocannon from 'autocannon'
import { signRequest } from 'fastify-soap-kit'
import { CONTENDERS } from './contenders.js'
import { median, printTable } from './report.js'
import { KEY, order, ORIGIN } from './workload.js'

const { values: options } = parseArgs({
  options: {
    rounds: { type: 'string', default: '9' },
    seconds: { type: 'string', default: '2' },
    sizes: { type: 'string', default: '1,64' },
    only: { type: 'string', multiple: true },
    profile: { type: 'string' }
  }
})
const names = options.only ?? Object.keys(CONTENDERS)

/** Ours, its peer, and the least ratio wanted at each size. */
const COMPARISONS = [
  ['router', 'http-proxy', { 1: 1.3, 64: 0.6 }],
  ['router', 'xmldom + xpath', { 1: 2.5, 64: 30 }],
  ['service', 'node-soap', { 1: 2.5, 64: 8 }],
  ['all five', 'http-proxy', { 1: 0.9, 64: 0.45 }],
  ['all five', 'http-proxy, signed load', { 1: 0.9, 64: 0.45 }],
  ['router, 100 routes', 'router, 1 route', { 1: 1 / 1.2, 64: 1 / 1.2 }],
  ['service', 'bare Fastify', {}],
  ['bare, kit imported', 'bare Fastify', {}]
]

async function launch(name, backend = '') {
  const execArgv = options.profile && name !== 'backend' ? ['--cpu-prof', `--cpu-prof-dir=${options.profile}`] : []
  const child = fork(new URL('serve.js', import.meta.url), [name, backend], { execArgv })
  child.on('exit', code => {
    if (code !== 0) throw new Error(`${name} ended with code ${code}`)
  })
  const [url] = await once(child, 'message')
  const usage = async () => child.send('usage') && (await once(child, 'message'))[0]
  return { name, url, usage, stop: () => child.disconnect(), rounds: [] }
}

async function measure({ name, url: origin, usage }, message, seconds) {
  const { expects, isSigned } = CONTENDERS[name]
  const url = `${origin}/orders`
  const { body } = message
  const headers = {
    'content-type': 'text/xml; charset=utf-8',
    soapaction: '"urn:example:orders/PlaceOrder"',
    origin: ORIGIN
  }
  const expected = expects(message)
  // Each request is signed afresh, or the replay check would refuse it.
  const setupRequest = request => ({
    ...request,
    headers: { ...headers, ...signRequest({ method: 'POST', url, headers, body }, KEY) }
  })

  const before = await usage()
  const result = await autocannon({
    url,
    method: 'POST',
    headers,
    body,
    connections: 16,
    duration: seconds,
    sampleInt: 100,
    verifyBody: reply => reply.includes(expected),
    ...(isSigned && { requests: [{ setupRequest }] })
  })
  const after = await usage()
  const wrong = result.errors + result.non2xx + result.mismatches
  if (wrong > 0 || result['2xx'] === 0) {
    throw new Error(`${name}: ${wrong} wrong replies beside ${result['2xx']} with status 2xx`)
  }
  return {
    rate: result['2xx'] / result.duration,
    cpu: (after.microseconds - before.microseconds) / result['2xx'],
    p99: result.latency.p99,
    memory: after.peakMegabytes
  }
}

console.log(
  `Node ${process.version}, ${os.availableParallelism()} x ${os.cpus()[0].model}; medians of ${options.rounds} rounds of ${options.seconds} s`
)
const backend = await launch('backend')

for (const kilobytes of options.sizes.split(',')) {
  const message = order(kilobytes * 1024)
  const servers = []
  for (const name of names) servers.push(await launch(name, backend.url))
  for (const server of servers) await measure(server, message, 2 * options.seconds)
  for (let round = 0; round < options.rounds; round++) {
    for (const server of round % 2 === 0 ? servers : servers.toReversed()) {
      server.rounds.push(await measure(server, message, Number(options.seconds)))
    }
  }
  for (const server of servers) server.stop()

  printTable(
    [`${kilobytes} KB`, 'Requests/s', 'CPU per request (µs)', 'p99 (ms)', 'Peak memory (MB)'],
    servers.map(({ name, rounds }) => [
      name,
      ...['rate', 'cpu', 'p99'].map(figure => Math.round(median(rounds.map(round => round[figure])))),
      Math.round(rounds.at(-1).memory)
    ])
  )

  printTable(
    [`${kilobytes} KB: ours`, 'Peer', "Peer's CPU / ours", 'Range over rounds', 'Target'],
    COMPARISONS.flatMap(([ours, peer, targets]) => {
      const [a, b] = [ours, peer].map(name => servers.find(server => server.name === name)?.rounds)
      if (a === undefined || b === undefined) return []
      const ratios = a.map((round, i) => b[i].cpu / round.cpu)
      const target = targets[kilobytes]
      const verdict = target === undefined ? '' : `${target.toFixed(2)}, ${median(ratios) >= target ? 'met' : 'missed'}`
      return [
        [
          ours,
          peer,
          median(ratios).toFixed(2),
          `${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)}`,
          verdict
        ]
      ]
    })
  )
}
backend.stop()
