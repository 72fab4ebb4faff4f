// WS-Addressing 1.0 and its 2004/08 submission.
import { SoapFault } from '../faults/fault.js'
import { refusal } from '../faults/refusals.js'
import { escapeContent, printable, Xml } from '../xml/markup.js'
import { NONE } from '../xml/layout.js'
import type { XmlIndex } from '../xml/xml-index.js'
import { ADDRESSING, versionOfAddressing, type AddressingVersion } from './namespaces.js'
import { addressOf, isAnonymous, isNone, REFERENCE_LIMITS, referenceBlocks } from './reply-endpoint.js'

export interface Addressing {
  index: XmlIndex
  version: AddressingVersion
  /** The header blocks, by local name. */
  blocks: Map<string, number>
  /** A header that may come once but came again. */
  repeated: string | undefined
  action: string | undefined
  to: string | undefined
  messageId: string | undefined
}

export const ADDRESSING_HEADERS = ['Action', 'To', 'MessageID', 'ReplyTo', 'FaultTo', 'From', 'RelatesTo']

export function readAddressing(index: XmlIndex, header: number): Addressing | null {
  if (header === NONE) return null
  let version: AddressingVersion | undefined
  let repeated: string | undefined
  const blocks = new Map<string, number>()
  for (const block of index.children(header)) {
    const blockVersion = versionOfAddressing(index.namespace(block))
    if (blockVersion === null) continue
    version ??= blockVersion
    const name = index.localName(block)
    if (!blocks.has(name)) blocks.set(name, block)
    else if (name !== 'RelatesTo') repeated = name
  }
  const text = (name: string): string | undefined => index.text(blocks.get(name) ?? NONE).trim() || undefined
  return version === undefined
    ? null
    : { index, version, blocks, repeated, action: text('Action'), to: text('To'), messageId: text('MessageID') }
}

export function addressingBlock(version: AddressingVersion, name: string, content: string): string {
  return `<a:${name} xmlns:a="${ADDRESSING[version].namespace}">${content}</a:${name}>`
}

/** The header blocks of a reply. Without an action, it is a fault. */
export function replyBlocks(request: Addressing | null | undefined, action?: string): string {
  if (!request) return ''
  const { version, messageId } = request
  const { namespace, anonymous } = ADDRESSING[version]
  return (
    addressingBlock(version, 'Action', escapeContent(action ?? `${namespace}/fault`)) +
    (messageId === undefined ? '' : addressingBlock(version, 'RelatesTo', escapeContent(messageId))) +
    // Only the submission requires To in a reply.
    (version === '2004/08' ? addressingBlock(version, 'To', anonymous) : '') +
    (referenceBlocks(request, action === undefined) ?? '')
  )
}

const SUBCODES = {
  invalid: { '1.0': 'InvalidAddressingHeader', '2004/08': 'InvalidMessageInformationHeader' },
  required: { '1.0': 'MessageAddressingHeaderRequired', '2004/08': 'MessageInformationHeaderRequired' },
  unsupported: { '1.0': 'ActionNotSupported', '2004/08': 'ActionNotSupported' }
}

/** `subject` is the header at fault, or the action that is not supported. */
export function addressingFault(
  { version }: Addressing,
  kind: keyof typeof SUBCODES,
  subject: string,
  reason: string
): SoapFault {
  const text = escapeContent(printable(subject))
  const detail =
    kind === 'unsupported'
      ? addressingBlock(version, 'ProblemAction', `<a:Action>${text}</a:Action>`)
      : addressingBlock(version, 'ProblemHeaderQName', `a:${text}`)
  return new SoapFault({
    code: 'Sender',
    subcode: `{${ADDRESSING[version].namespace}}${SUBCODES[kind][version]}`,
    reason,
    detail: version === '1.0' ? new Xml(detail) : undefined
  })
}

/** Replies go back on the same connection only: sending them to a caller's address would make this an open relay. */
export function requireAnonymousReplies(addressing: Addressing): void {
  for (const name of ['ReplyTo', 'FaultTo']) {
    const address = addressOf(addressing.index, addressing.blocks.get(name) ?? NONE)
    if (!isAnonymous(address) && !isNone(address)) {
      throw addressingFault(
        addressing,
        'invalid',
        name,
        `Only the anonymous address is supported in ${name} (OnlyAnonymousAddressSupported)`
      )
    }
    if (referenceBlocks(addressing, name === 'FaultTo') === undefined) {
      throw refusal(
        'LimitExceeded',
        `The reference parameters of ${name} are past the limit of ${REFERENCE_LIMITS.blocks} elements or ${REFERENCE_LIMITS.characters} characters`
      )
    }
  }
}
