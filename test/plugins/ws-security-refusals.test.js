// Each refusal is the same fault, calls no backend, and has its cause in the log.
import { createHmac } from 'node:crypto'
import t from 'tap'
import { scenario } from '../helpers/apps.js'
import { backend, post, request } from '../helpers/http.js'
import { DAY, der, issue, rsaKey, USAGE, usualParties } from '../helpers/pki.js'
import { securedGateway } from '../helpers/secured-gateway.js'
import {
  add,
  ENVELOPE,
  envelope,
  faultOf,
  include,
  multipart,
  echo,
  TENANT_HEADER,
  tenantBlock
} from '../helpers/soap.js'
import * as wss from '../helpers/ws-security.js'

const { binaryToken, DSIG, encrypt, sign, signed, timestamp, tokenReference, unsigned, XENC, XENC11 } = wss
t.setTimeout(300_000)

const { ca, client, server } = usualParties()
const gateway = (t, start, options, others) =>
  securedGateway(t, start, { wsSecurity: { trust: ca.cert, identity: server.identity, ...options }, ...others })

const element = (text, name) => new RegExp(`<${name}[ >][^]*?</${name}>`).exec(text)[0]
const intoHeader = (text, markup) => text.replace('<e:Header>', `$&${markup}`)
const intoSecurity = (text, markup) => text.replace('</o:Security>', `${markup}$&`)
const signedTenant = () =>
  signed(client, { header: tenantBlock('acme', ' u:Id="tenant"'), ids: ['body', 'ts', 'tenant'] })

scenario(t, 'a message without a whole signature is refused', async (t, start) => {
  const { refuses, send, url } = await gateway(t, start)
  t.same(faultOf(await send(envelope(add()))), {
    status: 401,
    version: '1.1',
    code: 'Sender',
    subcode: 'Unauthorized',
    reason: 'The request could not be authenticated'
  })
  await refuses('no header', envelope(add()), /no Security header for this node/)
  await refuses('no signature', unsigned(), /Security has no Signature/)
  await refuses("another node's header", signed(client, { attributes: ' e:actor="urn:backend"' }), /no Security header/)
  await refuses('two headers', intoHeader(signed(client), '<o:Security/>'), /Security header for this node is repeated/)
  await refuses('two signatures', intoSecurity(signed(client), `<Signature xmlns="${DSIG}"/>`), /Signature is repeated/)
  await refuses('no references', signed(client, { ids: [] }), /has 0 references/)
  await refuses(
    'an empty value',
    signed(client).replace(/(<SignatureValue>)[^<]+/, '$1'),
    /does not match its SignedInfo/
  )
  await refuses(
    'an empty digest',
    signed(client, { edit: text => text.replace(/(<DigestValue>)[^<]+/, '$1') }),
    /digest of the Body/
  )
  t.equal((await post(`${url}/svc`, add())).status, 401, 'plain XML')
  t.equal((await post(`${url}/own`, '{}', { 'content-type': 'application/json' })).status, 401, 'JSON')
  t.equal((await request(`${url}/own`)).status, 401, 'GET')
})

scenario(t, 'a changed byte is refused', async (t, start) => {
  const { refuses, accepts } = await gateway(t, start)
  const text = signedTenant()
  await refuses('in the Body', text.replace('<a>2', '<a>9'), /digest of the Body does not match/)
  await refuses('in a header', text.replace('acme', 'acmf'), /digest of the TenantID does not match/)
  await refuses('in the Timestamp', text.replace('<u:Expires>2', '<u:Expires>3'), /digest of the Timestamp/)
  await refuses('in the SignedInfo', text.replace('<SignedInfo>', '$& '), /does not match its SignedInfo/)
  await refuses('an instruction', text.replace('<a>', '$&<?x?>'), /digest of the Body does not match/)
  await accepts('and none of those has spent the message', text)
})

scenario(t, 'a signed part that is moved aside and replaced is refused', async (t, start) => {
  // Even where the part is not required: it was signed, so its replacement is a forgery.
  for (const require of [undefined, ['Timestamp']]) {
    const { refuses } = await gateway(t, start, { require })
    const text = signedTenant()
    const [body, tenant, time] = ['e:Body', 'TenantID', 'u:Timestamp'].map(name => element(text, name))
    const forged = text.replace(body, `<e:Body>${add(9, 9)}</e:Body>`)
    const moved = /has been moved/
    await refuses('the Body, into a wrapper', intoHeader(forged, `<Wrapper>${body}</Wrapper>`), moved)
    await refuses('the Body, as a header', intoHeader(forged, body), moved)
    const ownVersion = body.replace('<e:Body', `$& xmlns:e="${ENVELOPE['1.1']}"`)
    const otherVersion = forged.replace(ENVELOPE['1.1'], ENVELOPE['1.2'])
    await refuses('the Body, as a header of the other version', intoHeader(otherVersion, ownVersion), moved)
    await refuses('the Body, into the new one', forged.replace('</Add>', `${body}$&`), moved)
    await refuses('the Body, after the new one', forged.replace('</e:Envelope>', `<Wrapper>${body}</Wrapper>$&`), moved)
    await refuses('the Body, into the KeyInfo', forged.replace('</KeyInfo>', `<x xmlns="">${body}</x>$&`), moved)
    await refuses('the Body, into the Security header', intoSecurity(forged, body), /"Body" is not supported/)
    await refuses(
      'the Body, into an Object',
      forged.replace('</Signature>', `<Object>${body}</Object>$&`),
      /"Object" is not/
    )
    await refuses(
      'a header, into a wrapper',
      text.replace(tenant, `<Wrapper>${tenant}</Wrapper>${tenantBlock('other')}`),
      moved
    )
    await refuses(
      'a header, behind its twin',
      intoHeader(text, tenantBlock('other')),
      /TenantID is there both signed and not/
    )
    await refuses('a Body among the headers', intoHeader(text, '<e:Body/>'), /Body is there both signed and not/)
    await refuses('an element after the Body', text.replace('</e:Envelope>', '<More/>$&'), /follows the Body/)
    const fresh = timestamp().replace(' u:Id="ts"', '')
    await refuses('the Timestamp, as a header', intoHeader(text.replace(time, fresh), time), moved)
    await refuses('the Timestamp, behind a new one', text.replace(time, fresh + time), /Timestamp is repeated/)
    const elsewhere = `<o:Security e:actor="urn:other">${time}</o:Security>`
    await refuses("the Timestamp, into another node's header", intoHeader(text.replace(time, fresh), elsewhere), moved)
  }
})

scenario(t, 'our own signed reply is refused as a request', async (t, start) => {
  const { refuses, accepts } = await gateway(t, start)
  const reply = await accepts('a request', signed(client))
  await refuses('its reply', reply.text, /our own reply/)
  await refuses('with another id', reply.text.replace('Id="reply-', 'Id="other-'), /no element has the id/)
  await accepts('a request with the same key', signed(server))
})

scenario(t, 'an href in a signed Body may not lead to a header that is not signed', async (t, start) => {
  const { refuses, accepts } = await gateway(t, start, { encryption: 'optional' })
  const body = '<Op><to href="#home"/></Op>'
  const target = '<Target u:Id="target"><Inner id="home">forged</Inner></Target>'
  const cause = /refers to "#home", which is not signed/
  await refuses('in the clear', intoHeader(signed(client, { body }), target), cause)
  await refuses('signed, then encrypted', intoHeader(encrypt(signed(client, { body }), server), target), cause)
  await refuses('encrypted, then signed', intoHeader(sign(encrypt(unsigned({ body }), server), client), target), cause)
  await accepts('to a signed one', signed(client, { body, header: target, ids: ['body', 'ts', 'target'] }))
  await accepts('to nothing', signed(client, { body }))
})

scenario(t, 'duplicate ids are refused', async (t, start) => {
  const { refuses, accepts } = await gateway(t, start)
  for (const name of ['u:Id', 'Id', 'ID', 'id', 'xml:id']) {
    await refuses(name, intoHeader(signed(client), `<Other ${name}="body"/>`), /duplicate id "body"/)
  }
  await refuses('inside the Body', signed(client, { body: '<Op><a Id="ts"/></Op>' }), /duplicate id "ts"/)
  await refuses('that no reference names', signed(client, { header: '<A u:Id="x"/><B u:Id="x"/>' }), /duplicate id "x"/)
  const encoded = signed(client, { body: '<Op><a href="#id0"/></Op><multiRef id="id0">1</multiRef>' })
  await refuses('that an href names', intoHeader(encoded, '<multiRef id="id0">9</multiRef>'), /duplicate id "id0"/)
  await accepts("but not the app's own data", signed(client, { body: '<Op><a id="1"/><b id="1"/><c Id="1"/></Op>' }))
})

scenario(t, 'a required part that is not covered is refused', async (t, start) => {
  const { refuses, accepts } = await gateway(t, start, { require: ['Body', 'Timestamp', TENANT_HEADER] })
  const header = tenantBlock('acme', ' u:Id="tenant"')
  await refuses('the Body', signed(client, { header, ids: ['ts', 'tenant'] }), /required part Body is not signed/)
  await refuses('the Timestamp', signed(client, { header, ids: ['body', 'tenant'] }), /required part Timestamp is not/)
  await refuses(
    'no Timestamp',
    signed(client, { header, ids: ['body', 'tenant'], security: '' }),
    /part Timestamp is not/
  )
  await refuses('a header', signed(client, { header }), /required part .*TenantID is not signed/)
  await refuses('no header', signed(client), /required part .*TenantID is not signed/)
  const body = '<Op u:Id="op"/><Other/>'
  await refuses(
    'a piece of the Body',
    signed(client, { header, body, ids: ['op', 'ts', 'tenant'] }),
    /not a whole Body/
  )
  const withPart = multipart(signedTenant(), { a: 'anything' })
  await refuses('an attachment', withPart.body, /attachment that no signature covers/, withPart.headers)
  await accepts('all of them', signedTenant())
})

scenario(t, 'a tenant that is used but not signed is refused, unless the app allows it', async (t, start) => {
  const tenantContext = { from: { soapHeader: TENANT_HEADER } }
  const strict = await gateway(t, start, {}, { tenantContext })
  const header = tenantBlock('acme')
  await strict.refuses('for comparison', unsigned({ header }), /no Signature/)
  await strict.refuses('not signed', signed(client, { header }), /TenantID, which is not signed.*allowUnsignedTenant/)
  await strict.accepts('signed', signedTenant())
  const lenient = await gateway(t, start, { allowUnsignedTenant: true }, { tenantContext })
  await lenient.accepts('allowed', signed(client, { header }))

  const inBody = { tenantContext: { from: { xpath: '//Tenant' } } }
  const body = '<Op><Tenant>acme</Tenant></Op>'
  const lax = await gateway(t, start, { require: ['Timestamp'] }, inBody)
  await lax.refuses('in a Body that is not signed', signed(client, { body, ids: ['ts'] }), /Body, which is not signed/)
  await lax.accepts('in one that is', signed(client, { body }))

  const first = await securedGateway(t, start, { tenantContext, wsSecurity: { trust: ca.cert } })
  await first.refuses('when tenantContext is registered first', signed(client, { header }), /which is not signed/)
})

scenario(t, 'a signature that could be read in two ways is refused', async (t, start) => {
  const { refuses } = await gateway(t, start)
  const text = signed(client)
  const info = element(text, 'SignedInfo')
  await refuses('a second SignedInfo', text.replace(info, info + info), /SignedInfo is repeated/)
  await refuses(
    'one of another namespace',
    text.replace(info, `<SignedInfo xmlns="urn:x"/>${info}`),
    /"SignedInfo" is not/
  )
  await refuses(
    'a comment in a DigestValue',
    text.replace('<DigestValue>', '$&<!--AAAA-->'),
    /DigestValue in it, has a comment/
  )
  const edited = (from, to) => signed(client, { edit: content => content.replace(from, to) })
  await refuses('a second DigestValue', edited('</DigestValue>', '$&<DigestValue/>'), /DigestValue is repeated/)
  await refuses('an element in a DigestValue', edited('<DigestValue>', '$&<a/>'), /DigestValue is not base64/)
  await refuses('a second KeyInfo', text.replace('</Signature>', '<KeyInfo/>$&'), /KeyInfo is repeated/)
})

scenario(t, 'other methods, references and transforms are refused', async (t, start) => {
  const { refuses, accepts } = await gateway(t, start, { allowLegacy: [] })
  const edited = (from, to, more) => signed(client, { edit: content => content.replace(from, to), ...more })
  for (const secret of [client.raw, client.cert]) {
    const mac = bytes => createHmac('sha256', secret).update(bytes).digest()
    await refuses('HMAC with the certificate', edited('rsa-sha256', 'hmac-sha256', { mac }), /HMAC signature method/)
  }
  await refuses("another key type's method", edited('rsa-sha256', 'ecdsa-sha256'), /method does not fit the key/)
  await refuses('MD5', edited('rsa-sha256', 'rsa-md5'), /signature method .*rsa-md5" is not supported/)
  await refuses('an MD5 digest', edited('xmlenc#sha256', 'xmldsig-more#md5'), /digest method .*md5" is not supported/)
  await refuses('SHA-1', signed(client, { hash: 'sha1' }), /signature uses SHA-1, which needs allowLegacy: \['sha1'\]/)
  await refuses('a SHA-1 digest', signed(client, { digest: 'sha1' }), /digest uses SHA-1, which needs allowLegacy/)

  const outside = await backend(t)
  for (const uri of [outside.url, 'cid:a', '', '#xpointer(/)', 'body']) {
    await refuses(`the reference "${uri}"`, edited('"#body"', `"${uri}"`), /is outside the message/)
  }
  await refuses('a reference without a URI', edited(' URI="#body"', ''), /is outside the message/)
  await refuses('a reference to nothing', edited('#body', '#gone'), /no element has the id "gone"/)
  const keyAt = uri => signed(client, { keyInfo: tokenReference(`<o:Reference URI="${uri}"/>`) })
  await refuses('a key outside', keyAt(outside.url), /is outside the message/)
  await refuses('a key that is no token', keyAt('#ts'), /not a BinarySecurityToken/)
  await refuses(
    'a key to fetch',
    signed(client, { keyInfo: `<RetrievalMethod URI="${outside.url}"/>` }),
    /"RetrievalMethod" is not/
  )
  t.equal(outside.calls.length, 0, 'nothing is fetched')

  for (const uri of [
    'http://www.w3.org/TR/1999/REC-xslt-19991116',
    'http://www.w3.org/TR/1999/REC-xpath-19991116',
    `${DSIG}base64`,
    'urn:x#STR-Transform'
  ]) {
    await refuses(uri, signed(client, { transforms: [uri, wss.EXCLUSIVE] }), /the transform .* is not supported/)
  }
  await refuses('two transforms', signed(client, { transforms: [wss.INCLUSIVE, wss.EXCLUSIVE] }), /more than one/)
  await refuses(
    'C14N 1.1',
    signed(client, { method: 'http://www.w3.org/2006/12/xml-c14n11' }),
    /method .*c14n11" is not/
  )

  const references = count => signed(client, { ids: ['body', ...Array(count - 1).fill('ts')] })
  await refuses('33 references', references(33), /has 33 references, and may have 1 to 32/)
  await accepts('32 references', references(32))
  await refuses('a vast SignedInfo', edited('<Reference', `${' '.repeat(70_000)}$&`), /SignedInfo is over/)
  for (const name of ['Assertion', 'DerivedKeyToken', 'SecurityContextToken']) {
    await refuses(
      name,
      intoSecurity(signed(client), `<${name} xmlns="urn:x"/>`),
      new RegExp(`"${name}" is not supported`)
    )
  }
  await refuses('a Kerberos token', signed(client, { token: binaryToken(client.raw, 'urn:kerberos') }), /token type/)
})

const shortKey = rsaKey(1024)

scenario(t, 'a certificate that is not trusted, valid and meant for signing is refused', async (t, start) => {
  const expiredCa = issue('Expired CA', { ca: true, to: -1000 })
  const rsaCa = issue('RSA CA', { ca: true, privateKey: server.privateKey })
  const pinned = issue('pinned', { to: -1000 })
  const { refuses, accepts } = await gateway(t, start, {
    trust: [ca.cert, expiredCa.cert + rsaCa.cert],
    certificates: pinned.cert
  })
  const leaf = options => signed(issue('client', { issuer: ca, ...options }))
  const untrusted = /certificate of "CN=client,O=Example Test" is not trusted/

  await refuses('self-signed, with a trusted subject', leaf({ issuer: undefined }), untrusted)
  await refuses("self-signed, with the CA's subject", signed(issue('Example CA', { ca: true })), /is not trusted/)
  await refuses("from a CA with our CA's name", leaf({ issuer: issue('Example CA', { ca: true }) }), untrusted)
  await refuses("another's certificate", signed(client, { key: server.privateKey }), /does not match its SignedInfo/)
  await refuses('expired', leaf({ to: -1000 }), /CN=client.* has expired/)
  await refuses('not valid yet', leaf({ from: DAY / 2 }), /is not valid yet/)
  await refuses('known, but expired', signed(pinned), /CN=pinned.* has expired/)
  await refuses('from an expired CA', leaf({ issuer: expiredCa }), /CN=Expired CA.* has expired/)
  await refuses('only for encryption', leaf({ usage: USAGE.keyEncipherment }), /key usage .* forbids signing/)
  await accepts('only for non-repudiation', leaf({ usage: USAGE.nonRepudiation }))
  await refuses('a short key', leaf({ privateKey: shortKey }), /fewer than 2048 bits/)
  await refuses(
    'signed with SHA-1',
    leaf({ issuer: rsaCa, digest: 'sha1' }),
    /signed with SHA-1, which needs allowLegacy/
  )
  await refuses('signed with MD5', leaf({ issuer: rsaCa, digest: 'md5' }), /signed with MD5/)
  await refuses('an unknown critical extension', leaf({ critical: '2a0304' }), /unsupported critical extension/)
  await refuses('not a certificate', signed(client, { token: binaryToken(Buffer.from('nonsense')) }), /cannot be read/)
  await refuses(
    'named, but not known',
    signed(client, { token: '', keyInfo: wss.keyIdentifier('ski', client.ski) }),
    /not in certificates|or in certificates/
  )

  /** Each of `levels` is issued by the one before it. */
  function chained(...levels) {
    const chain = [ca]
    for (const [i, options] of [...levels, {}].entries()) {
      chain.push(issue(`level ${i}`, { issuer: chain.at(-1), ...options }))
    }
    return signed(chain.at(-1), { token: binaryToken(der(0x30, ...chain.map(({ raw }) => raw)), 'path') })
  }
  await accepts('through two CAs', chained({ ca: true, pathLength: 1 }, { ca: true, pathLength: 0 }))
  await refuses('through one that is no CA', chained({ usage: USAGE.keyCertSign }), /is not that of a CA/)
  await refuses(
    'through a CA that may not issue',
    chained({ ca: true, usage: USAGE.digitalSignature }),
    /is not trusted/
  )
  await refuses('through an expired CA', chained({ ca: true, to: -1000 }), /CN=level 0.* has expired/)
  await refuses('past a path length', chained({ ca: true, pathLength: 0 }, { ca: true }), /exceeds the path length/)
  await refuses('through name constraints', chained({ ca: true, critical: '551d1e' }), /has name constraints/)
  await refuses('through too many', chained(...Array(7).fill({ ca: true })), /more than 8 certificates/)
})

scenario(t, 'a Timestamp that is not current is refused', async (t, start) => {
  const { refuses, accepts } = await gateway(t, start, { tolerance: 600 })
  const at = times => signed(client, { security: timestamp(times) })
  await refuses('expired', at({ created: -20, expires: -10 }), /Timestamp has expired/)
  await refuses('old', at({ created: -700, expires: 3600 }), /outside the tolerance of 600 s/)
  await refuses('from the future', at({ created: 700, expires: 3600 }), /outside the tolerance/)
  await refuses(
    'not a time',
    signed(client, { security: timestamp().replace('<u:Created>', '$&x') }),
    /Created is not a time/
  )
  await refuses('without Created', signed(client, { security: '<u:Timestamp u:Id="ts"/>' }), /has no Created/)
  await accepts('within the tolerance', at({ created: -400 }))
})

const P256_ORDER = 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n

/** (r, n - s) is as good a signature as (r, s), and anyone can work it out. */
function malleated(text) {
  return text.replace(/(?<=<SignatureValue>)[^<]+/, value => {
    const hex = Buffer.from(value, 'base64').toString('hex')
    const s = (P256_ORDER - BigInt(`0x${hex.slice(64)}`)).toString(16).padStart(64, '0')
    return Buffer.from(hex.slice(0, 64) + s, 'hex').toString('base64')
  })
}

scenario(t, 'a replay is refused, however it is written', async (t, start) => {
  const { refuses, accepts, send } = await gateway(t, start, { encryption: 'optional' })
  const replay = /is a replay/
  const text = signed(client)
  await accepts('the first time', text)
  await refuses('as it was', text, replay)
  await refuses('with the value on two lines', text.replace(/<SignatureValue>..../, '$&\n'), replay)
  await refuses('with another header', intoHeader(text, '<Other/>'), replay)
  await refuses('with other tags', text.replace('<SignedInfo>', '<SignedInfo >'), replay)
  await refuses('encrypted', encrypt(text, server), replay)
  const renewed = issue('client', { issuer: ca, privateKey: client.privateKey })
  await refuses(
    "with the key's other certificate",
    text.replace(binaryToken(client.raw), binaryToken(renewed.raw)),
    replay
  )

  const ecdsa = signed(issue('ec', { issuer: ca }))
  await accepts("ECDSA's other signature", malleated(ecdsa))
  await refuses('and then its first', ecdsa, replay)

  const plain = unsigned()
  await accepts('one content from one signer', sign(plain, client))
  await accepts('and from another', sign(plain, server))
  const raced = signed(client)
  const statuses = await Promise.all([1, 2, 3, 4].map(async () => (await send(raced)).status))
  t.same(statuses.sort(), [200, 401, 401, 401], 'at the same time')
})

scenario(t, 'trust and the SignedInfo are checked before any digest or decryption', async (t, start) => {
  const { refuses } = await gateway(t, start, { encryption: 'optional' })
  const spoil = text => encrypt(text.replace('<a>2', '<a>9'), client)
  await refuses('a stranger', spoil(signed(issue('stranger'))), /is not trusted/)
  await refuses('a forger', spoil(signed(client, { key: server.privateKey })), /does not match its SignedInfo/)
  const body = `<a xmlns:p="urn:${'x'.repeat(2000)}">${'<p:b/>'.repeat(5000)}</a>`
  await refuses('a Body that grows when canonicalised', signed(client).replace(add(), body), /canonical form is over/)
})

scenario(t, 'no failure to decrypt can be told from another', async (t, start) => {
  const { refuses } = await gateway(t, start, { encryption: 'required', allowLegacy: ['cbc'], limits: { depth: 20 } })
  const encrypted = options => encrypt(signed(client), server, options)
  const flip = at => bytes => bytes.map((byte, i) => (i === (bytes.length + at) % bytes.length ? byte ^ 0x80 : byte))
  const cbc = { cipher: 'aes128-cbc' }

  await refuses('not encrypted', signed(client), /encryption is required/)
  await refuses('not signed', encrypt(unsigned(), server), /no Signature/)
  await refuses("to another's key", encrypt(signed(client), client), /EncryptedKey cannot be decrypted/)
  await refuses(
    'a key of the wrong length',
    encrypted().replace('aes256', 'aes128'),
    /EncryptedKey cannot be decrypted/
  )
  await refuses('a bad tag', encrypted({ ciphertext: flip(-1) }), /Body cannot be decrypted/)
  await refuses('too short', encrypted({ ciphertext: bytes => bytes.subarray(0, 16) }), /Body cannot be decrypted/)
  await refuses('bad padding', encrypted({ ...cbc, ciphertext: flip(-17) }), /Body cannot be decrypted/)
  await refuses(
    'no whole block',
    encrypted({ ...cbc, ciphertext: bytes => bytes.subarray(1) }),
    /Body cannot be decrypted/
  )
  await refuses('not UTF-8', encrypted({ ...cbc, ciphertext: flip(0) }), /not UTF-8/)
  await refuses('not XML', encrypted({ plaintext: () => '<a>' }), /Malformed XML/)
  await refuses('a DTD', encrypted({ plaintext: text => `<!DOCTYPE a>${text}` }), /DTD/)
  await refuses(
    'past the limits',
    encrypted({ plaintext: () => '<a>'.repeat(30) + '</a>'.repeat(30) }),
    /depth limit of 20/
  )
  await refuses('a second Body', encrypted({ plaintext: text => `${text}</e:Body><e:Body>` }), /second Body/)
  const escaping = encrypted({ plaintext: text => `${text}</e:Body><?x ` }).replace('</e:Envelope>', '<?x ?>$&')
  await refuses('an early end of the Body', escaping, /reaches outside the Body/)
  await refuses('other content', encrypted({ plaintext: () => add(9, 9) }), /digest of the Body does not match/)
  await refuses('no key', encrypted().replace(/<EncryptedKey[^]*<\/EncryptedKey>/, ''), /exactly one EncryptedKey/)
})

scenario(t, 'encryption that is weak, partial or not asked for is refused', async (t, start) => {
  const { refuses } = await gateway(t, start, { encryption: 'optional', allowLegacy: ['sha1'] })
  const encrypted = options => encrypt(signed(client), server, options)
  const partial = /anything but the Body's whole content/
  await refuses('CBC', encrypted({ cipher: 'aes256-cbc' }), /CBC, which needs allowLegacy: \['cbc'\]/)
  await refuses(
    'Triple DES',
    encrypted().replace(`${XENC11}aes256-gcm`, `${XENC}tripledes-cbc`),
    /tripledes-cbc" is not/
  )
  const mixed = `<EncryptionMethod Algorithm="${XENC11}rsa-oaep"><DigestMethod xmlns="${DSIG}" Algorithm="${XENC}sha256"/></EncryptionMethod>`
  await refuses(
    'OAEP with two hashes',
    encrypted({ transport: mixed }),
    /digest sha256 and the mask function .*mgf1sha1/
  )
  await refuses('beside clear content', encrypted().replace('</e:Body>', '<Other/>$&'), partial)
  await refuses(
    'one element deep inside',
    encrypted().replace(/<EncryptedData[^]*<\/EncryptedData>/, '<Op>$&</Op>'),
    partial
  )
  await refuses('a signature', intoSecurity(encrypted(), `<EncryptedData xmlns="${XENC}"/>`), /"EncryptedData" is not/)
  const fetched = encrypted().replace(/<CipherValue>[^<]*<\/CipherValue>/, '<CipherReference URI="cid:a"/>')
  await refuses('a CipherReference', fetched, /"CipherReference" is not supported/)
  await refuses(
    'from a key that cannot be answered',
    encrypt(signed(issue('ec', { issuer: ca })), server),
    /has no RSA key/
  )

  const legacy = await gateway(t, start, { encryption: 'optional', allowLegacy: ['sha1', 'cbc'] })
  await legacy.refuses(
    'RSA 1.5, whatever is allowed',
    encrypted().replace('rsa-oaep-mgf1p', 'rsa-1_5'),
    /rsa-1_5" is not supported/
  )
  await (await gateway(t, start)).refuses('by default', encrypted(), /encryption is off/)
})

scenario(t, 'a changed MTOM attachment is refused', async (t, start) => {
  const { refuses } = await gateway(t, start)
  const inline = signed(client, { body: echo(btoa('signed')) })
  const changed = multipart(inline.replace(btoa('signed'), include('a')), { a: 'forged' })
  await refuses('other bytes', changed.body, /digest of the Body does not match/, changed.headers)
  const uncovered = multipart(signed(client, { body: echo(include('a')) }), { a: 'anything' })
  await refuses('a signature over the xop:Include alone', uncovered.body, /digest of the Body/, uncovered.headers)
})
