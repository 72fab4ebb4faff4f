// A WS-Security peer that shares no code with the kit: libxml2 canonicalises for it. It will write wrong messages too.
import assert from 'node:assert/strict'
import * as crypto from 'node:crypto'
import { XmlDocument } from 'libxml2-wasm'
import { add, ENVELOPE, parse, WSSE } from './soap.js'

const WSS = 'http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-'
const MORE = 'http://www.w3.org/2001/04/xmldsig-more#'
export const WSU = `${WSS}wssecurity-utility-1.0.xsd`
export const WSSE11 = 'http://docs.oasis-open.org/wss/oasis-wss-wssecurity-secext-1.1.xsd'
export const DSIG = 'http://www.w3.org/2000/09/xmldsig#'
export const XENC = 'http://www.w3.org/2001/04/xmlenc#'
export const XENC11 = 'http://www.w3.org/2009/xmlenc11#'
export const EXCLUSIVE = 'http://www.w3.org/2001/10/xml-exc-c14n#'
export const INCLUSIVE = 'http://www.w3.org/TR/2001/REC-xml-c14n-20010315'
export const DIGESTS = {
  sha1: `${DSIG}sha1`,
  sha256: `${XENC}sha256`,
  sha384: `${MORE}sha384`,
  sha512: `${XENC}sha512`
}
export const VALUE_TYPES = {
  x509: `${WSS}x509-token-profile-1.0#X509v3`,
  path: `${WSS}x509-token-profile-1.0#X509PKIPathv1`,
  ski: `${WSS}x509-token-profile-1.0#X509SubjectKeyIdentifier`,
  thumbprint: 'http://docs.oasis-open.org/wss/oasis-wss-soap-message-security-1.1#ThumbprintSHA1'
}

function canonical(text, xpath, method = EXCLUSIVE) {
  const document = XmlDocument.fromString(text)
  try {
    return document.get(xpath).canonicalizeToString({ mode: method.startsWith(EXCLUSIVE) ? 1 : 0 })
  } finally {
    document.dispose()
  }
}
const withId = id => `//*[@*[local-name()="Id"]="${id}"]`
const SIGNED_INFO = '//*[local-name()="SignedInfo"]'

export const tokenReference = content => `<o:SecurityTokenReference>${content}</o:SecurityTokenReference>`
export const keyIdentifier = (type, bytes) =>
  tokenReference(`<o:KeyIdentifier ValueType="${VALUE_TYPES[type]}">${bytes.toString('base64')}</o:KeyIdentifier>`)
export const binaryToken = (bytes, type = 'x509') =>
  `<o:BinarySecurityToken u:Id="token" ValueType="${VALUE_TYPES[type] ?? type}">${bytes.toString('base64')}</o:BinarySecurityToken>`
export const usernameToken = (name, password) =>
  `<o:UsernameToken u:Id="user"><o:Username>${name}</o:Username><o:Password>${password}</o:Password></o:UsernameToken>`

let serial = 0
/** `created` and `expires` are seconds from now. White space of its own keeps each from being a replay of another. */
export function timestamp({ created = 0, expires = 300 } = {}) {
  const at = seconds => new Date(Date.now() + seconds * 1000).toISOString()
  const unique = (serial++).toString(2).replaceAll('0', ' ').replaceAll('1', '\n')
  return `<u:Timestamp u:Id="ts"><u:Created>${at(created)}</u:Created>${unique}<u:Expires>${at(expires)}</u:Expires></u:Timestamp>`
}

/** An envelope with a Security header that is not signed yet. Its markup may use the prefixes e, o and u. */
export const unsigned = ({
  body = add(),
  header = '',
  security = timestamp(),
  attributes = '',
  version = '1.1'
} = {}) =>
  `<e:Envelope xmlns:e="${ENVELOPE[version]}" xmlns:o="${WSSE}" xmlns:u="${WSU}"><e:Header>${header}` +
  `<o:Security e:mustUnderstand="1"${attributes}>${security}</o:Security></e:Header><e:Body u:Id="body">${body}</e:Body></e:Envelope>`

const intoSecurity = (text, markup) => text.replace('</o:Security></e:Header>', end => markup + end)

/** `edit` changes the content of the SignedInfo before that is signed. */
export function sign(text, signer, options = {}) {
  const {
    ids = ['body', 'ts'],
    hash = 'sha256',
    digest = hash,
    method = EXCLUSIVE,
    edit = content => content
  } = options
  const { transforms = [method], token = binaryToken(signer.raw), key = signer.privateKey } = options
  const { keyInfo = tokenReference('<o:Reference URI="#token"/>') } = options
  const family = key.asymmetricKeyType === 'ec' ? `${MORE}ecdsa` : `${hash === 'sha1' ? DSIG : MORE}rsa`
  const signature = (content, value = '') =>
    intoSecurity(
      text,
      `${token}<Signature xmlns="${DSIG}"><SignedInfo>${content}</SignedInfo><SignatureValue>${value}</SignatureValue>` +
        `<KeyInfo Id="key-info">${keyInfo}</KeyInfo></Signature>`
    )
  const listed = transforms.map(uri => `<Transform Algorithm="${uri}"/>`).join('')
  const references = ids.map(
    id =>
      `<Reference URI="#${id}">${listed && `<Transforms>${listed}</Transforms>`}<DigestMethod Algorithm="${DIGESTS[digest]}"/>` +
      `<DigestValue>${crypto.hash(digest, canonical(signature(''), withId(id), transforms.at(-1) ?? INCLUSIVE), 'base64')}</DigestValue></Reference>`
  )
  const content = edit(
    `<CanonicalizationMethod Algorithm="${method}"/><SignatureMethod Algorithm="${family}-${hash}"/>${references.join('')}`
  )
  const bytes = Buffer.from(canonical(signature(content), SIGNED_INFO, method))
  const value = options.mac?.(bytes) ?? crypto.sign(hash, bytes, { key, dsaEncoding: 'ieee-p1363' })
  return signature(content, value.toString('base64'))
}

export const signed = (signer, options = {}) => sign(unsigned(options), signer, options)

const cipherData = bytes => `<CipherData><CipherValue>${bytes.toString('base64')}</CipherValue></CipherData>`

/** `layout` says where the key and the list go. `plaintext` and `ciphertext` may change those on the way. */
export function encrypt(text, recipient, options = {}) {
  const { cipher = 'aes256-gcm', oaepHash = 'sha1', oaepLabel, layout = 'list in key', type = 'Content' } = options
  const { plaintext = content => content, ciphertext = bytes => bytes } = options
  const { transport = `<EncryptionMethod Algorithm="${XENC}rsa-oaep-mgf1p"/>` } = options
  const [, start, content, end] = /^([^]*<e:Body[^>]*>)([^]*)(<\/e:Body>[^]*)$/.exec(text)
  const isGcm = cipher.endsWith('gcm')
  const [key, iv] = [cipher.slice(3, 6) / 8, isGcm ? 12 : 16].map(length => crypto.randomBytes(length))
  const aes = crypto.createCipheriv(cipher.replace('aes', 'aes-'), key, iv).setAutoPadding(false)
  const bytes = Buffer.from(plaintext(content))
  const count = 16 - (bytes.length % 16)
  const padding = isGcm ? [] : [crypto.randomBytes(count - 1), Buffer.from([count])]
  const encrypted = [
    iv,
    aes.update(Buffer.concat([bytes, ...padding])),
    aes.final(),
    ...(isGcm ? [aes.getAuthTag()] : [])
  ]

  const list = `<ReferenceList xmlns="${XENC}"><DataReference URI="#data"/></ReferenceList>`
  const wrapped = crypto.publicEncrypt({ key: recipient.cert, oaepHash, oaepLabel }, key)
  const encryptedKey = `<EncryptedKey xmlns="${XENC}" Id="key">${transport}${cipherData(wrapped)}${layout === 'list in key' ? list : ''}</EncryptedKey>`
  const [inHeader, inData] = {
    'list in key': [encryptedKey],
    'list apart': [encryptedKey + list, tokenReference('<o:Reference URI="#key"/>')],
    'key in data': [list, encryptedKey]
  }[layout]
  const data =
    `<EncryptedData xmlns="${XENC}" Id="data" Type="${XENC}${type}"><EncryptionMethod Algorithm="${isGcm ? XENC11 : XENC}${cipher}"/>` +
    `${inData ? `<KeyInfo xmlns="${DSIG}">${inData}</KeyInfo>` : ''}${cipherData(ciphertext(Buffer.concat(encrypted)))}</EncryptedData>`
  return intoSecurity(start + data + end, inHeader)
}

const algorithmOf = element => element.getAttribute('Algorithm').split('#')[1]

/** Returns the envelope in the clear, and the names of the algorithms. */
export function decrypt(text, recipient) {
  const { all } = parse(text)
  const [wrapped, bytes] = all('CipherValue').map(({ textContent }) => Buffer.from(textContent, 'base64'))
  const [transport, cipher] = all('EncryptionMethod').map(algorithmOf)
  const oaepHash = all('MGF').map(algorithmOf)[0]?.slice(4) ?? 'sha1'
  const key = crypto.privateDecrypt({ key: recipient.privateKey, oaepHash }, wrapped)
  const [ivEnd, tagStart] = cipher.endsWith('gcm') ? [12, bytes.length - 16] : [16, bytes.length]
  const aes = crypto.createDecipheriv(cipher.replace('aes', 'aes-'), key, bytes.subarray(0, ivEnd))
  if (tagStart < bytes.length) aes.setAuthTag(bytes.subarray(tagStart))
  const content = Buffer.concat([aes.update(bytes.subarray(ivEnd, tagStart)), aes.final()]).toString()
  return { text: text.replace(/<\w+:EncryptedData[^]*:EncryptedData>/, () => content), content, transport, cipher }
}

/** Throws unless the signature is the signer's and holds. Returns the local names of what is signed, sorted. */
export function verify(text, signer) {
  const { all, text: textOf } = parse(text)
  const hash = algorithmOf(all('SignatureMethod')[0]).split('-')[1]
  const value = Buffer.from(textOf('SignatureValue'), 'base64')
  const key = { key: signer.cert, dsaEncoding: 'ieee-p1363' }
  assert.ok(crypto.verify(hash, Buffer.from(canonical(text, SIGNED_INFO)), key, value), 'the signature holds')
  const names = all('Reference', DSIG).map((reference, i) => {
    const form = canonical(text, withId(reference.getAttribute('URI').slice(1)))
    const digest = algorithmOf(reference.getElementsByTagNameNS(DSIG, 'DigestMethod')[0])
    assert.equal(crypto.hash(digest, form, 'base64'), all('DigestValue')[i].textContent)
    return /^<(?:[\w-]+:)?(\w+)/.exec(form)[1]
  })
  return names.sort()
}
