// Streamed attachments, where the app's own code may want the body too.
import http from 'node:http'
import http2 from 'node:http2'
import { PassThrough, Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import express5 from 'express'
import express4 from 'express4'
import t from 'tap'
import { contentRouter } from 'fastify-soap-kit'
import * as middleware from 'fastify-soap-kit/express'
import { fastifyApp, serve } from '../helpers/apps.js'
import { toOne } from '../helpers/endpoints.js'
import { listen, post, until } from '../helpers/http.js'
import { CLOSING, MTOM, opening, startUpload, watchingBackend } from '../helpers/uploads.js'

const WHOLE = opening() + 'x'.repeat(200_000) + CLOSING
const send = (url, body = WHOLE) => post(url, body, { 'content-type': MTOM })
const routerTo = ({ url }, more) => toOne(url, { streamAttachments: true, ...more }).contentRouter

async function withHook(t, position, hook) {
  const server = await watchingBackend(t)
  const app = fastifyApp(t)
  await app.register(async scope => {
    if (position === 'earlier') scope.addHook('preParsing', hook)
    else scope.addHook('onRoute', route => void (route.preParsing = hook))
    await scope.register(contentRouter, routerTo(server))
  })
  return { app, url: await serve(app), calls: server.calls }
}

t.test('a preParsing hook gets the whole body, and so does the backend', async t => {
  for (const position of ['earlier', 'later']) {
    let seen = ''
    for (const hook of [
      async (_request, _reply, payload) => Readable.from([Buffer.from((seen = await text(payload)))]),
      (_request, _reply, payload, done) =>
        done(
          null,
          payload.pipe(new PassThrough()).on('data', chunk => (seen += chunk))
        ),
      (_request, _reply, payload, done) =>
        done(
          null,
          payload.on('data', chunk => (seen += chunk))
        )
    ]) {
      seen = ''
      const { url, calls } = await withHook(t, position, hook)
      t.equal((await send(url)).status, 200, position)
      t.same([seen === WHOLE, calls[0].text === WHOLE], [true, true])
      t.equal((await send(url, WHOLE.slice(0, -20))).status, 500)
    }
  }
})

t.test('a later hook that takes bytes from request.raw causes an error, and no call', async t => {
  const { app, url, calls } = await withHook(t, 'later', async request => void request.raw.read(10))
  t.equal((await send(url)).status, 500)
  t.match(JSON.stringify(app.lines), /read by something else/)
  t.equal(calls.length, 0)
})

t.test('an injected request is streamed too', async t => {
  const { app, calls } = await withHook(t, 'later', async () => {})
  const reply = await app.inject({ method: 'POST', url: '/', headers: { 'content-type': MTOM }, payload: WHOLE })
  t.same([reply.statusCode, calls[0].text === WHOLE], [200, true])
})

t.test('an upload over HTTP/2 is streamed, and one that is cancelled is aborted', async t => {
  const { url, calls } = await watchingBackend(t)
  const app = fastifyApp(t, { http2: true })
  await app.register(contentRouter, routerTo({ url }))
  const session = http2.connect(await serve(app))
  for (const [i, state] of ['complete', 'aborted'].entries()) {
    const stream = session.request({ ':method': 'POST', 'content-type': MTOM }).on('error', () => {})
    stream.resume().write(opening())
    await until(() => calls.length > i)
    if (state === 'complete') stream.end(CLOSING)
    else stream.destroy(new Error('cancelled'))
    await until(() => calls[i].state !== 'open')
    t.equal(calls[i].state, state)
  }
  session.destroy()
})

for (const [name, express] of Object.entries({ 'express 5': express5, 'express 4': express4 })) {
  t.test(`in ${name}, a guard leaves attachments unread only for the router`, async t => {
    const server = await watchingBackend(t)
    const router = middleware.contentRouter(routerTo(server, { path: '/files' }))
    t.teardown(router.close)
    const app = express()
      .use(middleware.soapAction())
      .post('/own/files', (request, response) => response.json(request.soap.attachments[0].content.length))
      .use('/own', router)
      .use('/soap', middleware.soapService({ path: '/other', operations: { Ping: () => ({}) } }), router)
    const url = await listen(t, http.createServer(app))
    t.equal((await send(`${url}/own/files`)).text, '200000')

    const upload = startUpload(`${url}/soap/files`)
    upload.write(opening())
    await until(() => server.calls.length === 1)
    t.equal((await upload.end(CLOSING).reply).status, 200)
  })
}
