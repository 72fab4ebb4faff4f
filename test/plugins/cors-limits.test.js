import t from 'tap'
import { responseHeaders } from 'fastify-soap-kit'
import { fastifyApp, serve } from '../helpers/apps.js'
import { request } from '../helpers/http.js'
import { nested } from '../helpers/nesting.js'

const preflight = (url, origin) =>
  request(url, { method: 'OPTIONS', headers: { origin, 'access-control-request-method': 'POST' } })
const allowed = ({ headers }) => headers['access-control-allow-origin']

nested(t, 'with credentials, the origin "null" is allowed only where it is named', async (t, start) => {
  for (const [origin, credentials, expected] of [
    [true, true, undefined],
    [[true], true, undefined],
    [/.*/, true, undefined],
    [asking => asking, true, undefined],
    [(_asking, callback) => callback(null, true), true, undefined],
    [[true, 'null'], true, 'null'],
    [true, false, 'null']
  ]) {
    const url = `${(await start([[['responseHeaders', { cors: { origin, credentials } }]]])).url}/own`
    const replies = [await request(url, { headers: { origin: 'null' } }), await preflight(url, 'null')]
    t.strictSame(replies.map(allowed), [expected, expected], String(origin))
    t.equal(allowed(await preflight(url, 'https://a.example')), 'https://a.example')
  }
})

nested(t, 'reflecting every origin with credentials starts, with one warning', async (t, start) => {
  await start([[['responseHeaders', { cors: { origin: ['https://a.example'], credentials: true } }]]])
  const { lines } = await start([[['responseHeaders', { cors: { origin: true, credentials: true } }]]])
  t.strictSame(
    lines.map(({ msg }) => /origin: true with credentials/.test(msg)),
    [true]
  )
})

for (const prefix of ['', '/v1']) {
  t.test(`a preflight that a scope leaves to the app reaches the app's route (prefix "${prefix}")`, async t => {
    for (const [cors, config] of [
      [{ preflight: false }],
      [{ preflightContinue: true }],
      [{}, { responseHeaders: false }]
    ]) {
      const app = fastifyApp(t, { rewriteUrl: ({ url }) => url.replace('/x', '') })
      await app.register(
        async scope => {
          scope.options('/early', { config }, () => 'own')
          await scope.register(responseHeaders, { cors })
          for (const path of ['/late', '/x/late']) {
            scope.post(path, { config }, () => '').options(path, { config }, () => `own ${path}`)
          }
          scope.post('/bare', { config }, () => '')
        },
        { prefix }
      )
      const url = (await serve(app)) + prefix
      const replies = []
      for (const path of ['/early', '/late', '/x/x/late', '/bare']) {
        replies.push(await preflight(url + path, 'https://a.example'))
      }
      t.strictSame(
        replies.map(({ status, text }) => (status === 200 ? text : status)),
        ['own', 'own /late', 'own /x/late', 404]
      )
      t.equal(allowed(replies[1]), config === undefined ? '*' : undefined)
    }
  })
}
