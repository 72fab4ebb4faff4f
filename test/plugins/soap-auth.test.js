import { createHash, randomBytes } from 'node:crypto'
import { readFileSync } from 'node:fs'
import t from 'tap'
import { scenario } from '../helpers/apps.js'
import { answer, backend, call, replay, request } from '../helpers/http.js'
import { actionOf, add, calculator, CALCULATOR_WSDL, envelope, faultOf, fixture, parse, WSSE } from '../helpers/soap.js'

const passwords = new Map([
  ['alice', 'wonderland'],
  ['zoë', 'a:b']
])
const verify = ({ username, passwordMatches }) => passwordMatches(passwords.get(username)) && { name: username }
const basic = (pair, encoding) => ({ authorization: `Basic ${Buffer.from(pair, encoding).toString('base64')}` })
const at = offset => new Date(Date.now() + offset * 1000).toISOString()

function token({
  username = 'alice',
  password = 'wonderland',
  digest = false,
  nonce = randomBytes(16),
  created = at(0),
  timestamp = ''
} = {}) {
  const value = digest
    ? createHash('sha1')
        .update(Buffer.concat([nonce ?? Buffer.alloc(0), Buffer.from(created + password)]))
        .digest('base64')
    : password
  return (
    `<s:Security xmlns:s="${WSSE}" xmlns:u="${WSSE.replace('secext', 'utility')}" e:mustUnderstand="1">${timestamp}<s:UsernameToken><s:Username>${username}</s:Username>` +
    `<s:Password Type="urn:profile#Password${digest ? 'Digest' : 'Text'}">${value}</s:Password>${nonce ? `<s:Nonce>${nonce.toString('base64')}</s:Nonce>` : ''}<u:Created>${created}</u:Created></s:UsernameToken></s:Security>`
  )
}

scenario(t, 'Basic challenges, then lets the caller in', async (t, start) => {
  const { url } = await start({ soapAuth: { from: ['basic'], verify, realm: 'orders' } })
  for (const headers of [
    {},
    basic('alice:wrong'),
    basic('nobody:'),
    { authorization: 'Basic !' },
    { authorization: [basic('alice:wonderland').authorization, 'Basic YTpi'] }
  ]) {
    const reply = await call(`${url}/own`, add(), { headers })
    t.match([faultOf(reply).status, reply.headers['www-authenticate']], [401, 'Basic realm="orders"'])
  }
  t.match(await request(`${url}/own`), { status: 401, headers: { 'www-authenticate': 'Basic' } })
  for (const encoding of ['utf8', 'latin1']) {
    t.strictSame(JSON.parse((await request(`${url}/own`, { headers: basic('zoë:a:b', encoding) })).text).principal, {
      name: 'zoë'
    })
  }
})

scenario(t, 'a UsernameToken is checked for its password, time and nonce', async (t, start) => {
  const { url } = await start({
    soapAuth: { from: ['usernameToken', 'basic'], verify },
    soapService: { path: '/', operations: calculator }
  })
  const statusOf = async (header, headers) => (await call(url, add(), { header, headers })).status
  const timestamp = (created, expires) =>
    `<u:Timestamp><u:Created>${at(created)}</u:Created><u:Expires>${at(expires)}</u:Expires></u:Timestamp>`
  for (const digest of [false, true]) {
    const header = token({ digest, timestamp: timestamp(0, 60) })
    t.strictSame([await statusOf(header), await statusOf(header)], [200, 401], 'once only')
    for (const change of [
      { password: 'wrong' },
      { username: 'nobody', password: 'undefined' },
      { created: at(-400) },
      { created: at(400) },
      { created: 'soon' },
      { timestamp: timestamp(-20, -10) },
      { timestamp: timestamp(400, 500) }
    ]) {
      t.equal(await statusOf(token({ digest, ...change })), 401, JSON.stringify(change))
    }
  }
  t.equal(await statusOf(token({ digest: true, nonce: null })), 401, 'a digest without a nonce')
  t.equal(await statusOf(token() + token()), 401, 'two tokens')
  t.equal(await statusOf(token(), basic('zoë:a:b')), 401, 'two callers')
})

scenario(t, 'a digest is not accepted unless it was compared', async (t, start) => {
  const { url } = await start({ soapAuth: { from: 'usernameToken', verify: ({ username }) => ({ name: username }) } })
  t.equal((await call(`${url}/own`, add(), { header: token({ digest: true, password: 'wrong' }) })).status, 401)
})

scenario(t, 'the credentials of real clients are accepted', async (t, start) => {
  const { url } = await start({
    soapAuth: { from: ['basic', 'usernameToken'], verify },
    soapService: { path: '/calculator', operations: calculator }
  })
  t.capture(Date, 'now', () => Date.parse('2026-12-20T05:43:00Z'))
  const captures = JSON.parse(readFileSync(fixture('wire/requests/manifest.json'))).filter(({ auth }) => auth !== null)
  t.ok(captures.length > 8)
  for (const { file } of captures) {
    t.equal((await replay(url, readFileSync(fixture(`wire/requests/${file}`)))).status, 200, file)
  }
})

scenario(t, 'credentials that were used here do not reach the backend', async (t, start) => {
  const service = await backend(t)
  const { url } = await start({
    soapAuth: {
      from: ['basic', 'usernameToken', { soapHeader: '{urn:a}Auth' }],
      verify: credentials => (credentials.value?.Key === 'k1' ? { name: 'alice' } : verify(credentials))
    },
    contentRouter: { path: '/', endpoints: { a: service.url }, routes: [{ to: 'a' }] }
  })
  t.equal((await call(url, add(), { header: '<Auth xmlns="urn:a"><Key>k2</Key></Auth>' })).status, 401)
  t.equal(
    (
      await call(url, add(), {
        header: `${token()}<Auth xmlns="urn:a"><Key>k1</Key></Auth><Kept/>`,
        headers: basic('alice:wonderland')
      })
    ).status,
    200
  )
  t.match(service.calls, [{ text: '<e:Header><Kept/></e:Header>', headers: { authorization: undefined } }])
})

scenario(t, 'authorize decides on the operation that will run', async (t, start) => {
  const soapAuth = { from: 'basic', verify, authorize: (_principal, operation) => operation !== 'Divide' }
  const headers = basic('alice:wonderland')
  const divide = add(1, 1, 'Divide')
  const renamed = await start({
    soapAuth,
    soapService: {
      path: '/',
      operations: { Add: calculator.Add, Divide: { element: '{*}Harmless', handler: () => t.fail('ran') } }
    }
  })
  t.match(faultOf(await call(renamed.url, '<Harmless/>', { headers })), { status: 403, reason: /Divide/ })

  const bare = `${(await start({ soapAuth })).url}/own`
  const described = `${(await start({ soapAction: { wsdl: CALCULATOR_WSDL }, soapAuth })).url}/own`
  for (const url of [bare, described]) {
    t.equal((await call(url, add(), { headers: { ...headers, soapaction: actionOf('Add') } })).status, 200)
    for (const [body, soapaction] of [
      [divide],
      [divide, actionOf('Add')],
      [add(), actionOf('Divide')],
      [add() + divide]
    ]) {
      t.match(
        faultOf(await call(url, body, { headers: { ...headers, soapaction } })).subcode,
        /Forbidden|ActionMismatch|MultipleOperations/
      )
    }
  }
})

const forActor = (actor, header, name = 'actor') => header.replace('<s:Security', `$& e:${name}="${actor}"`)
const usernamesIn = ({ text }) =>
  parse(text)
    .all('Username')
    .map(({ textContent }) => textContent)

scenario(t, "only this node's Security header is read and removed", async (t, start) => {
  const { url, calls } = await backend(t)
  const gateway = options =>
    start({
      soapAuth: { from: 'usernameToken', verify, ...options },
      contentRouter: { path: '/', endpoints: { url }, routes: [{ to: 'url' }] }
    })
  const theirs = token({
    username: 'backend',
    timestamp: `<u:Timestamp><u:Expires>${at(-5)}</u:Expires></u:Timestamp>`
  })
  const plain = await gateway()
  for (const [version, name, own] of [
    ['1.1', 'actor', token()],
    ['1.1', 'actor', forActor('http://schemas.xmlsoap.org/soap/actor/next', token())],
    ['1.2', 'role', forActor('http://www.w3.org/2003/05/soap-envelope/role/ultimateReceiver', token(), 'role')]
  ]) {
    const reply = await call(plain.url, add(), { version, header: forActor('urn:backend', theirs, name) + own })
    t.same([reply.status, usernamesIn(calls.at(-1))], [200, ['backend']])
  }
  t.equal((await call(plain.url, add(), { header: forActor('urn:backend', token()) })).status, 401)

  const acting = await gateway({ actor: 'urn:gateway' })
  const reply = await call(acting.url, add(), { header: theirs + forActor('urn:gateway', token()) })
  t.same([reply.status, usernamesIn(calls.at(-1))], [200, ['backend']])
  t.same([(await call(acting.url, add(), { header: token() })).status, calls.length], [401, 4])
})

scenario(t, 'a request with a Timestamp gets one in its reply, and in a fault', async (t, start) => {
  const timestamp = `<u:Timestamp><u:Created>${at(0)}</u:Created></u:Timestamp>`
  const soapAuth = { from: 'usernameToken', verify, authorize: (_, operation) => operation === 'Add' }
  const app = await start({ soapAuth, soapService: { path: '/', operations: calculator } })
  const timesIn = ({ text }) =>
    parse(text)
      .all('Timestamp')
      .map(({ childNodes }) =>
        [...childNodes].map(({ textContent }) => Math.round((Date.parse(textContent) - Date.now()) / 100_000) + 0)
      )
  for (const [body, status] of [
    [add(), 200],
    [add(1, 1, 'Divide'), 403]
  ]) {
    const reply = await call(app.url, body, { header: token({ timestamp }) })
    t.same([reply.status, timesIn(reply)], [status, [[0, 3]]])
  }
  t.same(timesIn(await call(app.url, add(), { header: token() })), [], 'only then')

  let header
  const { url } = await backend(t, response => answer(response, envelope('<Ok/>', { header })))
  const gateway = await start({ soapAuth, contentRouter: { path: '/', endpoints: { url }, routes: [{ to: 'url' }] } })
  for (header of [token({ timestamp }), `<Security xmlns="${WSSE}"/>`]) {
    const { all } = parse((await call(gateway.url, add(), { header: token({ timestamp }) })).text)
    t.same([all('Security').length, all('Timestamp').length], [1, 1], "a backend's own header is not doubled")
  }
})
