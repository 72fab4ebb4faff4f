// Certificates and keys as the app gives them, and certificates as messages carry them.
import { createPrivateKey, type KeyObject } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import { messageOf } from '../../platform/errors/describe.js'
import { lazy } from '../../platform/lazy.js'
import { bytes, either, object, oneOrMore, required, string, text, toArray } from '../../platform/options/check.js'
import { Certificate } from './certificate.js'

/** PEM text. One text may hold several certificates. */
export type Pem = string | Buffer

export interface IdentityOptions {
  /** The private key, RSA or EC. */
  key: Pem
  /** Its certificate. Of a chain, the first is used. */
  cert: Pem
  passphrase?: string
}

export interface Identity {
  key: KeyObject
  certificate: Certificate
}

export const pemRule = { ...either(text, bytes), expected: 'PEM text' }
export const pemListRule = oneOrMore(pemRule)
export const identityRule = object({ key: required(pemRule), cert: required(pemRule), passphrase: string })

// Parsing a certificate costs more than checking a signature does.
const parsed = lazy(
  () => new LRUCache<string, Certificate>({ max: 1000, maxSize: 4_000_000, sizeCalculation: (_, key) => key.length })
)

export function certificateFromDer(der: Buffer): Certificate {
  const key = der.toString('latin1')
  let certificate = parsed().get(key)
  if (certificate === undefined) parsed().set(key, (certificate = new Certificate(der)))
  return certificate
}

/** `path` names the option, for errors. */
export function certificatesFromPem(path: string, pem: Pem | readonly Pem[] | null | undefined): Certificate[] {
  return toArray(pem).flatMap(each => {
    const blocks = [...String(each).matchAll(/-----BEGIN CERTIFICATE-----([^-]+)-----END/g)]
    if (blocks.length === 0) throw new TypeError(`${path}: expected PEM text with a certificate, and found none in it`)
    try {
      return blocks.map(([, base64]) => certificateFromDer(Buffer.from(base64, 'base64')))
    } catch (cause) {
      throw new TypeError(`${path}: a certificate cannot be read: ${messageOf(cause)}`, { cause })
    }
  })
}

export function loadIdentity(path: string, options: IdentityOptions): Identity {
  const [certificate] = certificatesFromPem(`${path}.cert`, options.cert)
  let key
  try {
    key = createPrivateKey({ key: options.key, passphrase: options.passphrase ?? '' })
  } catch (cause) {
    throw new TypeError(`${path}.key: the private key cannot be read: ${messageOf(cause)}`, { cause })
  }
  if (key.asymmetricKeyType !== 'rsa' && key.asymmetricKeyType !== 'ec') {
    throw new TypeError(`${path}.key: expected an RSA or EC key, got ${key.asymmetricKeyType}`)
  }
  if (!certificate.x509.checkPrivateKey(key)) throw new TypeError(`${path}: the key is not that of the certificate`)
  return { key, certificate }
}
