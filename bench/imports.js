// Times an import in a process that has loaded nothing else.
import { execFileSync } from 'node:child_process'
import { median, printTable, ratioCells } from './report.js'

function timeImport(name) {
  const program = `const start = performance.now(); await import('${name}'); console.log(performance.now() - start)`
  return Number(
    execFileSync(process.execPath, ['--input-type=module', '-e', program], { cwd: new URL('.', import.meta.url) })
  )
}

export function compareImports({ rounds = 9 }) {
  const names = ['soap', 'fastify-soap-kit', 'fastify-soap-kit/express']
  const runs = Array.from({ length: rounds }, () => names.map(timeImport))
  const [peer, ...ours] = names.map((_, i) => runs.map(run => run[i]))
  printTable(
    ['Import', 'Time (ms)', "node-soap's", "node-soap's / ours", 'Range over rounds', 'Target'],
    ours.map((times, i) => [
      names[i + 1],
      Math.round(median(times)),
      Math.round(median(peer)),
      ...ratioCells(times, peer, 1)
    ])
  )
}
