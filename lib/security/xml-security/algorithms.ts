import { unauthorized } from '../../message/faults/refusals.js'
import { DSIG, unsupported, XENC, XENC11 } from './elements.js'

export type Legacy = 'sha1' | 'cbc'
export type Hash = 'sha1' | 'sha256' | 'sha384' | 'sha512'
export type Cipher = `aes${128 | 192 | 256}-${'gcm' | 'cbc'}`

const MORE = 'http://www.w3.org/2001/04/xmldsig-more#'

export const DIGESTS: Record<Hash, string> = {
  sha1: `${DSIG}sha1`,
  sha256: `${XENC}sha256`,
  sha384: `${MORE}sha384`,
  sha512: `${XENC}sha512`
}
export const HASHES = Object.keys(DIGESTS) as Hash[]
export const CIPHERS: Cipher[] = ['aes128-gcm', 'aes192-gcm', 'aes256-gcm', 'aes128-cbc', 'aes192-cbc', 'aes256-cbc']

export const isCbc = (cipher: Cipher): boolean => cipher.endsWith('cbc')
export const cipherUri = (cipher: Cipher): string => (isCbc(cipher) ? XENC : XENC11) + cipher

export function signatureUri(keyType: 'rsa' | 'ec', hash: Hash): string {
  return keyType === 'ec' ? `${MORE}ecdsa-${hash}` : `${hash === 'sha1' ? DSIG : MORE}rsa-${hash}`
}

const SIGNATURE_METHODS = new Map(
  (['rsa', 'ec'] as const).flatMap(keyType => HASHES.map(hash => [signatureUri(keyType, hash), { keyType, hash }]))
)
// XML Encryption 1.1 gives SHA-384 a second name.
const DIGEST_METHODS = new Map<string, Hash>([
  ...HASHES.map(hash => [DIGESTS[hash], hash] as const),
  [`${XENC}sha384`, 'sha384']
])

export const hashNamed = (uri = ''): Hash | undefined => DIGEST_METHODS.get(uri)

function requireAllowed(legacy: Legacy, allowed: readonly Legacy[], what: string): void {
  if (!allowed.includes(legacy)) throw unauthorized(`${what}, which needs allowLegacy: ['${legacy}']`)
}

export function signatureMethod(uri = '', allowed: readonly Legacy[]): { keyType: 'rsa' | 'ec'; hash: Hash } {
  const method = SIGNATURE_METHODS.get(uri)
  if (method === undefined) throw unsupported(`the ${uri.includes('hmac') ? 'HMAC ' : ''}signature method`, uri)
  if (method.hash === 'sha1') requireAllowed('sha1', allowed, 'the signature uses SHA-1')
  return method
}

export function digestMethod(uri: string | undefined, allowed: readonly Legacy[]): Hash {
  const hash = hashNamed(uri)
  if (hash === undefined) throw unsupported('the digest method', uri)
  if (hash === 'sha1') requireAllowed('sha1', allowed, 'a digest uses SHA-1')
  return hash
}

export function cipherMethod(uri: string | undefined, allowed: readonly Legacy[]): Cipher {
  const cipher = CIPHERS.find(each => cipherUri(each) === uri)
  if (cipher === undefined) throw unsupported('the encryption method', uri)
  if (isCbc(cipher)) requireAllowed('cbc', allowed, 'the Body is encrypted with CBC')
  return cipher
}
