import { X509Certificate } from 'node:crypto'
import { gzipSync } from 'node:zlib'
import t from 'tap'
import { memoryReplayStore, SoapFault, wsSecurity, xml } from 'fastify-soap-kit'
import { fastifyApp, scenario, serve, startupError } from '../helpers/apps.js'
import { answer, deadUrl, post, request } from '../helpers/http.js'
import { ecKey, issue, usualParties } from '../helpers/pki.js'
import { securedGateway } from '../helpers/secured-gateway.js'
import * as soap from '../helpers/soap.js'
import * as wss from '../helpers/ws-security.js'

const { add, calculator, echo, envelope, faultOf, include, multipart, parse, TENANT_HEADER, tenantBlock, WSA } = soap
const { decrypt, DSIG, encrypt, keyIdentifier, sign, signed, timestamp, unsigned, verify, XENC, XENC11 } = wss
t.setTimeout(300_000)

const { ca, client, server } = usualParties()
const secured = { trust: ca.cert, identity: server.identity }
const gateway = (t, start, options, others, more) =>
  securedGateway(t, start, { wsSecurity: { ...secured, ...options }, ...others }, more)
const soapService = { path: '/svc', wsdl: soap.CALCULATOR_WSDL, operations: calculator }
const principalIn = reply => JSON.parse(reply.text).principal

scenario(t, 'each algorithm and canonical form is accepted', async (t, start) => {
  const { accepts } = await gateway(t, start, { allowLegacy: ['sha1'] })
  for (const hash of ['sha1', 'sha256', 'sha384', 'sha512']) await accepts(`RSA, ${hash}`, signed(client, { hash }))
  for (const [curve, hash] of [
    ['P-256', 'sha256'],
    ['P-384', 'sha384'],
    ['P-521', 'sha512']
  ]) {
    await accepts(`ECDSA, ${curve}`, signed(issue('ec', { issuer: ca, privateKey: ecKey(curve) }), { hash }))
  }
  await accepts('inclusive', signed(client, { method: wss.INCLUSIVE }))
  await accepts('no transform', signed(client, { transforms: [] }))
  await accepts('with comments', signed(client, { method: `${wss.EXCLUSIVE}WithComments` }))
  await accepts('the token and the KeyInfo signed too', signed(client, { ids: ['token', 'key-info', 'ts', 'body'] }))
  await accepts('an element inside the Body too', signed(client, { body: '<Op Id="op"/>', ids: ['op', 'ts', 'body'] }))
  await accepts('SOAP 1.2', signed(client, { version: '1.2' }))
  await accepts('gzip', gzipSync(signed(client)), { 'content-encoding': 'gzip' })
  const wide = Buffer.from(`\uFEFF${signed(client, { body: echo('é𝄞') })}`, 'utf16le')
  const { forwarded } = await accepts('UTF-16', wide, { 'content-type': 'text/xml; charset=utf-16' })
  t.equal(parse(forwarded.text).text('text'), 'é𝄞')
})

scenario(t, 'each way to carry or name a certificate is accepted', async (t, start) => {
  const oddCa = issue({ ST: 'Zürich', O: 'Smith, Jones + Co', CN: 'Odd CA', E: 'ca@example.org' }, { ca: true })
  const known = issue('known', { issuer: oddCa })
  const middle = issue('Middle CA', { issuer: ca, ca: true })
  const below = issue('below', { issuer: middle })
  const { accepts, refuses } = await gateway(t, start, { certificates: server.cert + known.cert })
  const naming = (keyInfo, signer = known) => signed(signer, { token: '', keyInfo })
  const issuerSerial = name =>
    `<X509Data><X509IssuerSerial><X509IssuerName>${name}</X509IssuerName><X509SerialNumber>${known.serial}</X509SerialNumber></X509IssuerSerial></X509Data>`
  const email = `#160e${Buffer.from('ca@example.org').toString('hex')}`

  await accepts(
    'Java',
    naming(issuerSerial(`1.2.840.113549.1.9.1=${email},CN=Odd CA,O=Smith\\, Jones \\+ Co,ST=Zürich`))
  )
  await accepts('.NET', naming(issuerSerial('E=ca@example.org, CN=Odd CA, O="Smith, Jones + Co", S=Zürich')))
  await accepts(
    'OpenSSL',
    naming(issuerSerial('ST=Z\\C3\\BCrich,O=Smith\\2C Jones \\2B Co,CN=Odd CA,emailAddress=ca@example.org'))
  )
  await refuses('but not another issuer', naming(issuerSerial('CN=Odd CA')), /not in the message or in certificates/)
  await accepts('X509SKI', naming(`<X509Data><X509SKI>${known.ski.toString('base64')}</X509SKI></X509Data>`))
  await accepts('a known one, in the message', signed(known))
  await accepts(
    'a token, by its thumbprint',
    signed(client, { keyInfo: keyIdentifier('thumbprint', client.thumbprint) })
  )
  await accepts(
    'embedded',
    naming(wss.tokenReference(`<o:Embedded>${wss.binaryToken(client.raw)}</o:Embedded>`), client)
  )
  for (const chain of [
    [below, middle],
    [ca, middle, below]
  ]) {
    const certificates = chain.map(({ raw }) => `<X509Certificate>${raw.toString('base64')}</X509Certificate>`)
    await accepts(`a chain of ${chain.length}`, naming(`<X509Data>${certificates.join('')}</X509Data>`, below))
  }
})

scenario(t, 'a look-up finds known signers, and only one that fits is believed', async (t, start) => {
  const [known, other] = [issue('known'), issue('other')]
  const asked = []
  let find = () => [other.cert, known.cert]
  const certificates = async reference => find(asked.push(reference))
  const { accepts, refuses, send } = await gateway(t, start, { certificates, timeout: 1000 })
  const hex = bytes => bytes.toString('hex').toUpperCase()

  await accepts('by its identifier', signed(known, { token: '', keyInfo: keyIdentifier('ski', known.ski) }))
  await accepts('in the message', signed(known))
  await accepts('one that chains needs none', signed(client))
  t.same(asked, [
    { subjectKeyIdentifier: hex(known.ski) },
    {
      issuer: 'CN=known,O=Example Test',
      serialNumber: new X509Certificate(known.cert).serialNumber,
      subjectKeyIdentifier: hex(known.ski),
      thumbprint: hex(known.thumbprint)
    }
  ])
  await refuses('another of that name', signed(issue('known')), /is not trusted/)
  find = () => undefined
  await refuses('none', signed(known), /is not trusted/)
  find = () => Promise.reject(new Error('down'))
  t.equal(faultOf(await send(signed(known))).subcode, 'InternalError', 'it fails')
  find = () => new Promise(() => {})
  t.equal((await send(signed(known))).status, 503, 'it hangs')
})

scenario(t, 'the signer is the principal, with its tenant and what it may run', async (t, start) => {
  const byDefault = await start({ wsSecurity: { trust: ca.cert } })
  const named = issue({ CN: 'Smith, J. "Zoë"' }, { issuer: ca })
  t.same(principalIn(await post(`${byDefault.url}/own`, signed(named))), { name: 'Smith, J. "Zoë"' })

  const seen = []
  const { accepts, refuses, send, calls } = await gateway(
    t,
    start,
    {
      principal: (certificate, request) =>
        certificate.subject.endsWith('CN=client') && { name: request.method, tenant: 'acme' },
      authorize: (principal, operation) => seen.push([principal.name, operation]) && operation === 'Add'
    },
    { tenantContext: { from: { soapHeader: TENANT_HEADER } } }
  )
  const as = (signer, tenant, body) =>
    signed(signer, { body, header: tenantBlock(tenant, ' u:Id="tenant"'), ids: ['body', 'ts', 'tenant'] })
  await accepts('its own tenant', as(client, 'acme'))
  await refuses('a revoked certificate', as(server, 'acme'), /principal\(\) has not accepted .*CN=server/)
  for (const text of [as(client, 'other'), as(client, 'acme', echo('x'))]) {
    const reply = await send(text)
    t.same([reply.status, verify(reply.text, server), calls.length], [403, ['Body', 'Timestamp'], 1])
  }
  t.same(seen, [
    ['POST', 'Add'],
    ['POST', 'Add'],
    ['POST', 'Echo']
  ])
})

scenario(
  t,
  "a backend gets what was signed, with its own Security header and without this node's",
  async (t, start) => {
    const forBackend = '<o:Security e:actor="urn:backend"><o:UsernameToken/></o:Security>'
    const { accepts } = await gateway(t, start)
    const { forwarded } = await accepts('two headers', signed(client, { header: forBackend }))
    t.equal(
      forwarded.text,
      unsigned({ header: forBackend }).replace(/<o:Security e:mustUnderstand[^]*<\/o:Security>/, '')
    )

    const split = signed(client, { body: '<Op><a>10</a><b>]]&gt;</b><c><![CDATA[<!--c-->]]></c></Op>' })
      .replace('10</a>', '1<!-- -->0</a>')
      .replace(']]&gt;', ']]<!---->>')
    t.match(
      (await accepts('comments that a stranger has added', split)).forwarded.text,
      '<Op><a>10</a><b>]&#93;></b><c><![CDATA[<!--c-->]]></c></Op>'
    )
    const sections = signed(client, { body: '<Op><a>10</a><b>]]&gt;&lt;</b><c>x&gt;y</c></Op>' })
      .replace('10</a>', '1<![CDATA[0]]></a>')
      .replace(']]&gt;&lt;', ']<![CDATA[]]]>><![CDATA[<]]>')
      .replace('x&gt;y', 'x><![CDATA[y]]>')
    t.match(
      (await accepts('CDATA sections that split a value', sections)).forwarded.text,
      '<Op><a>10</a><b>&#93;&#93;>&#60;</b><c>x>y</c></Op>'
    )
    const hidden = multipart(signed(client, { body: echo('1000') }).replace('>1000<', `>${include('a')}<`), {
      a: Buffer.from('1000', 'base64')
    })
    const inlined = (await accepts('MTOM', hidden.body, hidden.headers)).forwarded
    t.same([parse(inlined.text).text('text'), inlined.headers['content-type']], ['1000', 'text/xml; charset=utf-8'])

    const acting = await gateway(t, start, { actor: 'urn:gateway' })
    const text = signed(client, {
      header: '<o:Security><o:UsernameToken/></o:Security>',
      attributes: ' e:actor="urn:gateway"'
    })
    const left = parse((await acting.accepts('an actor of its own', text)).forwarded.text)
    t.same([left.all('Security').length, left.all('UsernameToken').length], [1, 1])
  }
)

scenario(
  t,
  'an encrypted request is read in each layout, and its reply is encrypted to the signer',
  async (t, start) => {
    const app = await start({ wsSecurity: { ...secured, encryption: 'optional', allowLegacy: ['cbc'] }, soapService })
    const oaep = (hash, more = '') =>
      `<EncryptionMethod Algorithm="${XENC11}rsa-oaep">${more}<DigestMethod xmlns="${DSIG}" Algorithm="${wss.DIGESTS[hash]}"/>` +
      `<MGF xmlns="${XENC11}" Algorithm="${XENC11}mgf1${hash}"/></EncryptionMethod>`
    const cases = [
      ...['aes128-gcm', 'aes192-gcm', 'aes128-cbc', 'aes256-cbc'].map(cipher => ({ cipher })),
      { layout: 'list apart' },
      { layout: 'key in data', type: 'Element' },
      { oaepHash: 'sha256', transport: oaep('sha256') },
      {
        oaepHash: 'sha512',
        oaepLabel: Buffer.from('label'),
        transport: oaep('sha512', `<OAEPparams>${btoa('label')}</OAEPparams>`)
      },
      { plaintext: content => `<?xml version="1.0"?>${content}` },
      { signsLast: true },
      { version: '1.2' }
    ]
    for (const options of cases) {
      const plain = unsigned({ body: echo('secret é'), version: options.version })
      const text = options.signsLast
        ? sign(encrypt(plain, server), client)
        : encrypt(sign(plain, client), server, options)
      const reply = await post(`${app.url}/svc`, text, { 'content-type': soap.CONTENT_TYPE[options.version ?? '1.1'] })
      const opened = decrypt(reply.text, client)
      t.same(
        [
          reply.text.includes('secret'),
          parse(opened.content).text('text'),
          verify(opened.text, server),
          opened.cipher,
          opened.transport
        ],
        [
          false,
          'secret é',
          ['Body', 'Timestamp'],
          options.cipher ?? 'aes256-gcm',
          options.transport ? 'rsa-oaep' : 'rsa-oaep-mgf1p'
        ],
        Object.entries(options).flat().join(' ').slice(0, 40)
      )
    }
    t.equal(
      parse((await post(`${app.url}/svc`, signed(client))).text).text('result'),
      '5',
      'a clear one gets a clear reply'
    )

    const packed = encrypt(signed(client), server)
    const [, value] = /<CipherValue>([^<]+)<\/CipherValue><\/CipherData><\/EncryptedData>/.exec(packed)
    const mtom = multipart(packed.replace(value, include('a')), { a: Buffer.from(value, 'base64') })
    const reply = await post(`${app.url}/svc`, mtom.body, mtom.headers)
    t.equal(parse(decrypt(reply.text, client).content).text('result'), '5', 'ciphertext in an attachment')
  }
)

scenario(t, 'filters, other stages and backends see the decrypted message', async (t, start) => {
  const soapAction = { wsdl: soap.CALCULATOR_WSDL }
  const { accepts } = await gateway(t, start, { encryption: 'required' }, { soapAction })
  const { forwarded } = await accepts('routed', encrypt(signed(client), server))
  t.same(
    [parse(forwarded.text).text('b'), parse(forwarded.text).all('*', XENC).length, forwarded.headers.soapaction],
    ['3', 0, `"${soap.actionOf('Add')}"`]
  )
  const app = await start(
    { wsSecurity: { ...secured, encryption: 'required' } },
    { own: ({ soap }) => envelope(`<Sum>${soap.select('sum(//*[local-name()="Add"]/*)')}</Sum>`) }
  )
  const reply = await post(`${app.url}/own`, encrypt(signed(client), server))
  t.equal(parse(decrypt(reply.text, client).content).text('Sum'), '5')
})

scenario(t, 'a reply is signed last, and so is a fault', async (t, start) => {
  const messageInspector = { beforeReply: reply => (reply.isFault ? undefined : xml`<Changed/>`) }
  const operations = {
    ...calculator,
    Divide: () => Promise.reject(new SoapFault({ code: 'Sender', reason: 'secret' }))
  }
  const app = await start({
    messageInspector,
    wsSecurity: { ...secured, encryption: 'optional' },
    soapService: { ...soapService, operations }
  })
  const send = text => post(`${app.url}/svc`, text)
  const changed = await send(signed(client))
  t.same([parse(changed.text).all('Changed').length, verify(changed.text, server)], [1, ['Body', 'Timestamp']])

  const divide = () => signed(client, { body: add(1, 0, 'Divide') })
  const fault = await send(divide())
  t.same([faultOf(fault).reason, verify(fault.text, server)], ['secret', ['Body', 'Timestamp']])
  const hidden = await send(encrypt(divide(), server))
  t.same(
    [hidden.status, hidden.text.includes('secret'), faultOf(decrypt(hidden.text, client)).reason],
    [500, false, 'secret']
  )

  const header = soap.wsa('Action', soap.actionOf('Add')) + soap.wsa('MessageID', 'urn:uuid:1')
  const addressed = await send(signed(client, { header }))
  t.same(
    verify(addressed.text, server),
    parse(addressed.text)
      .all('*', WSA)
      .map(each => each.localName)
      .concat('Body', 'Timestamp')
      .sort()
  )
  t.equal((await send(signed(client, { body: echo('x', 'Notify') }))).status, 202, 'an empty reply stays empty')
})

scenario(t, "a backend's reply is signed whatever it holds, and so is its failure", async (t, start) => {
  const replies = [
    `<Envelope xmlns="${soap.ENVELOPE['1.1']}" xmlns:wsu="urn:other"><Body><wsu:Ok xmlns="">a\r\nb&#13;</wsu:Ok></Body></Envelope>`,
    signed(client, { body: '<Ok/>' }),
    `<?xml version="1.0"?>\n<e:Envelope xmlns:e="${soap.ENVELOPE['1.1']}"><e:Header/><e:Body/></e:Envelope>`
  ]
  let next = 0
  const { accepts } = await gateway(t, start, {}, {}, { respond: response => answer(response, replies[next++]) })
  for (const { length } of replies) {
    const { text } = await accepts(`${length} characters`, signed(client))
    t.same([verify(text, server), parse(text).all('Security').length], [['Body', 'Timestamp'], 1])
  }
  const dead = await gateway(t, start, {}, {}, { endpoint: { url: await deadUrl() } })
  const failure = await dead.send(signed(client))
  t.same([failure.status, verify(failure.text, server)], [502, ['Body', 'Timestamp']])
})

scenario(t, 'a reply uses the algorithms of its request, and confirms its signature if asked', async (t, start) => {
  const { accepts } = await gateway(t, start, { allowLegacy: ['sha1'], signatureConfirmation: true })
  const request = signed(client, { hash: 'sha1', digest: 'sha256' })
  const { text } = await accepts('SHA-1', request)
  const attribute = (name, attribute) => parse(text).all(name)[0].getAttribute(attribute)
  t.same(verify(text, server), ['Body', 'SignatureConfirmation', 'Timestamp'])
  t.same(
    [
      attribute('SignatureMethod', 'Algorithm'),
      attribute('DigestMethod', 'Algorithm'),
      attribute('SignatureConfirmation', 'Value')
    ],
    [`${DSIG}rsa-sha1`, wss.DIGESTS.sha256, parse(request).text('SignatureValue')]
  )

  const ec = issue('ec server', { issuer: ca })
  const withEc = await gateway(t, start, { identity: ec.identity })
  t.same(verify((await withEc.accepts('an EC identity', signed(client))).text, ec), ['Body', 'Timestamp'])
  const without = await gateway(t, start, { identity: undefined })
  const { all } = parse((await without.accepts('no identity', signed(client))).text)
  t.same([all('Timestamp').length, all('Signature').length], [1, 0], 'still has a Timestamp')
})

scenario(t, 'soapAuth reads its token from the same header, in either order', async (t, start) => {
  const soapAuth = {
    from: 'usernameToken',
    verify: ({ username, passwordMatches }) => passwordMatches('pw') && { name: username }
  }
  const wsSecurity = { ...secured, require: ['Body', 'Timestamp', 'UsernameToken'], encryption: 'optional' }
  const withToken = (password, ids = ['body', 'ts', 'user']) =>
    signed(client, { security: timestamp() + wss.usernameToken('alice', password), ids })
  for (const plugins of [
    { wsSecurity, soapAuth },
    { soapAuth, wsSecurity }
  ]) {
    const { accepts, send, calls } = await securedGateway(t, start, plugins)
    const { text, forwarded } = await accepts('both hold', encrypt(withToken('pw'), server))
    t.same(
      [
        parse(forwarded.text).all('Security').length,
        parse(text).all('Timestamp').length,
        verify(decrypt(text, client).text, server)
      ],
      [0, 1, ['Body', 'Timestamp']]
    )
    const statuses = []
    for (const each of [withToken('wrong'), withToken('pw', ['body', 'ts']), signed(client)]) {
      statuses.push((await send(each)).status)
    }
    t.same([statuses, calls.length], [[401, 401, 401], 1])
  }
})

scenario(t, 'registered twice, both must hold, and the reply is sealed once', async (t, start) => {
  const shared = { ...secured, encryption: 'optional', replayStore: memoryReplayStore() }
  const { accepts, send, calls } = await securedGateway(t, start, {
    wsSecurity: [shared, { ...shared, trust: undefined, certificates: client.cert }]
  })
  const request = encrypt(signed(client), server)
  const { text, forwarded } = await accepts('one store', request)
  t.same([parse(forwarded.text).text('a'), verify(decrypt(text, client).text, server)], ['2', ['Body', 'Timestamp']])
  t.same([(await send(request)).status, (await send(signed(server))).status, calls.length], [401, 401, 1])
})

t.test('in a nested scope, the inner guard adds to the outer one', async t => {
  const app = fastifyApp(t)
  const inner = issue('inner', { issuer: ca })
  const respond = (request, reply) => reply.type('text/xml').send(envelope(`<Name>${request.principal.name}</Name>`))
  await app.register(wsSecurity, secured)
  app.post('/outer', respond)
  await app.register(async scope => {
    await scope.register(wsSecurity, {
      certificates: client.cert,
      identity: inner.identity,
      principal: () => ({ name: 'partner' })
    })
    scope.post('/inner', respond)
  })
  const url = await serve(app)
  for (const [path, name, signer] of [
    ['outer', 'client', server],
    ['inner', 'partner', inner]
  ]) {
    const { text } = await post(`${url}/${path}`, signed(client))
    t.same([parse(text).text('Name'), verify(text, signer)], [name, ['Body', 'Timestamp']])
  }
  t.equal((await post(`${url}/inner`, signed(server))).status, 401)
})

scenario(
  t,
  'the replay store gets a v1 key for as long as the message is fresh, and may not fail',
  async (t, start) => {
    const kept = []
    const replayStore = {
      remember: (key, ttl) => kept.push([key, Math.round(ttl / 100_000)]) < 3 || Promise.reject(new Error('down'))
    }
    const { accepts, send, calls } = await gateway(t, start, { replayStore, require: ['Body'] })
    const old = () => timestamp({ created: -200 })
    await accepts('a signed Timestamp', signed(client, { security: old() }))
    await accepts('one that anyone could renew', signed(client, { security: old(), ids: ['body'] }))
    t.same(
      kept.map(([key, ttl]) => [/^v1:[\w-]{22}$/.test(key), ttl]),
      [
        [true, 1],
        [true, 3]
      ]
    )
    t.same([(await send(signed(client))).status, calls.length], [503, 2])
  }
)

t.test('bad options stop start-up, and no key is in the message', async t => {
  const { identity } = server
  for (const [options, message] of [
    [{}, /wsSecurity: expected trust or certificates/],
    [{ trust: 'ca.crt' }, /wsSecurity.trust: expected PEM text with a certificate/],
    [{ certificates: ca.cert.replace('MII', 'AAA') }, /wsSecurity.certificates: a certificate cannot be read/],
    [{ ...secured, require: ['body'] }, /wsSecurity.require\[0\]: expected "Body", "Timestamp"/],
    [{ ...secured, require: [] }, /wsSecurity.require: expected a non-empty array/],
    [{ ...secured, allowLegacy: ['rsa15'] }, /wsSecurity.allowLegacy\[0\]: expected "sha1" or "cbc"/],
    [{ trust: ca.cert, encryption: 'required' }, /wsSecurity.encryption: expected an identity/],
    [{ ...secured, identity: ca.identity, encryption: 'optional' }, /wsSecurity.identity: expected an RSA key/],
    [
      { ...secured, identity: { ...identity, cert: client.cert } },
      /wsSecurity.identity: the key is not that of the certificate/
    ],
    [
      { ...secured, identity: { ...identity, key: identity.key.slice(0, 200) } },
      /wsSecurity.identity.key: the private key cannot be read/
    ],
    [{ ...secured, identity: identity.key }, /wsSecurity.identity: expected an object/]
  ]) {
    const error = await startupError(wsSecurity, options)
    t.match(error, message)
    t.notMatch(error, identity.key.slice(28, 48))
  }
  const key = server.privateKey.export({ type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase: 'pw' })
  const withPassphrase = { key: Buffer.from(key), cert: Buffer.from(server.cert + ca.cert), passphrase: 'pw' }
  t.equal(await startupError(wsSecurity, { trust: Buffer.from(ca.cert), identity: withPassphrase }), 'started')
})

scenario(t, "a backend's envelope is sealed whatever type it is sent as", async (t, start) => {
  let headers
  const respond = response => response.writeHead(200, headers).end(envelope('<Ok>secret</Ok>'))
  const { accepts } = await gateway(t, start, { encryption: 'required' }, {}, { respond })
  for (headers of [{ 'content-type': 'text/html' }, {}]) {
    const { text } = await accepts(JSON.stringify(headers), encrypt(signed(client), server))
    t.same([text.includes('secret'), verify(decrypt(text, client).text, server)], [false, ['Body', 'Timestamp']])
  }
})

scenario(t, 'the contract is guarded, unless it is opened', async (t, start) => {
  const open = { ...soapService, path: '/open', wsdlConfig: { wsSecurity: false } }
  const { url } = await start({
    wsSecurity: secured,
    soapService: t.name === 'fastify' ? [soapService, open] : soapService
  })
  t.equal((await request(`${url}/svc?wsdl`)).status, 401)
  if (t.name === 'fastify') t.equal((await request(`${url}/open?wsdl`)).status, 200)
})

scenario(t, 'an MTOM reply is signed over its attachments', async (t, start) => {
  const { body, headers } = multipart(envelope(echo(include('a'))), { a: 'bytes' })
  const { accepts } = await gateway(t, start, {}, {}, { respond: response => answer(response, body, 200, headers) })
  const [root] = /<e:Envelope[^]*<\/e:Envelope>/.exec((await accepts('MTOM', signed(client))).text)
  t.same(verify(root.replace(include('a'), btoa('bytes')), server), ['Body', 'Timestamp'])
})

scenario(t, 'an action is made of the decrypted body, even if soapAction came first', async (t, start) => {
  const { accepts } = await securedGateway(t, start, {
    soapAction: {},
    wsSecurity: { ...secured, encryption: 'required' }
  })
  const { forwarded } = await accepts('encrypted', encrypt(signed(client, { body: add() }), server))
  t.equal(forwarded.headers.soapaction, `"${soap.CALC}/Add"`)
})
