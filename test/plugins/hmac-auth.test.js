import { createHash, createHmac } from 'node:crypto'
import { gzipSync } from 'node:zlib'
import { createSigner, createVerifier, httpbis } from 'http-message-signatures'
import { Webhook } from 'standardwebhooks'
import t from 'tap'
import { hmacAuth, memoryReplayStore, signRequest } from 'fastify-soap-kit'
import { replayKey } from '../../dist/lib/security/replay/spending.js'
import { scenario, startupError } from '../helpers/apps.js'
import { post, replay, request } from '../helpers/http.js'
import { add, CONTENT_TYPE, echo, envelope, faultOf } from '../helpers/soap.js'

const secret = Buffer.from('a secret of thirty-two bytes ...').toString('base64')
const keys = { k1: { secret, tenant: 'acme' } }
const body = envelope(echo('é'))
const now = () => Math.floor(Date.now() / 1000)
const sign = (url, options, content = body) =>
  signRequest(
    { method: 'POST', url, headers: { 'Content-Type': CONTENT_TYPE['1.1'] }, body: content },
    { keyId: 'k1', secret, ...options }
  )
const statusOf = async (url, headers, content = body) => (await post(url, content, headers)).status
const PLAIN = { header: 'X-Hub-Signature-256', prefix: 'sha256=', encoding: 'hex' }

for (const scheme of ['rfc9421', 'standard-webhooks', 'amx', PLAIN]) {
  scenario(t, `${scheme.header ?? scheme} verifies the bytes received`, async (t, start) => {
    const { url: origin, lines } = await start({ hmacAuth: { keys: { k1: ['b2xk', keys.k1] }, scheme } })
    const url = `${origin}/own?q=1`
    t.strictSame(JSON.parse((await post(url, body, sign(url, { scheme }))).text).signer, {
      keyId: 'k1',
      tenant: 'acme'
    })
    t.equal(await statusOf(url, sign(url, { scheme, secret: 'b2xk' })), 200, 'the older key of a rotation')

    const marked = Buffer.from(`\uFEFF${body}`)
    const cut = marked.indexOf('é') + 1
    t.equal(
      await statusOf(url, sign(url, { scheme }, marked), [marked.subarray(0, cut), marked.subarray(cut)]),
      200,
      'a BOM, and a packet boundary in a character'
    )
    const zipped = gzipSync(body)
    t.equal(
      await statusOf(url, { ...sign(url, { scheme }, zipped), 'content-encoding': 'gzip' }, zipped),
      200,
      'compressed bytes'
    )
    const json = { 'content-type': 'application/json' }
    const signedJson = signRequest(
      { method: 'POST', url, headers: json, body: '{ "a": 1 }' },
      { keyId: 'k1', secret, scheme }
    )
    t.strictSame(
      JSON.parse((await post(url, '{ "a": 1 }', { ...json, ...signedJson })).text).body,
      { a: 1 },
      'JSON is still parsed'
    )
    t.equal(
      (await request(url, { headers: signRequest({ method: 'GET', url }, { keyId: 'k1', secret, scheme }) })).status,
      200
    )

    const damaged = change =>
      Object.fromEntries(
        Object.entries(sign(url, { scheme })).map(([name, value]) => [
          name,
          /signature(-256)?$|^auth/.test(name) ? change(value) : value
        ])
      )
    const refusals = await Promise.all([
      post(url, body),
      post(url, '<not xml'),
      post(url, body.replace('é', '&#233;'), sign(url, { scheme })),
      post(url, marked, sign(url, { scheme })),
      post(url, body, sign(url, { scheme, secret: 'd3Jvbmc=' })),
      post(
        url,
        body,
        damaged(value => value.slice(0, 20) + value.slice(24))
      ),
      post(
        url,
        body,
        damaged(value => `${value.slice(0, 20)}é!${value.slice(22)}`)
      )
    ])
    t.equal(new Set(refusals.map(reply => `${reply.status} ${reply.text}`)).size, 1, 'every failure looks the same')
    t.match(faultOf(refusals[0]), { status: 401, subcode: 'Unauthorized' })
    t.ok(
      lines.some(line => /header is missing/.test(line.cause)) &&
        lines.some(line => /signature does not match/.test(line.cause)),
      'the log has the causes'
    )
    t.match(JSON.parse((await post(url, '{}', json)).text), { code: 'SOAP_KIT_UNAUTHORIZED' })
    t.equal(
      (
        await request(url, {
          headers: { ...signRequest({ method: 'GET', url }, { keyId: 'k1', secret, scheme }), 'content-length': 1 },
          body: 'x'
        })
      ).status,
      401,
      'a body on a GET'
    )
    if (scheme === PLAIN) return

    for (const offset of [-310, 310]) {
      t.equal(await statusOf(url, sign(url, { scheme, timestamp: now() + offset })), 401, `${offset} s`)
    }
    const headers = sign(url, { scheme, timestamp: now() - 280 })
    const statuses = await Promise.all(Array.from({ length: 100 }, () => statusOf(url, headers)))
    t.strictSame(
      [200, 401].map(status => statuses.filter(other => other === status).length),
      [1, 99],
      'of 100 copies, one passes'
    )
  })
}

scenario(t, 'rfc9421 agrees with http-message-signatures', async (t, start) => {
  const { url: origin, lines } = await start({ hmacAuth: { keys } })
  const url = `${origin}/own?a=b%20c`
  const digest = algorithm => `${algorithm}=:${createHash(algorithm.replace('-', '')).update(body).digest('base64')}:`
  const signed = async (fields, { headers, ...options } = {}) =>
    (
      await httpbis.signMessage(
        { key: createSigner(Buffer.from(secret), 'hmac-sha256', 'k1'), fields, ...options },
        { method: 'POST', url, headers: { 'content-digest': digest('sha-256'), 'x-list': ['a', 'b'], ...headers } }
      )
    ).headers
  const all = ['@method', '@path', '@query', 'content-digest']

  t.equal(await statusOf(url, await signed(all)), 200)
  t.equal(
    await statusOf(
      url,
      await signed(
        ['@method', '@target-uri', '@authority', '@scheme', '@query-param;name="a"', 'x-list', 'content-digest;sf'],
        { headers: { 'content-digest': digest('sha-512') } }
      )
    ),
    200
  )
  for (const tag of ['word', 'a "quoted" \\ text; x=1', 7, -1, 1.5, 2 ** 32]) {
    const options = { params: ['keyid', 'created', 'tag'], paramValues: { tag } }
    t.equal(await statusOf(url, await signed(all, options)), 200, `the parameter ${JSON.stringify(tag)}`)
  }
  for (const missing of all) {
    t.equal(await statusOf(url, await signed(all.filter(name => name !== missing))), 401)
    t.match(lines.findLast(line => line.cause).cause, `does not cover ${missing}`)
  }
  t.equal(await statusOf(url, await signed(all, { params: ['keyid'] })), 401, 'no created')
  t.equal(
    await statusOf(url, await signed(all, { paramValues: { expires: new Date(Date.now() - 2000) } })),
    401,
    'expired'
  )
  t.equal(
    await statusOf(url, await signed(all, { headers: { 'content-digest': digest('md5') } })),
    401,
    'a digest that we cannot check'
  )
  t.equal(await statusOf(`${url}&more`, await signed([...all, 'x-list'])), 401, 'another query')
  const forgedMember = { headers: { 'content-digest': `md5=:AA==:, ${digest('sha-256')}` } }
  t.equal(
    await statusOf(url, await signed([...all.slice(0, 3), 'content-digest;key="md5"'], forgedMember)),
    401,
    'only an unchecked member is covered'
  )

  const verify = { keyLookup: async () => ({ id: 'k1', verify: createVerifier(Buffer.from(secret), 'hmac-sha256') }) }
  t.equal(
    await httpbis.verifyMessage(verify, {
      method: 'POST',
      url,
      headers: { 'content-type': CONTENT_TYPE['1.1'], ...sign(url) }
    }),
    true
  )
})

scenario(t, 'rfc9421 accepts the vector of RFC 9421, B.2.5', async (t, start) => {
  const key = Buffer.from(
    'uzvJfB4u3N0Jy4T7NZ75MDVcr8zSTInedJtkgcu46YW4XByzNJjxBdtjUkdJPBtbmHhIDi6pcl8jsasjlTMtDQ==',
    'base64'
  )
  const { url } = await start({
    hmacAuth: { keys: { 'test-shared-secret': key }, require: ['@authority'], tolerance: 1e10 }
  })
  const headers = {
    host: 'example.com',
    date: 'Tue, 20 Apr 2021 02:07:55 GMT',
    'content-type': 'application/json',
    'signature-input': 'sig-b25=("date" "@authority" "content-type");created=1618884473;keyid="test-shared-secret"',
    signature: 'sig-b25=:pxcQw6G3AjtMBQjwo8XzkZf/bws5LelbaMk5rGIGtE8=:'
  }
  t.equal(
    await statusOf(`${url}/own?param=Value&Pet=dog`, { ...headers, host: 'example.org' }, '{"hello": "world"}'),
    401
  )
  t.equal(await statusOf(`${url}/own?param=Value&Pet=dog`, headers, '{"hello": "world"}'), 200)
})

scenario(t, 'standard-webhooks agrees with its reference package', async (t, start) => {
  const { url } = await start({
    hmacAuth: { keys: { old: 'whsec_b2xk', current: `whsec_${secret}` }, scheme: 'standard-webhooks' }
  })
  const date = new Date()
  const [current, old] = [secret, 'b2xk'].map(key => new Webhook(key).sign('m1', date, body))
  const send = signature =>
    statusOf(`${url}/own`, {
      'webhook-id': 'm1',
      'webhook-timestamp': Math.floor(date / 1000),
      'webhook-signature': signature
    })
  t.equal(await send(`v1a,x ${old} ${current}`), 200)
  t.equal(await send(current), 401, 'dropping one signature does not make a replay new')
  t.strictSame(new Webhook(secret).verify('{"a":1}', sign(url, { scheme: 'standard-webhooks' }, '{"a":1}')), { a: 1 })
})

scenario(t, 'amx is computed as .NET clients do, behind a proxy too', async (t, start) => {
  const { url } = await start({ hmacAuth: { keys, scheme: 'amx', publicUrl: 'https://API.example/base/' } })
  const md5 = createHash('md5').update(body).digest('base64')
  const seconds = now()
  const signature = nonce =>
    createHmac('sha256', Buffer.from(secret, 'base64'))
      .update(`k1POSThttps%3a%2f%2fapi.example%2fbase%2fown%3fq%3d%7ea%2520(10${seconds}${nonce}${md5}`)
      .digest('base64')
  const target = `${url}/own?Q=~a%20(10`
  t.equal(await statusOf(target, { authorization: `amx k1:${signature('n1')}:n1:${seconds}` }), 200)
  t.equal(await statusOf(target, { authorization: `hmacauth k1:${signature('n2')}:n2:${seconds}` }), 200)
  t.equal(
    await statusOf(target, { authorization: `amx k1:${signature('n3')}:n3${md5}:${seconds}` }, ''),
    401,
    'the body cannot move into the nonce'
  )
  t.equal(
    await statusOf(target.slice(0, -1), { authorization: `amx k1:${signature('n4')}:n4:0${seconds}` }),
    401,
    'the URL cannot move into the time'
  )
})

scenario(t, "a plain signature may be base64, and a scheme may be the user's own", async (t, start) => {
  const hmac = (content, encoding) => createHmac('sha256', secret).update(content).digest(encoding)
  const shopify = await start({ hmacAuth: { keys, scheme: { header: 'X-Shopify-Hmac-Sha256', encoding: 'base64' } } })
  t.equal(await statusOf(`${shopify.url}/own`, { 'x-shopify-hmac-sha256': hmac(body, 'base64') }), 200)

  const read = ({ headers, body }) => {
    const [, time, signature] = /^t=(\d+),v1=(\w+)$/.exec(headers['x-own'])
    return { timestamp: Number(time), signatures: [Buffer.from(signature, 'hex')], content: [`${time}.`, body] }
  }
  const { url } = await start({ hmacAuth: { keys, scheme: { headers: ['x-own'], read } } })
  const time = now()
  const headers = { 'x-own': `t=${time},v1=${hmac(`${time}.${body}`, 'hex')}` }
  t.strictSame(
    [await statusOf(`${url}/own`, headers), await statusOf(`${url}/own`, headers), await statusOf(`${url}/own`, {})],
    [200, 401, 401]
  )
})

scenario(t, 'a request line may have an absolute URL', async (t, start) => {
  const url = `${(await start({ hmacAuth: { keys } })).url}/own?a=1`
  const lines = Object.entries(signRequest({ method: 'GET', url }, { keyId: 'k1', secret })).map(
    ([name, value]) => `${name}: ${value}\r\n`
  )
  t.equal((await replay(url, `GET ${url} HTTP/1.1\r\nHost: ${new URL(url).host}\r\n${lines.join('')}\r\n`)).status, 200)
})

scenario(t, 'keys can be looked up, and an id is only a name', async (t, start) => {
  const looked = await start({
    hmacAuth: { keys: async id => (id === 'down' ? Promise.reject(new Error('db')) : keys[id]) }
  })
  const listed = await start({ hmacAuth: { keys } })
  for (const url of [`${looked.url}/own`, `${listed.url}/own`]) {
    for (const [keyId, status] of [
      ['k1', 200],
      ['other', 401],
      ['__proto__', 401],
      ['constructor', 401]
    ]) {
      t.equal(await statusOf(url, sign(url, { keyId })), status, keyId)
    }
  }
  t.equal(await statusOf(`${looked.url}/own`, sign(`${looked.url}/own`, { keyId: 'down' })), 500)
})

scenario(t, 'what cannot be verified or remembered is refused', async (t, start) => {
  const { url: origin } = await start({
    hmacAuth: { keys, replayStore: memoryReplayStore({ max: 2 }), limits: { bodyLimit: 1000 } }
  })
  const url = `${origin}/own`
  const large = envelope(add('1'.repeat(1000)))
  t.equal(await statusOf(url, sign(url, {}, large), large), 413)
  const first = sign(url)
  const statuses = []
  for (const headers of [first, sign(url), sign(url), first]) statuses.push(await statusOf(url, headers))
  t.strictSame(statuses, [200, 200, 503, 401])
})

t.test('the memory store forgets an entry only once it has expired', async t => {
  let clock = 1e12
  t.capture(Date, 'now', () => clock)
  const store = memoryReplayStore({ max: 1 })
  t.equal(store.remember('a', 5000), true)
  clock += 4999
  t.equal(store.remember('a', 5000), false)
  clock += 1001
  t.equal(store.remember('b', 5000), true)
})

t.test('replay keys keep the format that stores already hold', async t => {
  const expected = `v1:${createHash('sha256').update('nonce\n2\nk1n1').digest('base64url').slice(0, 22)}`
  t.equal(replayKey('nonce', 'k1', ['n1']), expected)
})

t.test('a mistake in the options stops start-up, without showing a secret', async t => {
  t.match(await startupError(hmacAuth, { keys: { a: '' } }), /keys\.a: expected/)
  t.match(await startupError(hmacAuth, { keys: { a: { secret: undefined } } }), /keys\.a\.secret: expected/)
  t.equal(
    await startupError(hmacAuth, { keys: 'hunter2' }),
    'hmacAuth.keys: expected a function or an object, got a string'
  )
  t.equal(
    await startupError(hmacAuth, { keys: { a: 'not base64!' }, scheme: 'amx' }),
    'hmacAuth.keys.a: the secret is not valid base64'
  )
  t.match(await startupError(hmacAuth, { keys, scheme: 'amx', require: [] }), /require: expected only with the rfc9421/)
})

scenario(t, "an app's route gets a signed XML body as a Buffer", async (t, start) => {
  const url = `${(await start({ hmacAuth: { keys } })).url}/own`
  t.equal(JSON.parse((await post(url, body, sign(url))).text).body, body)
})

scenario(t, 'a signature verifies however its input is spelled', async (t, start) => {
  const url = `${(await start({ hmacAuth: { keys } })).url}/own`
  const respellings = [
    input => input,
    input => input.replace('(', '( '),
    input => input.replace(';keyid', '; keyid'),
    input => input.replace('created=', 'created=0'),
    input => `${input};keyid="k1"`
  ]
  for (const respell of respellings) {
    const headers = sign(url)
    headers['signature-input'] = respell(headers['signature-input'])
    t.equal(await statusOf(url, headers), 200)
  }
})

scenario(t, 'an amx signature holds, once, if Host states the default port', async (t, start) => {
  const url = `${(await start({ hmacAuth: { keys, scheme: 'amx' } })).url}/own`
  const headers = signRequest({ method: 'GET', url: 'http://localhost/own' }, { keyId: 'k1', secret, scheme: 'amx' })
  const statuses = []
  for (const host of ['localhost:8080', 'localhost:80', 'localhost']) {
    statuses.push((await request(url, { headers: { ...headers, host } })).status)
  }
  t.strictSame(statuses, [401, 200, 401])
})
