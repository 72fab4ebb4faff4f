import { unauthorized } from '../../message/faults/refusals.js'
import type { Message } from '../../message/soap/message.js'
import { WSU } from '../../message/soap/namespaces.js'
import { appendContent } from '../../message/xml/edit.js'
import { NONE } from '../../message/xml/layout.js'
import type { XmlIndex } from '../../message/xml/xml-index.js'
import { optionalChild } from '../xml-security/elements.js'
import { newId, securityAddition, securityHeaders } from './header.js'

export const DEFAULT_TOLERANCE = 300
/** Milliseconds for which our own messages are valid. */
const LIFETIME = 300_000

/** Times are in seconds since 1970. */
export interface Timestamp {
  element: number
  created: number | undefined
  expires: number | undefined
}

export function readTime(index: XmlIndex, element: number): number | undefined {
  if (element === NONE) return undefined
  const [, time, zone = 'Z'] =
    /^(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?)(Z|[+-]\d\d:\d\d)?$/.exec(index.text(element).trim()) ?? []
  const milliseconds = time === undefined ? NaN : Date.parse(time + zone)
  if (Number.isNaN(milliseconds)) throw unauthorized(`the WS-Security ${index.localName(element)} is not a time`)
  return milliseconds / 1000
}

export function readTimestamp(index: XmlIndex, security: number): Timestamp | undefined {
  const element = optionalChild(index, security, WSU, 'Timestamp')
  if (element === NONE) return undefined
  const time = (name: string): number | undefined => readTime(index, optionalChild(index, element, WSU, name))
  return { element, created: time('Created'), expires: time('Expires') }
}

export function requireFresh(timestamp: Timestamp | undefined, tolerance: number): void {
  const now = Date.now() / 1000
  if ((timestamp?.expires ?? now) < now) throw unauthorized('the WS-Security Timestamp has expired')
  if (Math.abs(now - (timestamp?.created ?? now)) > tolerance) {
    throw unauthorized(`the WS-Security Timestamp is outside the tolerance of ${tolerance} s`)
  }
}

export type Direction = 'request' | 'reply'

/** The kit's Timestamps say in their id, which is signed with them, which way their message was meant to go. */
export const directionOf = (index: XmlIndex, { element }: Timestamp): Direction | undefined =>
  /^(request|reply)-id-/.exec(index.attribute(element, 'Id', WSU) ?? '')?.[1] as Direction | undefined

export function writeTimestamp(direction: Direction): string {
  const now = Date.now()
  const [created, expires] = [now, now + LIFETIME].map(time => new Date(time).toISOString())
  return `<wsu:Timestamp xmlns:wsu="${WSU}" wsu:Id="${direction}-${newId()}"><wsu:Created>${created}</wsu:Created><wsu:Expires>${expires}</wsu:Expires></wsu:Timestamp>`
}

/** A WCF client that has sent a Timestamp refuses a reply without one. One that is there may be signed, so it stays. */
export function addTimestamp(reply: Message): void {
  if (reply.version === null) return
  const [header] = securityHeaders(reply)
  if (header === undefined) reply.splice([securityAddition(reply, writeTimestamp('reply'), false)])
  else if (reply.index.child(header, WSU, 'Timestamp') === NONE) {
    reply.splice([appendContent(reply.index, header, writeTimestamp('reply'))])
  }
}
