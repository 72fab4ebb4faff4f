// Calls through Debian's tinyproxy.
import https from 'node:https'
import t from 'tap'
import { FRAMEWORKS } from '../helpers/apps.js'
import { certificateFor } from '../helpers/certificates.js'
import { endpointFor, failureOf, pair, ping } from '../helpers/endpoints.js'
import { backend, call, deadUrl, freePort, HOST } from '../helpers/http.js'
import { launch } from '../helpers/processes.js'
import { add } from '../helpers/soap.js'

const port = await freePort()
const settings = [
  `Listen ${HOST}`,
  `Port ${port}`,
  'BasicAuth gateway secret',
  'ViaProxyName "tiny"',
  'LogLevel Info',
  ''
]
const folder = t.testdir({ 'tinyproxy.conf': settings.join('\n') })
const { output } = await launch(t, 'tinyproxy', ['-d', '-c', `${folder}/tinyproxy.conf`], /Accepting connections/)
const proxy = `http://gateway:secret@${HOST}:${port}`
const stranger = `http://${HOST}:${port}`

const certificate = await certificateFor('backend.test')
const tls = { ca: certificate.cert, servername: 'backend.test' }
const secureBackend = t => backend(t, undefined, handler => https.createServer(certificate, handler))

t.test('http is relayed', async t => {
  const service = await backend(t)
  const endpoint = endpointFor(t, { url: `${service.url}?a=1`, proxy })
  for (let i = 0; i < 3; i++) t.equal((await endpoint.call(ping, { action: 'urn:ping' })).status, 200)
  t.strictSame(
    service.calls.map(({ url, headers }) => [
      url,
      headers.soapaction,
      /tiny/.test(headers.via),
      headers['proxy-authorization']
    ]),
    new Array(3).fill(['/svc?a=1', '"urn:ping"', true, undefined])
  )
  t.strictSame(await failureOf(endpointFor(t, { url: service.url, proxy: stranger }).call(ping)), [
    'UNREACHABLE',
    false
  ])
})

t.test('https goes through one tunnel, and the backend is still verified', async t => {
  const service = await secureBackend(t)
  const endpoint = endpointFor(t, { url: service.url, proxy, tls, maxConnections: 1 })
  for (let i = 0; i < 3; i++) t.equal((await endpoint.call(ping)).status, 200)
  t.equal(output().split(`CONNECT ${new URL(service.url).host} `).length, 2)
  for (const options of [{ proxy }, { proxy: stranger, tls }]) {
    t.strictSame(await failureOf(endpointFor(t, { url: service.url, ...options }).call(ping)), ['UNREACHABLE', false])
  }
  t.equal(service.calls.length, 3)
})

t.test('a backup takes a call whose tunnel cannot be opened', async t => {
  const backup = await secureBackend(t)
  const down = (await deadUrl()).replace('http', 'https')
  const { url } = await FRAMEWORKS.fastify(t, pair({ url: down, proxy, tls }, { url: backup.url, proxy, tls }))
  t.strictSame([(await call(url, add())).status, backup.calls.length], [200, 1])
})
