// Runs Apache WSS4J, from Debian's libwss4j-java. wss.sh describes its commands.
import { execFile } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'

const run = promisify(execFile)
const beside = name => join(import.meta.dirname, name)

/** Compiles the peer and makes its keys, in a folder that the caller removes. */
export async function prepareWss4j(folder, env = {}) {
  const jars = '/usr/share/java/wss4j.jar:/usr/share/java/xmlsec.jar'
  await Promise.all([
    run('javac', ['-nowarn', '-encoding', 'UTF-8', '-cp', jars, '-d', join(folder, 'wss'), beside('Wss.java')]),
    run('sh', [beside('make-keys.sh'), folder])
  ])
  const pem = name => readFileSync(join(folder, name), 'utf8')
  return {
    pem,
    identity: name => ({ key: pem(`${name}.key`), cert: pem(`${name}.crt`) }),
    /** Resolves to what the peer prints, and rejects if it refuses the message. */
    async wss4j(command, message, variant = '') {
      const running = run('sh', [beside('wss.sh'), command, '-', variant], {
        env: { ...process.env, ...env, WSS_KEYS: folder, PEERS_BUILD: folder }
      })
      running.child.stdin.end(message)
      return (await running).stdout
    }
  }
}
