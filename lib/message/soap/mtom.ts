// Moves a message between plain XML and MTOM (XOP packaging of a SOAP envelope).
import { refusal } from '../faults/refusals.js'
import { formatMediaType, parseMediaType, quote } from '../http/media-type.js'
import { newContentId, writeMultipart, type Attachments, type OutgoingPart } from '../mime/attachments.js'
import { findPart } from '../mime/content-id.js'
import { declarationOf, inUtf8 } from '../xml/declaration.js'
import { applySplices, replaceContent, type Splice } from '../xml/edit.js'
import { ROOT } from '../xml/layout.js'
import type { Message } from './message.js'
import { SOAP, XOP, type SoapVersion } from './namespaces.js'
import { actionParameters, type Packaged, type Unpacked } from './packaging.js'

const XOP_TYPE = 'application/xop+xml'

export function isMtomType(contentType: string | undefined): boolean {
  const { type, parameters } = parseMediaType(contentType)
  return type === 'multipart/related' && parseMediaType(parameters.get('type')).type === XOP_TYPE
}

export function isMtom({ contentType, multipart }: Unpacked): boolean {
  return (
    multipart !== undefined &&
    (isMtomType(contentType) || parseMediaType(multipart.root.contentType ?? '').type === XOP_TYPE)
  )
}

/** `parameters` follow those that every package has. */
function related(root: Omit<OutgoingPart, 'contentId'>, others: readonly OutgoingPart[], parameters = ''): Packaged {
  const contentId = newContentId()
  const { bytes, boundary } = writeMultipart([{ ...root, contentId }, ...others])
  const { type } = parseMediaType(root.contentType!)
  return {
    bytes,
    contentType: `multipart/related; type="${type}"; boundary="${boundary}"; start="<${contentId}>"${parameters}`
  }
}

const actionParameter = (action: string | undefined): string =>
  action === undefined ? '' : `; action=${quote(action)}`

/** Packs an envelope, which is in UTF-8, with the attachments that it refers to. */
export function writeMtom(
  envelope: Buffer,
  version: SoapVersion,
  parts: readonly OutgoingPart[],
  action?: string
): Packaged {
  // Some stacks look for the action inside start-info, and others beside it.
  const inner = quote(SOAP[version].mediaType + actionParameter(action))
  return related(
    { contentType: `${XOP_TYPE}; charset=utf-8; type=${inner}`, content: envelope },
    parts,
    `; start-info=${inner}${actionParameter(action)}`
  )
}

const actionOf = ({ version, contentType, unpacked }: Message): string | undefined =>
  version === '1.2'
    ? [...actionParameters(contentType), ...actionParameters(unpacked.multipart?.root.contentType)][0]
    : undefined

const xmlOf = ({ index }: Message, splices: Splice[]): Buffer =>
  Buffer.concat([Buffer.from(inUtf8(declarationOf(index))), applySplices(index, splices)])

/** Makes a SOAP message MTOM, unless it is multipart already. `attachments` are those that its markup was written with. */
export function packMtom(message: Message, attachments?: Attachments): void {
  if (message.version === null || message.unpacked.multipart !== undefined) return
  message.repackage(writeMtom(xmlOf(message, []), message.version, attachments?.parts ?? [], actionOf(message)))
}

/**
 * Puts each attachment of an MTOM message in the place of its xop:Include, as base64. Parts that none names would be
 * lost in plain XML, so with those the message stays multipart, as SOAP with Attachments.
 */
export function inlineMtom(message: Message): void {
  if (!isMtom(message.unpacked)) return
  const { index, attachments, version } = message
  const references = message.references()
  const unused = new Set(attachments)
  const splices: Splice[] = []
  for (let element = ROOT + 1; element < index.after(ROOT); element++) {
    if (!index.is(element, XOP, 'Include')) continue
    const parent = index.parent(element)
    if (element !== parent + 1 || index.after(element) !== index.after(parent) || index.mixedText(parent) !== '') {
      throw refusal('InvalidReference', "An xop:Include is not its element's only content")
    }
    const href = index.attribute(element, 'href') ?? ''
    splices.push(replaceContent(index, parent, references.attachment(href).toString('base64')))
    unused.delete(findPart(attachments, href)!)
  }
  const contentType = formatMediaType(parseMediaType(version === null ? 'text/xml' : SOAP[version].mediaType), {
    charset: 'utf-8',
    action: actionOf(message)
  })
  const bytes = xmlOf(message, splices)
  message.repackage(unused.size === 0 ? { bytes, contentType } : related({ contentType, content: bytes }, [...unused]))
}
