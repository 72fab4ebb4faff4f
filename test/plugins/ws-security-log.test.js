// What the message log shows of a secured exchange.
import t from 'tap'
import { SoapFault } from 'fastify-soap-kit'
import { scenario } from '../helpers/apps.js'
import { answer, post, until } from '../helpers/http.js'
import { usualParties } from '../helpers/pki.js'
import { securedGateway } from '../helpers/secured-gateway.js'
import { CALCULATOR_WSDL, echo, envelope, fault11 } from '../helpers/soap.js'
import { decrypt, encrypt, signed, unsigned } from '../helpers/ws-security.js'

const { ca, client, server } = usualParties()
const wsSecurity = { trust: ca.cert, identity: server.identity, encryption: 'optional' }

/** Sends one request through a router, and returns which of the words are in its two records. */
async function logged(t, start, { request, reply, log, guards = { wsSecurity }, endpoint }) {
  const records = []
  const { send } = await securedGateway(
    t,
    start,
    { messageLog: { sink: batch => void records.push(...batch), ...log }, ...guards },
    { respond: response => answer(response, ...reply), endpoint }
  )
  await send(request)
  await until(() => records.length === 2)
  return ['question', 'solution', 'hunter2'].filter(word => JSON.stringify(records).includes(word))
}

scenario(t, 'the log masks what arrived encrypted, unless it is asked not to', async (t, start) => {
  const clear = () => signed(client, { body: echo('question') })
  const hidden = () => encrypt(clear(), server)
  const reply = [envelope('<Ok>solution</Ok>')]
  const both = ['question', 'solution']
  t.same(await logged(t, start, { request: clear(), reply }), both, 'only signed')
  t.same(await logged(t, start, { request: hidden(), reply }), [])
  t.same(await logged(t, start, { request: hidden(), reply: [fault11('Client', 'solution'), 500] }), [], 'a fault')
  t.same(await logged(t, start, { request: hidden(), reply, log: { decrypted: true } }), both, 'when asked')
})

scenario(t, "the log masks a backend's encrypted reply, and our password", async (t, start) => {
  const usernameToken = { username: 'gateway', password: 'hunter2' }
  const words = await logged(t, start, {
    guards: {},
    endpoint: { security: { identity: client.identity, usernameToken } },
    request: envelope(echo('x')),
    reply: [encrypt(unsigned({ body: '<Ok>solution</Ok>' }), client)]
  })
  t.same(words, [])
})

scenario(t, "the log masks a service's encrypted request, its result and its fault", async (t, start) => {
  const records = []
  const Echo = ({ args }) => {
    if (args.text === 'bad question') throw new SoapFault({ code: 'Sender', reason: 'no solution' })
    return { text: 'solution' }
  }
  const { url } = await start({
    messageLog: { sink: batch => void records.push(...batch) },
    wsSecurity,
    soapService: { path: '/svc', wsdl: CALCULATOR_WSDL, operations: { Echo } }
  })
  for (const text of ['question', 'bad question']) {
    const reply = await post(`${url}/svc`, encrypt(signed(client, { body: echo(text) }), server))
    t.match(decrypt(reply.text, client).content, 'solution')
  }
  await until(() => records.length === 2)
  t.notMatch(JSON.stringify(records), /question|solution/)
})
