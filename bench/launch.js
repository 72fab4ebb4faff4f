// Starts a server in a process of its own. Each has a `url`, and `usage()` and `stop()`, which both return promises.
import { fork, spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import net from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { HOST } from './workload.js'

const NGINX = '/usr/sbin/nginx'
export const hasNginx = process.platform === 'linux' && existsSync(NGINX)

export async function launchNode(args, execArgv = [], env = {}) {
  const child = fork(new URL('serve.js', import.meta.url), args, { execArgv, env: { ...process.env, ...env } })
  child.on('exit', code => {
    if (code !== 0) throw new Error(`${args[0]} ended with code ${code}`)
  })
  const [url] = await once(child, 'message')
  return {
    url,
    usage: async () => child.send('usage') && (await once(child, 'message'))[0],
    stop: () => Promise.all([once(child, 'exit'), child.disconnect()])
  }
}

async function freePort() {
  const server = net.createServer().listen(0, HOST)
  await once(server, 'listening')
  const { port } = server.address()
  await once(server.close(), 'close')
  return port
}

const nginxConfig = (port, backend) => `
daemon off;
master_process off;
pid nginx.pid;
events {}
http {
  access_log off;
  ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(use => `${use}_temp_path ${use};`).join(' ')}
  keepalive_requests 1000000;
  proxy_request_buffering off;
  client_body_buffer_size 64k;
  upstream backend { server ${new URL(backend).host}; keepalive 32; keepalive_requests 1000000; }
  server {
    listen ${HOST}:${port};
    location /orders { proxy_pass http://backend/bulk; proxy_http_version 1.1; proxy_set_header Connection ""; }
  }
}`

export async function launchNginx(backend) {
  const folder = mkdtempSync(join(tmpdir(), 'bench-nginx-'))
  const port = await freePort()
  writeFileSync(join(folder, 'nginx.conf'), nginxConfig(port, backend))
  const child = spawn(NGINX, ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'], { stdio: 'inherit' })
  const end = () => {
    child.kill()
    rmSync(folder, { recursive: true, force: true })
  }
  process.once('exit', end)
  // It writes this file once it listens.
  for (let waited = 0; !existsSync(join(folder, 'nginx.pid')); waited += 20) {
    if (child.exitCode !== null || waited > 10_000) throw new Error('nginx did not start')
    await setTimeout(20)
  }

  const read = file => readFileSync(`/proc/${child.pid}/${file}`, 'utf8')
  return {
    url: `http://${HOST}:${port}`,
    usage: async () => ({
      microseconds: parseInt(read('schedstat')) / 1000,
      pageFaults: Number(read('stat').split(' ')[9]),
      peakMegabytes: /VmHWM:\s*(\d+)/.exec(read('status'))[1] / 1024
    }),
    async stop() {
      process.off('exit', end)
      await Promise.all([once(child, 'exit'), end()])
    }
  }
}
