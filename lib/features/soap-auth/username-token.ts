// WS-Security's UsernameToken Profile 1.1, and its Timestamp.
import { unauthorized } from '../../message/faults/refusals.js'
import type { ReplayStore } from '../../security/replay/replay-store.js'
import { replayKey, type SpentKeys } from '../../security/replay/spending.js'
import type { Message } from '../../message/soap/message.js'
import { WSSE, WSU } from '../../message/soap/namespaces.js'
import { NONE } from '../../message/xml/layout.js'
import { securityHeaders } from '../../security/ws-security/header.js'
import { readTime, readTimestamp, requireFresh } from '../../security/ws-security/timestamp.js'
import { passwordDigest } from '../../security/ws-security/username-token.js'
import { optionalChild } from '../../security/xml-security/elements.js'
import { sameSecret, withPassword, type Presented } from './credentials.js'

export interface TokenOptions {
  tolerance: number
  replayStore: ReplayStore
  actor: string | undefined
}

/** This node's Security headers may be several, as some clients write the Timestamp in one of its own. */
function onlyChild(message: Message, actor: string | undefined, namespace: string, localName: string): number {
  const [element = NONE, second] = securityHeaders(message, actor).flatMap(security =>
    message.index.children(security, namespace, localName)
  )
  if (second !== undefined) throw unauthorized(`the WS-Security ${localName} is repeated`)
  return element
}

export const hasTimestamp = (message: Message, actor: string | undefined): boolean =>
  securityHeaders(message, actor).some(security => message.index.child(security, WSU, 'Timestamp') !== NONE)

export function readUsernameToken(
  message: Message,
  { tolerance, replayStore, actor }: TokenOptions,
  spentKeys: SpentKeys
): Presented | undefined {
  const { index } = message
  const token = onlyChild(message, actor, WSSE, 'UsernameToken')
  if (token === NONE) return undefined
  requireFresh(readTimestamp(index, index.parent(token)), tolerance)

  const [usernameElement, passwordElement, nonceElement, createdElement] = [
    'Username',
    'Password',
    'Nonce',
    'Created'
  ].map(name => optionalChild(index, token, '*', name))
  if (usernameElement === NONE || passwordElement === NONE) {
    throw unauthorized('the UsernameToken lacks a Username or a Password')
  }
  const username = index.text(usernameElement).trim()
  const created = readTime(index, createdElement)
  if (created !== undefined && Math.abs(Date.now() / 1000 - created) > tolerance) {
    throw unauthorized(`the UsernameToken's Created is outside the tolerance of ${tolerance} s`)
  }

  // The digest is of the decoded nonce, so that is what may not repeat, however it is spelled.
  const nonce = Buffer.from(index.text(nonceElement), 'base64')
  async function spendNonce(): Promise<void> {
    if (nonce.length === 0) return
    // The user is not in the digest, and "Alice" may be "alice" to the app, so the key leaves the user out.
    if (
      !(await spentKeys.spend(replayStore, replayKey('wsse', '', [nonce]), created ?? Date.now() / 1000, tolerance))
    ) {
      throw unauthorized('the UsernameToken is a replay')
    }
  }

  const kind =
    index
      .attribute(passwordElement, 'Type')
      ?.trim()
      .replace(/^.*[#:]/, '') ?? 'PasswordText'
  if (kind === 'PasswordText') {
    return { credentials: withPassword('usernameToken', username, index.text(passwordElement)), confirm: spendNonce }
  }
  if (kind !== 'PasswordDigest') throw unauthorized("the UsernameToken's password is of an unknown type")
  if (nonce.length === 0 || created === undefined) throw unauthorized('a password digest needs a Nonce and a Created')

  const digest = Buffer.from(index.text(passwordElement), 'base64')
  let hasMatched = false
  function passwordMatches(expected: unknown): boolean {
    const matches =
      typeof expected === 'string' &&
      sameSecret(digest, passwordDigest(nonce, index.text(createdElement).trim(), expected))
    hasMatched ||= matches
    return matches
  }
  return {
    credentials: { type: 'usernameToken', username, password: null, passwordMatches },
    async confirm() {
      if (!hasMatched) throw unauthorized('verify() accepted a password digest that passwordMatches() has not matched')
      await spendNonce()
    }
  }
}
