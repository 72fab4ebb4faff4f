// WS-Security's UsernameToken Profile 1.1, and its Timestamp.
import { createHash } from 'node:crypto'
import { unauthorized } from '../../message/faults/refusals.js'
import type { ReplayStore } from '../../security/replay/replay-store.js'
import { replayKey, type SpentKeys } from '../../security/replay/spending.js'
import type { Message } from '../../message/soap/message.js'
import { WSSE, WSU } from '../../message/soap/namespaces.js'
import { NONE, type XmlIndex } from '../../message/xml/xml-index.js'
import { sameSecret, withPassword, type Presented } from './credentials.js'

export const SECURITY_HEADER = { namespace: WSSE, localName: 'Security' }

function only(elements: number[], name: string): number {
  if (elements.length > 1) throw unauthorized(`the WS-Security ${name} is repeated`)
  return elements[0] ?? NONE
}

/** Seconds since 1970, if the element is there. */
function readTime(index: XmlIndex, element: number): number | undefined {
  if (element === NONE) return undefined
  const [, time, zone = 'Z'] =
    /^(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?)(Z|[+-]\d\d:\d\d)?$/.exec(index.text(element).trim()) ?? []
  const milliseconds = time === undefined ? NaN : Date.parse(time + zone)
  if (Number.isNaN(milliseconds)) throw unauthorized(`the WS-Security ${index.localName(element)} is not a time`)
  return milliseconds / 1000
}

function checkTimestamp(index: XmlIndex, timestamp: number, tolerance: number): void {
  const [created, expires] = ['Created', 'Expires'].map(name =>
    readTime(index, only(index.children(timestamp, WSU, name), name))
  )
  const now = Date.now() / 1000
  if (expires !== undefined && expires < now) throw unauthorized('the WS-Security Timestamp has expired')
  if (created !== undefined && Math.abs(now - created) > tolerance) {
    throw unauthorized(`the WS-Security Timestamp is outside the tolerance of ${tolerance} s`)
  }
}

export function readUsernameToken(
  message: Message | null,
  tolerance: number,
  store: ReplayStore,
  spentKeys: SpentKeys
): Presented | undefined {
  if (message === null) return undefined
  const { index } = message
  const token = only(
    message.headerElements(SECURITY_HEADER).flatMap(security => index.children(security, WSSE, 'UsernameToken')),
    'UsernameToken'
  )
  if (token === NONE) return undefined
  checkTimestamp(index, only(index.children(index.parent(token), WSU, 'Timestamp'), 'Timestamp'), tolerance)

  const [usernameElement, passwordElement, nonceElement, createdElement] = [
    'Username',
    'Password',
    'Nonce',
    'Created'
  ].map(name => only(index.children(token, '*', name), name))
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
    if (!(await spentKeys.spend(store, replayKey('wsse', '', [nonce]), created ?? Date.now() / 1000, tolerance))) {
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
      sameSecret(
        digest,
        createHash('sha1').update(nonce).update(index.text(createdElement).trim()).update(expected).digest()
      )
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
