// Compares soapClient with node-soap's client. See docs/reference/benchmarks.md.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import http from 'node:http'
import os from 'node:os'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import { median, printTable } from './report.js'
import { checksum, HOST, order } from './workload.js'

// The order comes back as the reply.
const wsdl = readFileSync(new URL('orders.wsdl', import.meta.url), 'utf8').replace(
  'element="o:PlaceOrderResponse"',
  'element="o:PlaceOrder"'
)
const WIDTH = 16
/** The least ratio wanted at each size. */
const TARGETS = { 1: 3, 64: 10 }

/** Each makes a function that sends an order and resolves to the one that comes back. */
const CLIENTS = {
  async soapClient(url) {
    const client = await (await import('fastify-soap-kit')).soapClient({ wsdl, url })
    return args => client.call('PlaceOrder', args)
  },
  async 'node-soap'(url) {
    const client = await (await import('soap')).createClientAsync(`<?xml version="1.0"?>${wsdl}`, { endpoint: url })
    // Without these it would open a connection for each call, and look for a proxy.
    const options = { httpAgent: new http.Agent({ keepAlive: true }), forever: true, proxy: false }
    return async args => (await client.PlaceOrderAsync(args, options))[0]
  }
}

/** It answers with the request's own bytes, so that a client is checked on both its writing and its reading. */
function runBackend() {
  const server = http.createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray())
    response.writeHead(200, { 'content-type': 'text/xml; charset=utf-8', 'content-length': body.length }).end(body)
  })
  server.keepAliveTimeout = 600_000
  server.listen(0, HOST, () => process.send(`http://${HOST}:${server.address().port}/orders`))
}

async function runClient(name, url) {
  const send = await CLIENTS[name](url)
  process.on('message', async ({ kilobytes, seconds }) => {
    const { args, checksum: expected } = order(kilobytes * 1024)
    const [end, before] = [performance.now() + seconds * 1000, process.cpuUsage()]
    let calls = 0
    async function callUntilEnd() {
      for (; performance.now() < end; calls++) {
        if (checksum(await send(args)) !== expected) throw new Error(`${name} got a wrong result`)
      }
    }
    await Promise.all(Array.from({ length: WIDTH }, callUntilEnd))
    const { user, system } = process.cpuUsage(before)
    process.send((user + system) / calls)
  })
  process.send('ready')
}

async function launch(...args) {
  const child = fork(fileURLToPath(import.meta.url), args)
  child.on('exit', code => {
    if (code !== 0) throw new Error(`${args[0]} ended with code ${code}`)
  })
  const reply = async () => (await once(child, 'message'))[0]
  return { greeting: await reply(), measure: task => child.send(task) && reply(), stop: () => child.disconnect() }
}

async function compare({ rounds, seconds, sizes }) {
  console.log(
    `Node ${process.version}, ${os.availableParallelism()} x ${os.cpus()[0].model}; medians of ${rounds} rounds of ${seconds} s`
  )
  const backend = await launch('backend')
  const rows = []
  for (const kilobytes of sizes.split(',')) {
    const clients = []
    for (const name of Object.keys(CLIENTS)) clients.push({ ...(await launch(name, backend.greeting)), costs: [] })
    for (const client of clients) await client.measure({ kilobytes, seconds: 2 * seconds })
    for (let round = 0; round < rounds; round++) {
      for (const client of round % 2 === 0 ? clients : clients.toReversed()) {
        client.costs.push(await client.measure({ kilobytes, seconds }))
      }
    }
    for (const client of clients) client.stop()

    const [ours, peer] = clients.map(({ costs }) => costs)
    const ratios = ours.map((cost, i) => peer[i] / cost)
    const target = TARGETS[kilobytes]
    rows.push([
      `${kilobytes} KB`,
      Math.round(median(ours)),
      Math.round(median(peer)),
      median(ratios).toFixed(2),
      `${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)}`,
      target === undefined ? '' : `${target.toFixed(2)}, ${median(ratios) >= target ? 'met' : 'missed'}`
    ])
  }
  backend.stop()
  printTable(
    ['Each way', 'soapClient (µs of CPU a call)', 'node-soap', "node-soap's CPU / ours", 'Range over rounds', 'Target'],
    rows
  )
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '9' },
    seconds: { type: 'string', default: '2' },
    sizes: { type: 'string', default: '1,64' }
  }
})
const [role, url] = positionals
process.on('disconnect', () => process.exit())
if (role === undefined) await compare(values)
else if (role === 'backend') runBackend()
else await runClient(role, url)
