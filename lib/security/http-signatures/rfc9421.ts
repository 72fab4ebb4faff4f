// HTTP Message Signatures (RFC 9421) with hmac-sha256, and Content-Digest (RFC 9530).
import { hash } from 'node:crypto'
import {
  isInnerList,
  parseDictionary,
  serializeInnerList,
  serializeItem,
  serializeParameters,
  type Dictionary,
  type InnerList,
  type Item,
  type Parameters
} from 'structured-headers'
import { headerText } from '../../message/http/headers.js'
import { componentValue, targetOf, type Target } from './components.js'
import type { Claim, SignatureScheme, SignedRequest } from './scheme.js'

const DEFAULT_COVERAGE = ['@method', '@path', '@query', 'content-digest']
const DIGESTS = new Map([
  ['sha-256', 'sha256'],
  ['sha-512', 'sha512']
])
/** Each signature may cost a key look-up. */
const MAX_SIGNATURES = 8

/** A wider component that covers a narrower one. */
const COVERED_BY = new Map([
  ['@path', ['@target-uri', '@request-target']],
  ['@query', ['@target-uri', '@request-target']],
  ['@authority', ['@target-uri']],
  ['@scheme', ['@target-uri']]
])

function dictionary(request: SignedRequest, name: string): Dictionary {
  const value = headerText(request.headers, name)
  if (value === undefined) throw new Error(`the ${name} header is missing`)
  try {
    return parseDictionary(value)
  } catch {
    throw new Error(`the ${name} header is not a structured dictionary`)
  }
}

function bytesOf(member: Item | InnerList | undefined, what: string): Buffer {
  if (!(member?.[0] instanceof ArrayBuffer)) throw new Error(`${what} is missing or is not a byte sequence`)
  return Buffer.from(member[0])
}

const digestOf = (body: Buffer): string => `sha-256=:${hash('sha256', body, 'base64')}:`

function checkDigest(request: SignedRequest): void {
  const header = request.headers['content-digest']
  // The usual form is compared as text, which spares parsing it.
  if (
    header === undefined ||
    (typeof header === 'string' && /^sha-256=:.{44}:$/.test(header) && header === digestOf(request.body))
  ) {
    return
  }
  const known = [...dictionary(request, 'content-digest')].filter(([name]) => DIGESTS.has(name))
  if (known.length === 0) throw new Error('the content-digest header has neither sha-256 nor sha-512')
  for (const [name, member] of known) {
    if (!bytesOf(member, 'the content digest').equals(hash(DIGESTS.get(name)!, request.body, 'buffer'))) {
      throw new Error('the content digest does not match the body')
    }
  }
}

/** Of the names, those that this request has. */
function applicable(names: string[], request: SignedRequest, target: Target): string[] {
  return names.filter(
    name =>
      name !== 'created' &&
      (name !== '@query' || target.query.length > 1) &&
      (name !== 'content-digest' || request.body.length > 0)
  )
}

/** Whole numbers and words need no escaping, and the library is slow to find that out. */
function writeParameters(parameters: Parameters): string {
  let text = ''
  for (const [name, value] of parameters) {
    if (typeof value === 'string' && /^[\w.:/+=-]*$/.test(value)) text += `;${name}="${value}"`
    else if (typeof value === 'number' && value === value >>> 0) text += `;${name}=${value}`
    else text += serializeParameters(new Map([[name, value]]))
  }
  return text
}

function signatureBase([components, signatureParameters]: InnerList, request: SignedRequest, target: Target): Buffer {
  const identifiers: string[] = []
  let base = ''
  for (const item of components) {
    const [name, parameters] = item
    if (typeof name !== 'string') throw new Error('a covered component is not a string')
    const identifier = parameters.size === 0 && /^[\w@-]+$/.test(name) ? `"${name}"` : serializeItem(item)
    if (identifiers.includes(identifier)) throw new Error(`the component ${identifier} is covered twice`)
    identifiers.push(identifier)
    base += `${identifier}: ${componentValue(name, parameters, request, target)}\n`
  }
  return Buffer.from(
    `${base}"@signature-params": (${identifiers.join(' ')})${writeParameters(signatureParameters)}`,
    'latin1'
  )
}

function readClaim(
  input: Item | InnerList,
  signature: Item | InnerList | undefined,
  request: SignedRequest,
  coverage: string[]
): Claim {
  if (!isInnerList(input)) throw new Error('the signature-input header does not list components')
  const [components, parameters] = input
  const keyId = parameters.get('keyid')
  const created = parameters.get('created')
  const expires = parameters.get('expires')
  const algorithm = parameters.get('alg')
  const nonce = parameters.get('nonce')
  if (typeof keyId !== 'string') throw new Error('the signature has no keyid')
  if (typeof created !== 'number') throw new Error('the signature has no created time')
  if (expires !== undefined && !(typeof expires === 'number' && expires >= Date.now() / 1000)) {
    throw new Error('the signature has expired')
  }
  if (algorithm !== undefined && algorithm !== 'hmac-sha256') throw new Error("the signature's alg is not hmac-sha256")

  const target = targetOf(request.url)
  // One member of a header does not cover the header, unless it is a digest that we check.
  const covers = (name: string): boolean =>
    components.some(
      ([covered, options]) =>
        covered === name &&
        (!options.has('key') || (name === 'content-digest' && DIGESTS.has(options.get('key') as string)))
    )
  const missing = applicable(coverage, request, target).find(
    name => !covers(name) && COVERED_BY.get(name)?.some(covers) !== true
  )
  if (missing !== undefined) throw new Error(`the signature does not cover ${missing}`)
  return {
    keyId,
    signatures: [bytesOf(signature, 'the signature')],
    content: [signatureBase(input, request, target)],
    timestamp: created,
    nonce: typeof nonce === 'string' ? nonce : undefined
  }
}

/** `coverage` is what a signature must cover, and what one that we make does. */
export function rfc9421(coverage = DEFAULT_COVERAGE): SignatureScheme {
  const names = coverage.map(name => name.toLowerCase())
  return {
    headers: ['signature', 'signature-input', 'content-digest'],

    read(request) {
      const inputs = dictionary(request, 'signature-input')
      const signatures = dictionary(request, 'signature')
      if (inputs.size > MAX_SIGNATURES) throw new Error(`the request has more than ${MAX_SIGNATURES} signatures`)
      checkDigest(request)
      // Some signatures may be meant for other verifiers.
      const claims: Claim[] = []
      let problem: Error | undefined
      for (const [label, input] of inputs) {
        try {
          claims.push(readClaim(input, signatures.get(label), request, names))
        } catch (error) {
          problem ??= error as Error
        }
      }
      if (claims.length === 0 && problem !== undefined) throw problem
      return claims
    },

    sign(request, { keyId, timestamp, nonce, hmac }) {
      if (keyId === undefined) throw new TypeError('keyId: the rfc9421 scheme needs one')
      const target = targetOf(request.url)
      // The media type and action decide how the body is read and what runs, so they are signed too.
      const extras =
        coverage === DEFAULT_COVERAGE ? ['content-type', 'soapaction'].filter(name => request.headers[name]) : []
      const components = [...applicable(names, request, target), ...extras]
      const digest: Record<string, string> = components.includes('content-digest')
        ? { 'content-digest': digestOf(request.body) }
        : {}
      const input: InnerList = [
        components.map((name): Item => [name, new Map<string, never>()]),
        new Map<string, string | number>([
          ['created', timestamp],
          ['keyid', keyId],
          ['alg', 'hmac-sha256'],
          ['nonce', nonce]
        ])
      ]
      const base = signatureBase(input, { ...request, headers: { ...request.headers, ...digest } }, target)
      return {
        ...digest,
        'signature-input': `sig1=${serializeInnerList(input)}`,
        signature: `sig1=:${hmac([base]).toString('base64')}:`
      }
    }
  }
}
