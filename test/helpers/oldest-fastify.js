// With `--import`, makes `fastify` the oldest version that the kit supports, whether it is imported or required.
import { createRequire } from 'node:module'

const require = createRequire(import.meta.url)
require('fastify-oldest')
require.cache[require.resolve('fastify')] = require.cache[require.resolve('fastify-oldest')]

const { version } = (await import('fastify')).default()
if (`^${version}` !== require('../../package.json').peerDependencies.fastify) {
  throw new Error(`The tests would run on Fastify ${version}, which is not the oldest that the peer range allows`)
}
