// Tells the app's developer what a signature was checked against, to compare with what the caller signed.
import type { Claim, SignedRequest } from '../../security/http-signatures/scheme.js'
import type { SchemeOption } from '../../security/http-signatures/schemes.js'
import { Redactor } from '../../security/redact.js'

function maskedLine(line: string, redactor: Redactor): string {
  const split = line.indexOf(': ')
  const [identifier, value] = [line.slice(0, split), line.slice(split + 2)]
  const [, name = '', , parameter = ''] = identifier.split('"')
  if (name === '@signature-params') return line
  const isSecret = redactor.isSecret(name === '@query-param' ? parameter : name)
  return `${identifier}: ${isSecret ? '***' : redactor.url(value)}`
}

/** The body, and the pieces of a scheme that the kit does not know, may hold secrets, so only their sizes are given. */
function coveredBy({ content }: Claim, scheme: SchemeOption, redactor: Redactor): string[] {
  if (scheme === 'rfc9421') {
    return content[0]
      .toString('latin1')
      .split('\n')
      .map(line => maskedLine(line, redactor))
  }
  if (scheme === 'amx') return ['the key id', 'the method', 'the URL', 'the timestamp', 'the nonce', "the body's MD5"]
  return content.map(piece =>
    scheme === 'standard-webhooks' && typeof piece === 'string' ? piece : `${Buffer.byteLength(piece)} bytes`
  )
}

export function describeMismatch(
  claim: Claim,
  request: SignedRequest,
  scheme: SchemeOption,
  secrets: string[]
): object {
  const redactor = new Redactor(secrets)
  return {
    keyId: claim.keyId,
    method: request.method,
    url: redactor.url(request.url),
    bodyBytes: request.body.length,
    timestamp: claim.timestamp,
    covered: coveredBy(claim, scheme, redactor)
  }
}
