import { execFile } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { promisify } from 'node:util'
import t from 'tap'
import { contentRouter, soapClient, soapEndpoint, soapService, xml } from 'fastify-soap-kit'
import { fastifyApp, serve } from '../helpers/apps.js'
import { call, HOST, requireLoopback } from '../helpers/http.js'
import { launch } from '../helpers/processes.js'
import { fixture, parse } from '../helpers/soap.js'

const SLOW = { timeout: 180_000 }
t.setTimeout(3 * SLOW.timeout)

// The ends are those that a careless reader of MIME would trim, or take for a boundary.
const FILE = Buffer.concat([Buffer.from('\r\n--'), randomBytes(5 * 1_048_576), Buffer.from('\r\n')])
const REVERSED = Buffer.from(FILE).reverse()
const limits = { bodyLimit: 10 * 1_048_576 }

const folder = t.testdir({ input: FILE })
const run = promisify(execFile)
const classPath = ['-cp', `/usr/share/java/jaxws-rt.jar:/usr/share/java/javax.activation.jar:${folder}`]
// On Java 17, JAXB cannot inject the classes with which it speeds itself up.
const peer = [...classPath, '-Dcom.sun.xml.bind.v2.bytecode.ClassTailor.noOptimize=true', 'FilePeer']
await run('javac', [...classPath, '-proc:none', '-d', folder, `${import.meta.dirname}/peers/FilePeer.java`])

t.test('JAX-WS sends a service 5 MB as an attachment, and gets one back', SLOW, async t => {
  const app = fastifyApp(t)
  const seen = []
  app.addHook('onSend', async (request, reply, body) => {
    if (request.method === 'POST') seen.push(body.includes(REVERSED))
  })
  await app.register(soapService, {
    path: '/files',
    wsdl: fixture('files.wsdl'),
    mtom: 'mirror',
    limits,
    operations: {
      Reverse({ args, message }) {
        seen.push(message.version, args.name, args.content.equals(FILE), message.attachments.length)
        return { name: args.name, content: Buffer.from(args.content).reverse() }
      }
    }
  })
  const wsdl = requireLoopback(`${await serve(app)}/files?wsdl`)
  for (const [port, version] of [
    ['Soap11', '1.1'],
    ['Soap12', '1.2']
  ]) {
    await run('java', [...peer, 'call', wsdl, port, `${folder}/input`, `${folder}/${port}`])
    t.strictSame(seen.splice(0), [version, 'Zoë', true, 1, true], 'the bytes travel raw, both ways')
    t.ok(readFileSync(`${folder}/${port}`).equals(REVERSED))
  }
})

t.test('a JAX-WS server takes 5 MB as an attachment, and sends one back', SLOW, async t => {
  const { match } = await launch(t, 'java', [...peer, 'serve'], /listening on (\d+)\./)
  const request = content => xml`<Reverse xmlns="urn:files"><name>Zoë</name><content>${content}</content></Reverse>`
  for (const soapVersion of ['1.1', '1.2']) {
    const url = `http://${HOST}:${match[1]}/${soapVersion}`
    let sent
    const inspectors = [{ beforeSend: message => void (sent = message.bytes) }]
    const endpoint = soapEndpoint({ url, soapVersion, mtom: true, inspectors })
    t.teardown(() => endpoint.close())
    const reply = await endpoint.call(request(FILE), { action: 'urn:files:reverse' })
    t.strictSame(
      [sent.includes(FILE), reply.args.name, reply.attachments.map(({ content }) => content.equals(REVERSED))],
      [true, 'Zoë', [true]],
      soapVersion
    )

    const client = await soapClient({ wsdl: fixture('files.wsdl'), url, soapVersion, mtom: true, inspectors })
    t.teardown(() => client.close())
    sent = undefined
    const { name, content, $reply } = await client.call('Reverse', { name: 'Zoë', content: FILE })
    t.strictSame(
      [sent.includes(FILE), name, content.equals(REVERSED), $reply.version, $reply.attachments.length],
      [true, 'Zoë', true, soapVersion, 1],
      'a typed client'
    )

    const app = fastifyApp(t)
    const endpoints = { files: { url, soapVersion, mtom: true } }
    await app.register(contentRouter, { path: '/', limits, endpoints, routes: [{ to: 'files' }] })
    const plain = await call(await serve(app), String(request(FILE)))
    t.strictSame(
      [plain.headers['content-type'], Buffer.from(parse(plain.text).text('content'), 'base64').equals(REVERSED)],
      ['text/xml; charset=utf-8', true],
      'a caller that knows no MTOM reaches it through a router'
    )
  }
})
