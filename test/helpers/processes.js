import { fork, spawn } from 'node:child_process'
import { once } from 'node:events'

/** Starts small-gateway.js under a 256 MB heap. */
export async function smallGateway(t, endpoints) {
  const child = fork(new URL('small-gateway.js', import.meta.url), [JSON.stringify(endpoints)], {
    execArgv: ['--max-old-space-size=256', '--expose-gc']
  })
  t.teardown(() => child.kill())
  const [url] = await once(child, 'message')
  return { url, usage: async () => child.send('usage') && (await once(child, 'message'))[0] }
}

/** Starts a program, and resolves once its output matches `ready`. */
export function launch(t, command, args, ready, options) {
  const child = spawn(command, args, { stdio: ['pipe', 'pipe', 'pipe'], ...options })
  t.teardown(() => child.kill())
  let output = ''
  return new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', chunk => {
        const match = ready.exec((output += chunk))
        if (match !== null) resolve({ child, match, output: () => output })
      })
    }
    child.on('error', reject).on('close', code => reject(new Error(`${command} ended with code ${code}:\n${output}`)))
  })
}
