import { isUtf8 } from 'node:buffer'
import { createHash, timingSafeEqual } from 'node:crypto'
import { unauthorized } from '../../message/faults/refusals.js'
import { headerLines, headerText } from '../../message/http/headers.js'
import type { Exchange } from '../../pipeline/exchange.js'
import type { Message } from '../../message/soap/message.js'
import type { Loose } from '../../message/soap/types.js'
import { formatName, type QName } from '../../message/xml/qname.js'
import { NONE } from '../../message/xml/layout.js'

export interface Credentials {
  type: 'basic' | 'usernameToken' | 'soapHeader'
  /** In a custom header, the child named Username or User; '' if there is none. */
  username: string
  /** `null` for a digest, and for a custom header without a child named Password. */
  password: string | null
  /** Compares in constant time. It is the only way to check a digest. */
  passwordMatches: (expected: string | null | undefined) => boolean
  /** Of a custom header: its name, its text, and its content in the form of `args`. */
  name?: string
  text?: string
  value?: Loose
}

/** Credentials, and what must still hold once `verify` has accepted them. */
export interface Presented {
  credentials: Credentials
  confirm?: () => Promise<void>
}

/** Hashing first hides the lengths too. */
export function sameSecret(a: string | Buffer, b: string | Buffer): boolean {
  return timingSafeEqual(createHash('sha256').update(a).digest(), createHash('sha256').update(b).digest())
}

export function withPassword(type: Credentials['type'], username: string, password: string | null): Credentials {
  return {
    type,
    username,
    password,
    passwordMatches: expected => typeof expected === 'string' && password !== null && sameSecret(password, expected)
  }
}

export function readBasic({ raw, headers }: Exchange): Presented | undefined {
  const header = headerText(headers, 'authorization')
  if (header === undefined || !/^basic(?: |$)/i.test(header)) return undefined
  if (headerLines(raw.rawHeaders, 'authorization').length > 1) {
    throw unauthorized('the authorization header is repeated')
  }
  const encoded = header.slice(5).trim()
  const bytes = Buffer.from(encoded, 'base64')
  // .NET Framework encodes credentials as ISO-8859-1, and most others as UTF-8.
  const pair = bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1')
  const colon = pair.indexOf(':')
  if (colon < 0 || !/^[A-Za-z\d+/]+={0,2}$/.test(encoded)) throw unauthorized('the Basic credentials are malformed')
  return { credentials: withPassword('basic', pair.slice(0, colon), pair.slice(colon + 1)) }
}

export function readCustomHeader(message: Message | null, name: QName): Presented | undefined {
  const [element, second] = message?.headerElements(name) ?? []
  if (element === undefined) return undefined
  if (second !== undefined) throw unauthorized(`the SOAP header ${name.localName} is repeated`)
  const { index } = message!
  const child = (pattern: RegExp): number =>
    index.children(element).find(candidate => pattern.test(index.localName(candidate))) ?? NONE
  const password = child(/^password$/i)
  const credentials = withPassword(
    'soapHeader',
    index.text(child(/^user(?:name)?$/i)).trim(),
    password === NONE ? null : index.text(password)
  )
  return {
    credentials: {
      ...credentials,
      name: formatName(index.qname(element)),
      text: index.text(element).trim(),
      value: message!.values().value(element)
    }
  }
}
