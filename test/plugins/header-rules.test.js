import t from 'tap'
import { SoapFault, xml } from 'fastify-soap-kit'
import { scenario } from '../helpers/apps.js'
import { backend, call, post } from '../helpers/http.js'
import { add, calculator, envelope, faultOf, parse, wsa, WSA, WSSE } from '../helpers/soap.js'

const WSA_2004 = 'http://schemas.xmlsoap.org/ws/2004/08/addressing'
const ANONYMOUS = { [WSA]: `${WSA}/anonymous`, [WSA_2004]: `${WSA_2004}/role/anonymous` }
const NONE = `${WSA}/none`

const reference = (name, address, content = '', namespace = WSA) =>
  wsa(name, `<w:Address>${address}</w:Address>${content}`, namespace)
const parameters = (content, name = 'ReferenceParameters') => `<w:${name}>${content}</w:${name}>`

async function service(start) {
  const runs = []
  const fail = () => {
    throw new SoapFault({ code: 'Sender', reason: 'it failed' })
  }
  const app = await start({
    soapService: {
      path: '/',
      understands: ['{urn:h}Known'],
      beforeCall: ({ operation }) => void runs.push(operation),
      operations: {
        ...calculator,
        Markup: () => xml.raw(envelope('<Ok/>')),
        Fail: fail,
        FailOneWay: { handler: fail, oneWay: true },
        Deny() {
          throw new SoapFault({ code: 'Sender', reason: 'denied', status: 403 })
        }
      }
    }
  })
  return { ...app, runs }
}

scenario(t, 'a mustUnderstand that is no boolean is a Sender fault', async (t, start) => {
  const { url, runs } = await service(start)
  const target = await backend(t)
  const bridged = await start({
    contentRouter: { path: '/', endpoints: { a: { url: target.url, soapVersion: '1.2' } }, routes: [{ to: 'a' }] }
  })
  for (const value of ['9', 'yes', 'TRUE', '', '01']) {
    const header = `<Known xmlns="urn:h" e:mustUnderstand="${value}"/>`
    for (const [origin, version] of [
      [url, '1.1'],
      [url, '1.2'],
      [bridged.url, '1.1']
    ]) {
      t.match(faultOf(await call(origin, add(), { version, header })), { code: 'Sender', reason: `got "${value}"` })
    }
  }
  t.strictSame([runs, target.calls], [[], []])
  t.equal((await call(url, add(), { header: '<Other e:mustUnderstand=" false "/>' })).status, 200)
})

scenario(t, 'headers are checked before the operation is looked for', async (t, start) => {
  const { url } = await service(start)
  for (const body of ['<Unknown/>', '', add() + add()]) {
    t.equal(faultOf(await call(url, body, { header: '<A e:mustUnderstand="1"/>' })).code, 'MustUnderstand')
    t.equal(faultOf(await call(url, body, { header: '<A e:mustUnderstand="9"/>' })).subcode, 'InvalidEnvelope')
  }
})

scenario(t, "the reference parameters of a reply's destination come back as headers", async (t, start) => {
  const { url } = await service(start)
  const echoed = reply =>
    parse(reply.text)
      .all('*', 'urn:p')
      .map(block =>
        [block.parentNode.localName, block.textContent, block.getAttributeNS(WSA, 'IsReferenceParameter')].join()
      )
  const send = (body, header) =>
    post(url, envelope(body, { header }).replace('<e:Header', '<e:Header xmlns:p="urn:p" xmlns:wsa="urn:taken"'))
  const replyTo = reference(
    'ReplyTo',
    ANONYMOUS[WSA],
    parameters('<p:A>a&amp;</p:A><p:B w:IsReferenceParameter="0" wsa:x="1">b</p:B>')
  )
  const faultTo = reference('FaultTo', ANONYMOUS[WSA], parameters('<p:F>f</p:F>'))
  const ofReplyTo = ['Header,a&,true', 'Header,b,true']

  t.strictSame(echoed(await send(add(), replyTo + faultTo)), ofReplyTo)
  t.strictSame(echoed(await send('<Markup/>', replyTo)), ofReplyTo)
  t.strictSame(echoed(await send('<Fail/>', replyTo + faultTo)), ['Header,f,true'])
  t.strictSame(echoed(await send('<Fail/>', replyTo)), ofReplyTo)
  const old = parameters('<p:A>a</p:A>', 'ReferenceProperties') + parameters('<p:B>b</p:B>')
  t.strictSame(echoed(await send(add(), reference('ReplyTo', ANONYMOUS[WSA_2004], old, WSA_2004))), [
    'Header,a,',
    'Header,b,'
  ])
  t.strictSame(echoed(await send(add(), reference('ReplyTo', 'urn:elsewhere', parameters('<p:A/>')))), [])
})

scenario(t, 'reference parameters can neither forge headers nor swell a reply', async (t, start) => {
  const { url, runs } = await service(start)
  const send = (content, declarations = '') =>
    call(url, add(), {
      header: reference(
        'ReplyTo',
        ANONYMOUS[WSA],
        `<w:ReferenceParameters${declarations}>${content}</w:ReferenceParameters>`
      )
    })
  const forged = parse((await send(`<w:Action>forged</w:Action><Security xmlns="${WSSE}"/><e:Body/>`)).text)
  t.strictSame(
    ['Action', 'Security', 'Body'].map(name => forged.all(name).length),
    [1, 0, 1]
  )
  for (const reply of [
    await send('<a/>'.repeat(101)),
    await send('<a/>'.repeat(99), ` xmlns="urn:${'x'.repeat(2000)}"`)
  ]) {
    t.strictSame([faultOf(reply).subcode, reply.text.length < 1000], ['LimitExceeded', true])
  }
  t.strictSame(runs, ['Add'])
})

scenario(t, 'what is addressed to none is discarded', async (t, start) => {
  const { url, runs, lines } = await service(start)
  const [noReply, noFault] = [reference('ReplyTo', NONE), reference('FaultTo', NONE)]
  for (const [body, header, status] of [
    [add(), noReply, 202],
    [add(), noFault, 200],
    ['<Fail/>', noFault, 202],
    ['<Fail/>', noReply, 202],
    ['<Fail/>', noReply + reference('FaultTo', ANONYMOUS[WSA]), 500],
    ['<FailOneWay/>', noReply, 500],
    ['<FailOneWay/>', noFault, 202],
    ['<Deny/>', noFault, 403]
  ]) {
    const reply = await call(url, body, { header })
    t.strictSame([reply.status, reply.text === '', runs.splice(0).length], [status, status === 202, 1], body + header)
  }
  t.equal(lines.filter(line => line.msg === 'it failed').length, 5, 'every fault is logged')
})
