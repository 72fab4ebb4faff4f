// How a message's XML sits in an HTTP body: alone, or as the root of a multipart package.
import { refusal } from '../faults/refusals.js'
import { charsetOf, formatMediaType, isXmlType, parseMediaType, type MediaType } from '../http/media-type.js'
import { readMultipart, replaceRoot, type Multipart } from '../mime/multipart.js'
import { decodeLoosely, toUtf8 } from '../xml/charset.js'
import { SOAP, type SoapVersion } from './namespaces.js'

export interface Packaged {
  bytes: Buffer
  contentType: string
  /** Whether the bytes stop after the root part, because the attachments are still on their way. */
  isPartial?: boolean
}

export interface Unpacked extends Packaged {
  /** The XML as UTF-8. */
  xml: Buffer
  multipart: Multipart | undefined
}

function unambiguous(header: string): MediaType {
  const mediaType = parseMediaType(header)
  if (mediaType.conflict !== undefined) {
    throw refusal('MalformedContentType', `The Content-Type has two different "${mediaType.conflict}" parameters`)
  }
  return mediaType
}

/** Returns `null` for a multipart body whose root is not XML. */
export function unpack({ bytes, contentType, isPartial }: Packaged, maxParts: number): Unpacked | null {
  const mediaType = unambiguous(contentType)
  if (mediaType.type !== 'multipart/related') {
    return { bytes, contentType, xml: toUtf8(bytes, charsetOf(mediaType)), multipart: undefined }
  }
  const multipart = readMultipart(bytes, mediaType, maxParts, isPartial)
  // A backend that ignores "start" would run the first part, which no guard has seen.
  if (
    multipart.first !== multipart.root &&
    /<(?:[^\s<>:]+:)?Envelope[\s>]/.test(decodeLoosely(multipart.first.content))
  ) {
    throw refusal('MalformedMultipart', 'Malformed multipart message: an envelope precedes its root part')
  }
  const rootType = unambiguous(multipart.root.contentType ?? mediaType.parameters.get('type') ?? '')
  if (isXmlType(rootType.type)) {
    return {
      bytes,
      contentType,
      isPartial,
      xml: toUtf8(multipart.root.content, charsetOf(rootType) ?? charsetOf(mediaType)),
      multipart
    }
  }
  // A backend would go by the outer type, and run XML that no guard has seen.
  if (mediaType.parameters.has('type')) {
    throw refusal(
      'MalformedMultipart',
      'Malformed multipart message: its root part is not of the XML type that it announces'
    )
  }
  return null
}

/** The `action` parameters of a Content-Type, including those that MTOM nests in other parameters. */
export function actionParameters(contentType: string | null | undefined): string[] {
  if (contentType === null || contentType === undefined || !/action/i.test(contentType)) return []
  const { parameters } = unambiguous(contentType)
  const nested = ['start-info', 'type'].map(name => unambiguous(parameters.get(name) ?? '').parameters.get('action'))
  return [parameters.get('action'), ...nested].filter(action => action !== undefined)
}

export interface TypeChanges {
  version?: SoapVersion | null
  /** `null` removes the parameter. */
  action?: string | null
  charset?: string
}

/** Changes a Content-Type, and the types nested in it, to describe a changed message. */
export function retype(contentType: string, changes: TypeChanges): string {
  const mediaType = parseMediaType(contentType)
  const { version, action, charset } = changes
  const isMultipart = mediaType.type === 'multipart/related'
  const isWrapper = isMultipart || mediaType.type === 'application/xop+xml'
  const parameters: Record<string, string | undefined> = {}
  if (charset !== undefined) parameters.charset = isMultipart ? undefined : charset
  if (action !== undefined && (!isWrapper || isMultipart || mediaType.parameters.has('action'))) {
    parameters.action = action ?? undefined
  }
  for (const name of isWrapper ? ['start-info', 'type'] : []) {
    const nested = mediaType.parameters.get(name)
    if (!nested || nested === 'application/xop+xml') continue
    // Only SOAP 1.2's media type has an action, and "type" in a multipart type is bare.
    const takesAction =
      !(isMultipart && name === 'type') && (version === undefined ? nested.includes('soap+xml') : version === '1.2')
    parameters[name] = retype(nested, { version, action: takesAction || action === undefined ? action : null })
  }
  const type =
    isWrapper || version === undefined ? mediaType.type : version === null ? 'text/xml' : SOAP[version].mediaType
  return formatMediaType({ ...mediaType, type }, parameters)
}

/** Puts other XML in the place of a message's own. */
export function repack(original: Unpacked, xml: Buffer, changes: TypeChanges): Packaged {
  const contentType = retype(original.contentType, changes)
  if (original.multipart === undefined) return { bytes: xml, contentType }
  const rootType = retype(original.multipart.root.contentType ?? 'text/xml', changes)
  return {
    bytes: replaceRoot(original.bytes, original.multipart, rootType, xml),
    contentType,
    isPartial: original.isPartial
  }
}
