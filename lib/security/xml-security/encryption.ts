// XML Encryption: content under a fresh AES key, and that key under RSA-OAEP.
import {
  createCipheriv,
  createDecipheriv,
  privateDecrypt,
  publicEncrypt,
  randomBytes,
  type CipherGCMTypes,
  type KeyObject
} from 'node:crypto'
import { unauthorized } from '../../message/faults/refusals.js'
import { NONE } from '../../message/xml/layout.js'
import type { XmlIndex } from '../../message/xml/xml-index.js'
import {
  cipherMethod,
  cipherUri,
  DIGESTS,
  hashNamed,
  isCbc,
  type Cipher,
  type Hash,
  type Legacy
} from './algorithms.js'
import { base64Content, DSIG, optionalChild, requiredChild, unsupported, XENC, XENC11 } from './elements.js'

const OAEP_MGF1P = `${XENC}rsa-oaep-mgf1p`
const OAEP = `${XENC11}rsa-oaep`
const BLOCK = 16
const GCM_IV = 12
const GCM_TAG = 16

export interface EncryptionMethods {
  cipher: Cipher
  /** SHA-1 is the usual one here, and its collisions do not weaken OAEP. */
  oaepHash: Hash
}

export interface Encrypted extends EncryptionMethods {
  oaepLabel: Buffer | undefined
  wrappedKey: Buffer
  ciphertext: Buffer
}

const keyLength = (cipher: Cipher): number => Number(cipher.slice(3, 6)) / 8
const nodeName = (cipher: Cipher): string => cipher.replace('aes', 'aes-')

function cipherValue(index: XmlIndex, element: number): Buffer {
  const data = requiredChild(index, element, XENC, 'CipherData')
  if (index.child(data, XENC, 'CipherReference') !== NONE) throw unsupported('the element', 'CipherReference')
  return base64Content(index, requiredChild(index, data, XENC, 'CipherValue'))
}

function readOaepHash(index: XmlIndex, method: number): Hash {
  const uri = index.attribute(method, 'Algorithm')
  if (uri !== OAEP_MGF1P && uri !== OAEP) throw unsupported('the key transport', uri)
  const digest = index.attribute(optionalChild(index, method, DSIG, 'DigestMethod'), 'Algorithm') ?? DIGESTS.sha1
  const hash = hashNamed(digest)
  if (hash === undefined) throw unsupported('the OAEP digest', digest)
  const named = uri === OAEP ? index.attribute(optionalChild(index, method, XENC11, 'MGF'), 'Algorithm') : undefined
  const mask = named ?? `${XENC11}mgf1sha1`
  // node:crypto takes one hash for both.
  if (mask !== `${XENC11}mgf1${hash}`) throw unsupported(`RSA-OAEP with the digest ${hash} and the mask function`, mask)
  return hash
}

/** Checks the form and algorithms of an EncryptedData and its EncryptedKey. It does no cryptography. */
export function readEncrypted(index: XmlIndex, data: number, key: number, allowed: readonly Legacy[]): Encrypted {
  const transport = requiredChild(index, key, XENC, 'EncryptionMethod')
  const label = optionalChild(index, transport, XENC, 'OAEPparams')
  return {
    oaepHash: readOaepHash(index, transport),
    cipher: cipherMethod(index.attribute(requiredChild(index, data, XENC, 'EncryptionMethod'), 'Algorithm'), allowed),
    oaepLabel: label === NONE ? undefined : base64Content(index, label),
    wrappedKey: cipherValue(index, key),
    ciphertext: cipherValue(index, data)
  }
}

function unwrapKey({ cipher, oaepHash, oaepLabel, wrappedKey }: Encrypted, key: KeyObject): Buffer | undefined {
  try {
    const unwrapped = privateDecrypt({ key, oaepHash, oaepLabel }, wrappedKey)
    return unwrapped.length === keyLength(cipher) ? unwrapped : undefined
  } catch {
    return undefined
  }
}

function decipher({ cipher, ciphertext }: Encrypted, key: Buffer): Buffer | undefined {
  try {
    if (isCbc(cipher)) {
      // The padding's bytes are random, but for the last, which counts them.
      const cbc = createDecipheriv(nodeName(cipher), key, ciphertext.subarray(0, BLOCK)).setAutoPadding(false)
      const padded = Buffer.concat([cbc.update(ciphertext.subarray(BLOCK)), cbc.final()])
      const padding = padded[padded.length - 1]
      return padding >= 1 && padding <= BLOCK ? padded.subarray(0, -padding) : undefined
    }
    if (ciphertext.length < GCM_IV + GCM_TAG) return undefined
    const gcm = createDecipheriv(nodeName(cipher) as CipherGCMTypes, key, ciphertext.subarray(0, GCM_IV))
    gcm.setAuthTag(ciphertext.subarray(-GCM_TAG))
    return Buffer.concat([gcm.update(ciphertext.subarray(GCM_IV, -GCM_TAG)), gcm.final()])
  } catch {
    return undefined
  }
}

export function decrypt(encrypted: Encrypted, privateKey: KeyObject): Buffer {
  const standIn = randomBytes(keyLength(encrypted.cipher))
  const key = unwrapKey(encrypted, privateKey)
  // A bad key takes the same steps as bad content, so that the time of a refusal says less.
  const plaintext = decipher(encrypted, key ?? standIn)
  if (key === undefined) throw unauthorized('the EncryptedKey cannot be decrypted with the key of identity')
  if (plaintext === undefined) throw unauthorized('the Body cannot be decrypted')
  return plaintext
}

function encipher(cipher: Cipher, key: Buffer, plaintext: Buffer): Buffer {
  const iv = randomBytes(isCbc(cipher) ? BLOCK : GCM_IV)
  const aes = createCipheriv(nodeName(cipher) as CipherGCMTypes, key, iv)
  const pieces = [iv, aes.update(plaintext), aes.final()]
  return Buffer.concat(isCbc(cipher) ? pieces : [...pieces, aes.getAuthTag()])
}

const cipherData = (bytes: Buffer): string =>
  `<xenc:CipherData><xenc:CipherValue>${bytes.toString('base64')}</xenc:CipherValue></xenc:CipherData>`

export interface Recipient extends EncryptionMethods {
  publicKey: KeyObject
  /** What the KeyInfo of the EncryptedKey holds. */
  keyInfo: string
}

/** The markup of an EncryptedKey and of the EncryptedData that takes the place of an element's content. */
export function encrypt(content: Buffer, recipient: Recipient, dataId: string): { key: string; data: string } {
  const { cipher, oaepHash, publicKey, keyInfo } = recipient
  const key = randomBytes(keyLength(cipher))
  const transport =
    oaepHash === 'sha1'
      ? `<xenc:EncryptionMethod Algorithm="${OAEP_MGF1P}"/>`
      : `<xenc:EncryptionMethod Algorithm="${OAEP}"><ds:DigestMethod Algorithm="${DIGESTS[oaepHash]}"/>` +
        `<MGF xmlns="${XENC11}" Algorithm="${XENC11}mgf1${oaepHash}"/></xenc:EncryptionMethod>`
  return {
    key:
      `<xenc:EncryptedKey xmlns:xenc="${XENC}" xmlns:ds="${DSIG}" Id="key-${dataId}">${transport}` +
      `<ds:KeyInfo>${keyInfo}</ds:KeyInfo>${cipherData(publicEncrypt({ key: publicKey, oaepHash }, key))}` +
      `<xenc:ReferenceList><xenc:DataReference URI="#${dataId}"/></xenc:ReferenceList></xenc:EncryptedKey>`,
    data:
      `<xenc:EncryptedData xmlns:xenc="${XENC}" Id="${dataId}" Type="${XENC}Content">` +
      `<xenc:EncryptionMethod Algorithm="${cipherUri(cipher)}"/>${cipherData(encipher(cipher, key, content))}` +
      '</xenc:EncryptedData>'
  }
}
