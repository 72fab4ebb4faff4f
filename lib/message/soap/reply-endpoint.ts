// Where WS-Addressing sends a reply: the endpoint reference in ReplyTo or FaultTo.
import { addAttribute, detach, removeAttribute } from '../xml/edit.js'
import { NONE } from '../xml/layout.js'
import type { XmlIndex } from '../xml/xml-index.js'
import type { Addressing } from './addressing.js'
import { ADDRESSING, versionOfAddressing, versionOfEnvelope, WSSE, WSU } from './namespaces.js'

/** Each echoed block repeats the namespaces that it inherits, so a small request could ask for a vast reply. */
export const REFERENCE_LIMITS = { blocks: 100, characters: 65_536 }

const NO_REPLY = `${ADDRESSING['1.0'].namespace}/none`

export const addressOf = (index: XmlIndex, reference: number): string =>
  index.text(index.child(reference, '*', 'Address')).trim()

/** Clients mix the two versions' addresses, and a reference with none can only mean the connection. */
export const isAnonymous = (address: string): boolean =>
  address === '' || address === ADDRESSING['1.0'].anonymous || address === ADDRESSING['2004/08'].anonymous

export const isNone = (address: string): boolean =>
  address === NO_REPLY || address === `${ADDRESSING['2004/08'].namespace}/none`

function destination({ blocks }: Addressing, isFault: boolean): number {
  return (isFault ? blocks.get('FaultTo') : undefined) ?? blocks.get('ReplyTo') ?? NONE
}

/** Whether the caller has asked for this kind of reply to be discarded. */
export function wantsNoReply(addressing: Addressing | null | undefined, isFault: boolean): boolean {
  return addressing ? isNone(addressOf(addressing.index, destination(addressing, isFault))) : false
}

/** A caller must not be able to have us state, and perhaps sign, a protocol's header of its own making. */
const isReserved = (namespace: string): boolean =>
  namespace === WSSE ||
  namespace === WSU ||
  versionOfAddressing(namespace) !== null ||
  versionOfEnvelope(namespace) !== null

function asHeaderBlock({ index, version }: Addressing, element: number): string {
  if (version !== '1.0') return detach(index, element)
  const { namespace } = ADDRESSING[version]
  const scope = index.scope(element)
  let prefix = 'wsa'
  for (let i = 1; scope.has(prefix); i++) prefix = `wsa${i}`
  const marked = index.findAttribute(element, 'IsReferenceParameter', namespace)
  return detach(index, element, [
    addAttribute(index, element, `xmlns:${prefix}`, namespace),
    addAttribute(index, element, `${prefix}:IsReferenceParameter`, 'true'),
    ...(marked === NONE ? [] : [removeAttribute(index, marked)])
  ])
}

/** The reference parameters of a reply's destination as header blocks, or `undefined` if they are past the limits. */
export function referenceBlocks(addressing: Addressing, isFault: boolean): string | undefined {
  const { index } = addressing
  const reference = destination(addressing, isFault)
  if (reference === NONE || !isAnonymous(addressOf(index, reference))) return ''
  const elements = ['ReferenceProperties', 'ReferenceParameters']
    .flatMap(name => index.children(index.child(reference, index.namespace(reference), name)))
    .filter(element => !isReserved(index.namespace(element)))
  if (elements.length > REFERENCE_LIMITS.blocks) return undefined
  let markup = ''
  for (const element of elements) {
    markup += asHeaderBlock(addressing, element)
    if (markup.length > REFERENCE_LIMITS.characters) return undefined
  }
  return markup
}
