// Throwaway certificates, made with the commands in docs/plugins/ws-security.md.
import { execFileSync } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

export function makeCertificates() {
  const cwd = mkdtempSync(join(tmpdir(), 'signed-gateway-'))
  function make(name, options) {
    const command = `req -x509 -newkey rsa:2048 -noenc -days 30 -keyout ${name}.key -out ${name}.crt -subj /CN=${name}`
    execFileSync('openssl', `${command} ${options}`.split(' '), { cwd, stdio: 'pipe' })
    return { key: readFileSync(join(cwd, `${name}.key`)), cert: readFileSync(join(cwd, `${name}.crt`)) }
  }
  const issued =
    '-CA ca.crt -CAkey ca.key -addext basicConstraints=critical,CA:FALSE -addext keyUsage=critical,digitalSignature,keyEncipherment'
  try {
    return {
      ca: make('ca', '-addext keyUsage=critical,keyCertSign'),
      gateway: make('gateway', issued),
      partner: make('partner', issued)
    }
  } finally {
    rmSync(cwd, { recursive: true })
  }
}
