import { createHash } from 'node:crypto'
import { decodeStrictly, readSeconds, singleHeader, type SignatureScheme, type SignedRequest } from './scheme.js'

export interface BodySignature {
  header: string
  /** What precedes the signature, such as `sha256=`. */
  prefix?: string
  /** Default: either is accepted, and hex is written. */
  encoding?: 'hex' | 'base64'
  /** Default `sha256`. */
  algorithm?: string
}

export function bodySignature({
  header: written,
  prefix = '',
  encoding,
  algorithm = 'sha256'
}: BodySignature): SignatureScheme {
  const header = written.toLowerCase()
  const hexLength = createHash(algorithm).digest('hex').length
  return {
    headers: [header],
    algorithm,
    read(request) {
      const value = singleHeader(request, header)
      if (!value.startsWith(prefix)) throw new Error(`the ${header} header does not start with "${prefix}"`)
      const signature = value.slice(prefix.length)
      return {
        signatures: [
          decodeStrictly(signature, encoding ?? (signature.length === hexLength ? 'hex' : 'base64'), 'the signature')
        ],
        content: [request.body]
      }
    },
    sign: ({ body }, { hmac }) => ({ [header]: prefix + hmac([body]).toString(encoding ?? 'hex') })
  }
}

const webhookHeaders = (family: string): string[] => ['id', 'timestamp', 'signature'].map(name => `${family}-${name}`)
const STANDARD_HEADERS = webhookHeaders('webhook')
/** Svix, where the standard comes from, sends the same values under its own name. */
const SVIX_HEADERS = webhookHeaders('svix')

/** https://www.standardwebhooks.com. A sender's retry has the same id and a new timestamp, so the id is no nonce. */
export const standardWebhooks: SignatureScheme = {
  headers: [...STANDARD_HEADERS, ...SVIX_HEADERS],
  decodeSecret: secret => decodeStrictly(secret.replace(/^whsec_/, ''), 'base64', 'the secret'),
  read(request) {
    const { headers } = request
    const names = 'svix-signature' in headers && !('webhook-signature' in headers) ? SVIX_HEADERS : STANDARD_HEADERS
    const [id, timestamp, list] = names.map(name => singleHeader(request, name))
    const signatures = list
      .split(' ')
      .filter(entry => /^v1,[A-Za-z\d+/]{43}=$/.test(entry))
      .map(entry => Buffer.from(entry.slice(3), 'base64'))
    if (signatures.length === 0) throw new Error(`the ${names[2]} header has no well-formed v1 signature`)
    return { signatures, content: [`${id}.${timestamp}.`, request.body], timestamp: readSeconds(timestamp) }
  },
  sign({ headers, body }, { timestamp, nonce, hmac }) {
    const id = String(headers['webhook-id'] ?? `msg_${nonce}`)
    return {
      'webhook-id': id,
      'webhook-timestamp': String(timestamp),
      'webhook-signature': `v1,${hmac([`${id}.${timestamp}.`, body]).toString('base64')}`
    }
  }
}

/** As .NET's HttpUtility.UrlEncode does it. */
function urlEncode(url: string): string {
  return encodeURIComponent(url.toLowerCase())
    .replace(/'/g, '%27')
    .replace(/~/g, '%7e')
    .replace(/%20/g, '+')
    .toLowerCase()
}

function amxContent({ method, url, body }: SignedRequest, appId: string, seconds: string, nonce: string): string[] {
  return [
    appId +
      method.toUpperCase() +
      urlEncode(url) +
      seconds +
      nonce +
      (body.length === 0 ? '' : createHash('md5').update(body).digest('base64'))
  ]
}

export const amx: SignatureScheme = {
  headers: ['authorization'],
  decodeSecret: secret => decodeStrictly(secret, 'base64', 'the secret'),
  read(request) {
    const [, keyId, signature, nonce, seconds] =
      /^(?:amx|hmacauth) +([^: ][^:]*):([^:]+):([^:]+):([^:]+)$/i.exec(singleHeader(request, 'authorization')) ?? []
    if (keyId === undefined) throw new Error('the authorization header is not "amx appId:signature:nonce:seconds"')
    // The nonce and the body's hash are joined with nothing between, so a captured request could be replayed without
    // its body.
    if (request.body.length === 0 && /.[A-Za-z\d+/]{22}==$/.test(nonce)) {
      throw new Error('the nonce ends in the hash of a body')
    }
    // A Host header may state the default port, which .NET and signRequest leave out of the URL that they sign.
    const withoutPort = request.url.replace(/^(?:(http:\/\/[^/]*):80|(https:\/\/[^/]*):443)(?=\/)/, '$1$2')
    return [...new Set([request.url, withoutPort])].map(url => ({
      keyId,
      signatures: [decodeStrictly(signature, 'base64', 'the signature')],
      content: amxContent({ ...request, url }, keyId, seconds, nonce),
      timestamp: readSeconds(seconds),
      nonce
    }))
  },
  sign(request, { keyId, timestamp, nonce, hmac }) {
    if (keyId === undefined || keyId.includes(':')) {
      throw new TypeError('keyId: the amx scheme needs one, without a colon')
    }
    return {
      authorization: `amx ${keyId}:${hmac(amxContent(request, keyId, String(timestamp), nonce)).toString('base64')}:${nonce}:${timestamp}`
    }
  }
}
