import { readFileSync } from 'node:fs'
import t from 'tap'
import { soapEndpoint, SoapFault, xml } from 'fastify-soap-kit'
import net from 'node:net'
import { scenario } from '../helpers/apps.js'
import { backend, listen, replay } from '../helpers/http.js'
import { read } from '../helpers/messages.js'
import { actionOf, fixture, parse, TENANT_HEADER, WSSE } from '../helpers/soap.js'

const manifest = folder => JSON.parse(readFileSync(fixture(`wire/${folder}/manifest.json`), 'utf8'))
const requests = manifest('requests')
const WSDLS = {
  '/calculator': 'calculator.wsdl',
  '/calculator12': 'calculator.wsdl',
  '/calculator-rpc': 'calculator-rpc.wsdl'
}
const asText = args => Object.fromEntries(Object.entries(args).map(([name, value]) => [name, String(value)]))

async function replayAll(t, url, check) {
  t.equal(requests.length, 97)
  for (const capture of requests) {
    const reply = await replay(url, readFileSync(fixture(`wire/requests/${capture.file}`)))
    if (capture.malformed === null) check(capture, reply)
    else t.ok(reply.status === 400 || /Malformed multipart/.test(reply.text), `${capture.file} is refused clearly`)
  }
}

for (const withWsdl of [true, false]) {
  scenario(t, `every capture reaches its handler, ${withWsdl ? 'with' : 'without'} a WSDL`, async (t, start) => {
    let seen
    const handler = ({ operation, args, message }) => {
      seen = {
        version: message.version,
        operation,
        args: asText(args),
        tenant: message.header(TENANT_HEADER)?.text ?? null
      }
    }
    const { url } = await start({
      soapService: Object.entries(WSDLS).map(([path, wsdl]) => ({
        path,
        wsdl: withWsdl ? fixture(`wire/${wsdl}`) : undefined,
        understands: [TENANT_HEADER, `{${WSSE}}Security`],
        operations: {
          Add: handler,
          Echo: handler,
          ...(!path.endsWith('rpc') && { Divide: handler, Notify: { handler, oneWay: true } })
        }
      }))
    })
    await replayAll(t, url, (capture, reply) => {
      const answered = reply.status === 200 ? parse(reply.text).version : reply.status
      t.strictSame(
        { ...seen, answered },
        {
          version: capture.soapVersion,
          operation: capture.operation,
          args: capture.arguments,
          tenant: capture.tenant,
          answered: capture.operation === 'Notify' ? 202 : capture.soapVersion
        },
        capture.file
      )
      seen = undefined
    })
  })
}

scenario(t, 'every capture is routed, and reaches the backend complete', async (t, start) => {
  const service = await backend(t)
  let seen
  const when = message => (seen = { version: message.version, operation: message.operation, args: message.args })
  const { url } = await start({
    soapAction: { wsdl: fixture('wire/calculator.wsdl') },
    contentRouter: Object.keys(WSDLS).map(path => ({
      path,
      endpoints: { service: service.url },
      routes: [{ when, to: 'service' }]
    }))
  })
  await replayAll(t, url, (capture, reply) => {
    const { headers, bytes } = service.calls.pop()
    const action =
      capture.soapVersion === '1.1'
        ? headers.soapaction
        : /action=\\?("[^"\\]*)/.exec(headers['content-type'])?.[1] + '"'
    t.strictSame(
      {
        ...seen,
        status: reply.status,
        action,
        forwarded: read(bytes, headers['content-type']).args,
        encoding: headers['content-encoding']
      },
      {
        version: capture.soapVersion,
        operation: capture.operation,
        args: capture.arguments,
        status: 200,
        action: `"${actionOf(capture.operation)}"`,
        forwarded: capture.arguments,
        encoding: undefined
      },
      capture.file
    )
  })
})

t.test('every captured reply is read as its manifest says', async t => {
  let bytes
  const url = await listen(
    t,
    net.createServer(socket => socket.on('error', () => {}).once('data', () => socket.end(bytes)))
  )
  const replies = manifest('responses').filter(({ kind }) => ['response', 'fault', 'empty'].includes(kind))
  t.ok(replies.length > 60)
  for (const { file, kind, status, soapVersion, bodyElement, result, fault } of replies) {
    bytes = readFileSync(fixture(`wire/responses/${file}`))
    const endpoint = soapEndpoint(url)
    const outcome = await endpoint.call(xml`<Ping/>`).catch(error => error)
    await endpoint.close()
    if (kind === 'response') {
      t.strictSame(
        [outcome.version, outcome.bodyElement, outcome.select('string(sm:body()/*)')],
        [soapVersion, bodyElement, result ?? ''],
        file
      )
    } else if (kind === 'empty') {
      t.equal(outcome?.backendStatus ?? outcome, status < 300 ? null : status, file)
    } else {
      const [written, refinement] = fault.code.localName.split('.')
      const code = { Client: 'Sender', Server: 'Receiver' }[written] ?? written
      const isStandard = ['Sender', 'Receiver', 'MustUnderstand', 'VersionMismatch'].includes(code)
      const detail = outcome.detail && parse(`<d>${outcome.detail}</d>`).all('*')[1]
      t.ok(outcome instanceof SoapFault, file)
      t.strictSame(
        [isStandard ? outcome.code : null, outcome.subcode?.split('}').pop(), outcome.reason, detail?.localName],
        [
          isStandard ? code : null,
          fault.subcode?.localName ?? refinement ?? (isStandard ? undefined : written),
          fault.reason,
          fault.detailElement?.localName
        ],
        file
      )
    }
  }
})
