// The UsernameToken Profile 1.1.
import { createHash, randomBytes } from 'node:crypto'
import { escapeContent } from '../../message/xml/markup.js'
import { BASE64_ENCODING, newId, WSS } from './header.js'

export interface UsernameToken {
  username: string
  password: string
  /** Sends a digest in place of the password. */
  digest?: boolean
}

export const passwordDigest = (nonce: Buffer, created: string, password: string): Buffer =>
  createHash('sha1').update(nonce).update(created).update(password).digest()

export function writeUsernameToken({ username, password, digest = false }: UsernameToken): string {
  const nonce = randomBytes(16)
  const created = new Date().toISOString()
  const secret = digest ? passwordDigest(nonce, created, password).toString('base64') : escapeContent(password)
  return (
    `<wsse:UsernameToken wsu:Id="${newId()}"><wsse:Username>${escapeContent(username)}</wsse:Username>` +
    `<wsse:Password Type="${WSS}username-token-profile-1.0#Password${digest ? 'Digest' : 'Text'}">${secret}</wsse:Password>` +
    `<wsse:Nonce ${BASE64_ENCODING}>${nonce.toString('base64')}</wsse:Nonce><wsu:Created>${created}</wsu:Created>` +
    '</wsse:UsernameToken>'
  )
}
