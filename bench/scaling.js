// Shows how time and memory grow with a message. Each size and kind of work has a process to itself.
import { execFileSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { Message } from '../dist/lib/message/soap/message.js'
import { TRUSTED_LIMITS } from '../dist/lib/message/xml/limits.js'
import { median, printTable } from './report.js'
import { NAMESPACES, order } from './workload.js'

const KILOBYTES = [100, 1000, 10_000]
const WORK = {
  'scan, XPath on the index': message => message.select('count(//o:Item[o:Quantity > 0]) = count(//o:Sku)', NAMESPACES),
  'scan, XPath on the xpath package': message => message.select('count(//o:Sku[lang("en")]) = 0', NAMESPACES),
  'scan, args': message => message.args.Total === '1500'
}

function measure(work, kilobytes) {
  const { body } = order(kilobytes * 1000)
  const run = () => {
    const message = Message.read({ bytes: body, contentType: 'text/xml' }, TRUSTED_LIMITS)
    if (work(message) !== true) throw new Error('wrong result')
    return message
  }
  // Every size handles the same bytes in a batch, so each pays its share of garbage collection.
  const batch = 10_000 / kilobytes
  const times = Array.from({ length: 7 }, () => {
    const before = process.cpuUsage()
    for (let i = 0; i < batch; i++) run()
    const { user, system } = process.cpuUsage(before)
    return (user + system) / 1000 / batch
  })

  const used = () => {
    for (let i = 0; i < 3; i++) globalThis.gc()
    return process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers
  }
  const before = used()
  const held = Array.from({ length: batch }, run)
  return { milliseconds: median(times.slice(2)), megabytes: (used() - before) / held.length / 1e6 }
}

if (process.argv.length > 2) {
  console.log(JSON.stringify(measure(WORK[process.argv[2]], Number(process.argv[3]))))
} else {
  printTable(
    ['Work', 'Size (KB)', 'CPU (ms)', 'Times the last', 'Memory held (MB)', 'Times the last'],
    Object.keys(WORK).flatMap(name => {
      const results = KILOBYTES.map(size =>
        JSON.parse(execFileSync(process.execPath, ['--expose-gc', fileURLToPath(import.meta.url), name, size]))
      )
      const cells = (i, figure) => [
        results[i][figure].toFixed(2),
        i === 0 ? '' : (results[i][figure] / results[i - 1][figure]).toFixed(1)
      ]
      return KILOBYTES.map((size, i) => [name, size, ...cells(i, 'milliseconds'), ...cells(i, 'megabytes')])
    })
  )
}
