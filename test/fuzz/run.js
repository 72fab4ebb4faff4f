// Usage: npm run fuzz -- [--cases N] [--seed N] [--only TARGET]
import { parseArgs } from 'node:util'
import { isMainThread, Worker, workerData } from 'node:worker_threads'
import { seeded } from './generate.js'
import { TARGETS } from './targets.js'

/** Milliseconds without progress that count as a hang. */
const PATIENCE = 10_000

if (isMainThread) {
  const { values } = parseArgs({
    options: {
      cases: { type: 'string', default: '1000000' },
      seed: { type: 'string', default: '1' },
      only: { type: 'string' }
    }
  })
  const names = values.only === undefined ? Object.keys(TARGETS) : [values.only]
  const count = Math.ceil(values.cases / names.length)

  for (const name of names) {
    // The cases run in a worker, because a thread that hangs cannot say so itself.
    const current = new Uint32Array(new SharedArrayBuffer(4))
    const worker = new Worker(new URL(import.meta.url), {
      workerData: { name, first: Number(values.seed), count, current }
    })
    let last
    const watchdog = setInterval(() => {
      if (last === current[0]) worker.emit('error', new Error('The case hangs'))
      last = current[0]
    }, PATIENCE)
    const error = await new Promise(resolve => worker.on('error', resolve).on('exit', () => resolve()))
    clearInterval(watchdog)
    await worker.terminate()
    console.log(
      error === undefined
        ? `${name}: ${count} cases, no finding`
        : `${name}: repeat with --only ${name} --seed ${current[0]} --cases 1\n${error.stack}`
    )
    if (error !== undefined) process.exitCode = 1
  }
} else {
  const { name, first, count, current } = workerData
  for (let seed = first; seed < first + count; seed++) TARGETS[name](seeded((current[0] = seed)))
}
