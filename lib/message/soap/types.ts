import type { Document, Node } from '@xmldom/xmldom'
import type { SoapFault } from '../faults/fault.js'
import type { HttpHeaders } from '../http/headers.js'
import type { Part } from '../mime/part.js'
import type { Xml } from '../xml/markup.js'
import type { QName } from '../xml/qname.js'
import type { SoapVersion } from './namespaces.js'

/** Data whose shape the caller's XML decides, so that only the app can type it. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type Loose = any

export type Args = Record<string, Loose>
export type Attachment = Part

export interface HeaderBlock extends QName {
  readonly text: string
  /** The block's content, in the form of `args`. */
  readonly value: Loose
  readonly mustUnderstand: boolean
  /** The SOAP 1.1 actor or SOAP 1.2 role. */
  readonly role: string | null
}

export interface SoapMessage {
  /** By the envelope's namespace; `null` for plain XML, whose root is then the body element. */
  readonly version: SoapVersion | null
  readonly action: string | null
  readonly operation: string | null
  readonly bodyElement: QName | null
  /** The body element's content as a plain object. */
  readonly args: Args
  /** The HTTP body, inflated. */
  readonly bytes: Buffer
  readonly attachments: readonly Attachment[]
  /** The header block of this name. A Sender fault if there are several. */
  header: (name: string) => HeaderBlock | undefined
  /** Every header block, or every one of this name. */
  headers: (name?: string) => HeaderBlock[]
  text: () => string
  document: () => Document
  select: (xpath: string, namespaces?: Record<string, string>) => Node[] | string | number | boolean
}

/** A message while an inspector holds it. */
export interface EditableMessage extends SoapMessage {
  /** Takes a whole envelope, a DOM document, or new content for the Body. Attachments stay. */
  replace: (content: Xml | Document) => void
  addHeader: (block: Xml) => void
  removeHeader: (name: string) => void
  /** Makes an MTOM message plain XML, with each attachment as base64 in its place. */
  inlineAttachments: () => void
}

export interface SoapReply extends SoapMessage {
  readonly status: number
  readonly httpHeaders: HttpHeaders
  readonly fault: SoapFault | null
}

export interface EditableReply extends EditableMessage, SoapReply {}
