// Runs one contender, or the backend, and reports its usage when asked.
import { CONTENDERS, createBackend } from './contenders.js'
import { HOST } from './workload.js'

const [name, backend, namespace] = process.argv.slice(2)
const server =
  name === 'backend' ? createBackend() : await CONTENDERS[name].create({ backend, namespaces: { o: namespace } })
server.listen(0, HOST, () => process.send(`http://${HOST}:${server.address().port}`))

process
  .on('message', () => {
    const { userCPUTime, systemCPUTime, minorPageFault, maxRSS } = process.resourceUsage()
    process.send({
      microseconds: userCPUTime + systemCPUTime,
      pageFaults: minorPageFault,
      peakMegabytes: maxRSS / 1024
    })
  })
  .on('disconnect', () => process.exit())
