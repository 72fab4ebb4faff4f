// Issues throwaway certificates, flawed ones too. selfsigned cannot mix key types or write every extension needed here.
import { createPublicKey, generateKeyPairSync, hash, randomBytes, sign } from 'node:crypto'

export function der(tag, ...pieces) {
  const content = Buffer.concat(pieces.map(piece => Buffer.from(piece)))
  const { length } = content
  const size = length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff]
  return Buffer.concat([Buffer.from([tag, ...size]), content])
}
const sequence = (...members) => der(0x30, ...members)
const oid = hex => der(0x06, Buffer.from(hex, 'hex'))
const TRUE = der(0x01, [0xff])
const time = offset => der(0x17, new Date(Date.now() + offset).toISOString().replace(/^\d\d|[-:T]|\.\d+/g, ''))
const extension = (id, value, isCritical) => sequence(oid(id), isCritical ? TRUE : [], der(0x04, value))

const ATTRIBUTES = { CN: '550403', O: '55040a', ST: '550408', E: '2a864886f70d010901' }
const nameOf = subject =>
  sequence(
    ...Object.entries(subject).map(([key, value]) =>
      der(0x31, sequence(oid(ATTRIBUTES[key]), der(key === 'E' ? 0x16 : 0x0c, value)))
    )
  )

const ALGORITHMS = {
  'rsa sha256': sequence(oid('2a864886f70d01010b'), der(0x05)),
  'rsa sha1': sequence(oid('2a864886f70d010105'), der(0x05)),
  'rsa md5': sequence(oid('2a864886f70d010104'), der(0x05)),
  'ec sha256': sequence(oid('2a8648ce3d040302'))
}

export const DAY = 86_400_000
export const USAGE = { digitalSignature: 0x80, nonRepudiation: 0x40, keyEncipherment: 0x20, keyCertSign: 0x04 }

export const rsaKey = (modulusLength = 2048) => generateKeyPairSync('rsa', { modulusLength }).privateKey
export const ecKey = (namedCurve = 'P-256') => generateKeyPairSync('ec', { namedCurve }).privateKey

/** Without an issuer, the certificate is self-signed. `from` and `to` are milliseconds from now. */
export function issue(name, options = {}) {
  const { privateKey = ecKey(), ca = false, pathLength, from = -DAY, to = DAY, digest = 'sha256', critical } = options
  const { usage = ca ? USAGE.keyCertSign : USAGE.digitalSignature | USAGE.keyEncipherment } = options
  const subject = typeof name === 'string' ? { O: 'Example Test', CN: name } : name
  const issuer = options.issuer ?? { subject, privateKey }
  const algorithm = ALGORITHMS[`${issuer.privateKey.asymmetricKeyType} ${digest}`]
  const serial = Buffer.concat([Buffer.from([0x05]), randomBytes(15)])
  const ski = randomBytes(20)
  const constraints = ca ? [TRUE, pathLength === undefined ? [] : der(0x02, [pathLength])] : []
  const signed = sequence(
    der(0xa0, der(0x02, [2])),
    der(0x02, serial),
    algorithm,
    nameOf(issuer.subject),
    sequence(time(from), time(to)),
    nameOf(subject),
    createPublicKey(privateKey).export({ type: 'spki', format: 'der' }),
    der(
      0xa3,
      sequence(
        extension('551d13', sequence(...constraints), true),
        extension('551d0f', der(0x03, [0, usage]), true),
        extension('551d0e', der(0x04, ski)),
        critical === undefined ? [] : extension(critical, sequence(), true)
      )
    )
  )
  const raw = sequence(signed, algorithm, der(0x03, [0], sign(digest, signed, issuer.privateKey)))
  const cert = `-----BEGIN CERTIFICATE-----\n${raw.toString('base64').replace(/.{1,64}/g, '$&\n')}-----END CERTIFICATE-----\n`
  return {
    subject,
    privateKey,
    raw,
    cert,
    ski,
    serial: BigInt(`0x${serial.toString('hex')}`),
    thumbprint: hash('sha1', raw, 'buffer'),
    identity: { key: privateKey.export({ type: 'pkcs8', format: 'pem' }), cert }
  }
}

/** A CA, and a client and a server with RSA keys. */
export function usualParties() {
  const ca = issue('Example CA', { ca: true })
  const [client, server] = ['client', 'server'].map(name => issue(name, { issuer: ca, privateKey: rsaKey() }))
  return { ca, client, server }
}
