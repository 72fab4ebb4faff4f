import t from 'tap'
import { scenario } from '../helpers/apps.js'
import { answer, post } from '../helpers/http.js'
import { usualParties } from '../helpers/pki.js'
import { securedGateway } from '../helpers/secured-gateway.js'
import { decrypt, encrypt, signed } from '../helpers/ws-security.js'

t.setTimeout(120_000)

const { ca, client, server } = usualParties()

scenario(t, 'a reply that cannot be encrypted does not answer an encrypted request', async (t, start) => {
  let next
  const gateway = await securedGateway(
    t,
    start,
    { wsSecurity: { trust: ca.cert, identity: server.identity, encryption: 'optional' } },
    { respond: response => answer(response, next.body, next.status, { 'content-type': next.type }) }
  )
  let count = 0
  const request = () => signed(client, { body: `<Get xmlns="urn:t">${count++}</Get>` })

  for (next of [
    { status: 200, type: 'text/plain', body: 'secret' },
    { status: 200, type: 'application/json', body: `"${'secret'.repeat(20_000)}"` },
    { status: 500, type: 'text/html', body: '<html>Cannot read secret</html>' }
  ]) {
    const reply = await gateway.send(encrypt(request(), server))
    t.same([reply.status, reply.text.includes('secret')], [502, false], next.type)
    t.match(decrypt(reply.text, client).content, /BadGateway/)
    t.ok((await gateway.send(request())).text === next.body, 'a request in the clear gets it as it is')
  }

  const own = await post(`${gateway.url}/own`, encrypt(request(), server))
  t.match(JSON.parse(own.text).body, '<Get xmlns="urn:t">', "the app's own JSON is its own choice")

  next = { status: 202, type: 'text/plain', body: '' }
  t.equal((await gateway.send(encrypt(request(), server))).status, 202)
})
