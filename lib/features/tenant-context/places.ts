// Where in a message a tenant's values were found, or nearly found.
import { excerpt } from '../../message/faults/refusals.js'
import type { Message } from '../../message/soap/message.js'
import { formatName, nameMatches, type QName } from '../../message/xml/qname.js'
import { ROOT } from '../../message/xml/layout.js'
import type { Reading } from './sources.js'

/** The commonest reason for a missing header is a namespace that differs by a slash or a letter's case. */
export function namesakeOf(wanted: QName[], message: Message | null): string | undefined {
  for (const element of message?.headerElements() ?? []) {
    const name = message!.index.qname(element)
    const meant = wanted.find(({ localName }) => localName.toLowerCase() === name.localName.toLowerCase())
    if (meant !== undefined && !nameMatches(meant, name)) {
      return `there is no ${formatName(meant)}, but there is ${excerpt(formatName(name))}`
    }
  }
  return undefined
}

/** The header blocks, or the Body, that hold the readings. */
export function partsOf(readings: Reading[], message: Message | null): QName[] {
  const parts: QName[] = []
  for (const { node, textOf } of readings) {
    let part = node ?? textOf
    if (part === undefined) continue
    const { tree, index, envelope } = message!
    for (let parent = tree.parent(part); parent !== undefined; parent = tree.parent(part)) {
      // An attribute of the Envelope or the Header is in no block.
      if (parent < ROOT || (part > 0 && (parent === ROOT || parent === envelope.header))) break
      part = parent
    }
    parts.push(index.qname(Math.max(part, ROOT)))
  }
  return parts
}
