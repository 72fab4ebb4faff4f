// A router in a process of its own, which reports the most memory that it has had.
import { once } from 'node:events'

const { framework, streamAttachments, url } = JSON.parse(process.argv[2])
const options = {
  path: '/',
  endpoints: { files: url },
  routes: [{ when: '//*[local-name() = "Put"]', to: 'files' }],
  limits: { bodyLimit: 2 ** 30 },
  streamAttachments
}
const address = { host: '127.0.0.1', port: 0 }

async function startFastify() {
  const { contentRouter } = await import('fastify-soap-kit')
  const app = (await import('fastify')).default()
  await app.register(contentRouter, options).listen(address)
  return app.server
}

async function startExpress() {
  const { contentRouter } = await import('fastify-soap-kit/express')
  const server = (await import('express')).default().use(contentRouter(options)).listen(address)
  await once(server, 'listening')
  return server
}

const server = await (framework === 'fastify' ? startFastify() : startExpress())
const report = () =>
  process.send({ port: server.address().port, megabytes: Math.round((process.resourceUsage().maxRSS * 1024) / 1e6) })
process.on('message', report).on('disconnect', () => process.exit())
report()
