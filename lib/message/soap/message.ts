import type { Document } from '@xmldom/xmldom'
import type { SoapFault } from '../faults/fault.js'
import { refusal } from '../faults/refusals.js'
import type { HttpHeaders } from '../http/headers.js'
import { checkValue } from '../../platform/options/check.js'
import * as rules from '../option-rules.js'
import { blamingTheApp, markupFrom } from '../xml/app-markup.js'
import { DECLARATION, declarationOf, inUtf8, splitDeclaration } from '../xml/declaration.js'
import { xmldom } from '../xml/dom.js'
import {
  appendContent,
  applySplices,
  insertBefore,
  keepUnqualified,
  replaceContent,
  replaceElement,
  type Splice
} from '../xml/edit.js'
import { UNCOUNTED, type HeapShare } from '../xml/heap-share.js'
import { TRUSTED_LIMITS, type Limits } from '../xml/limits.js'
import type { Xml } from '../xml/markup.js'
import { heapOfNames } from '../xml/names.js'
import { parseName, type QName } from '../xml/qname.js'
import { scan } from '../xml/scanner.js'
import { NONE, ROOT } from '../xml/layout.js'
import type { XmlIndex } from '../xml/xml-index.js'
import { select } from '../xpath/compile.js'
import { Tree } from '../xpath/tree.js'
import { readAddressing, type Addressing } from './addressing.js'
import { ValueReader } from './args.js'
import { contentTypeFor, isEnvelopeMarkup, readEnvelope, writeEnvelope, type Envelope } from './envelope.js'
import { isFault, readFault } from './fault-reader.js'
import { Block } from './header-block.js'
import { inlineMtom, isMtom } from './mtom.js'
import type { SoapVersion } from './namespaces.js'
import { repack, unpack, type Packaged, type TypeChanges, type Unpacked } from './packaging.js'
import { References } from './references.js'
import type { Args, Attachment, EditableReply, HeaderBlock } from './types.js'
import { refuseForeignEnvelope } from './version-mismatch.js'

/** One version of a message's content, with what has been worked out from it. An edit makes a new one. */
interface Content extends Unpacked {
  index: XmlIndex
  envelope: Envelope
  tree?: Tree
  args?: Args
  addressing?: Addressing | null
}

interface Target {
  readonly origin: string
  readonly url: string
  readonly heapShare: HeapShare
}

function contentOf(unpacked: Unpacked, index: XmlIndex): Content {
  const { bytes, contentType, isPartial, xml, multipart } = unpacked
  return {
    bytes,
    contentType,
    isPartial,
    xml,
    multipart,
    index,
    envelope: readEnvelope(index),
    tree: undefined,
    args: undefined,
    addressing: undefined
  }
}

/** A request or a reply. Apps see it through the interfaces in types.ts. */
export class Message implements EditableReply {
  action: string | null = null
  operation: string | null = null
  /** Of a reply. */
  status = 200
  httpHeaders: HttpHeaders = {}
  /** Of a request: where it was sent. */
  #target: Target | undefined
  /**
   * Of a request: the header blocks that this gateway has used as credentials, and so keeps from backends. Without
   * `isOwn`, that is every block of the name.
   */
  credentials: Array<QName & { isOwn?: (message: Message, block: number) => boolean }> = []
  /** Set while an inspector runs. An edit at any other time would escape the guards. */
  editable = false
  /** Whether it was MTOM when it was read, whatever it is now. */
  cameAsMtom: boolean
  #content: Content

  private constructor(
    content: Content,
    readonly limits: Limits,
    /** Whether it is a caller's request, rather than a reply or the app's own markup. */
    readonly isFromCaller = false
  ) {
    this.#content = content
    this.cameAsMtom = isMtom(content)
  }

  /** Returns `null` for a multipart body whose root is not XML. */
  static read(body: Packaged, limits: Limits, kind: 'request' | 'reply' = 'request'): Message | null {
    const unpacked = unpack(body, limits.parts)
    if (unpacked === null) return null
    const index = scan(unpacked.xml, limits, true)
    if (kind === 'request') refuseForeignEnvelope(index)
    return new Message(contentOf(unpacked, index), limits, kind === 'request')
  }

  /** Makes a message of the app's markup: an envelope as it is, and anything else as the Body of one. */
  static of(markup: string, version: SoapVersion | null): Message {
    const [declaration, bare] = splitDeclaration(markup)
    const bytes = Buffer.from(
      inUtf8(declaration) + (version === null || isEnvelopeMarkup(bare) ? bare : writeEnvelope(version, bare))
    )
    return blamingTheApp(() => {
      const content = contentOf({ bytes, xml: bytes, contentType: '', multipart: undefined }, scan(bytes))
      content.contentType = contentTypeFor(content.envelope.version)
      return new Message(content, TRUSTED_LIMITS)
    })
  }

  sentTo(target: Target): void {
    this.#target = target
    this.#holdNames(this.index)
  }

  copy(): Message {
    const { action, operation, status, httpHeaders, credentials, cameAsMtom } = this
    const copy = new Message({ ...this.#content, tree: undefined, args: undefined }, this.limits, this.isFromCaller)
    copy.#target = this.#target
    return Object.assign(copy, { action, operation, status, httpHeaders, credentials, cameAsMtom })
  }

  get index(): XmlIndex {
    return this.#content.index
  }
  get envelope(): Envelope {
    return this.#content.envelope
  }
  get unpacked(): Unpacked {
    return this.#content
  }
  get version(): SoapVersion | null {
    return this.#content.envelope.version
  }
  get bytes(): Buffer {
    return this.#whole.bytes
  }
  get contentType(): string {
    return this.#content.contentType
  }
  set contentType(contentType: string) {
    this.#content.contentType = contentType
  }
  get attachments(): readonly Attachment[] {
    return this.#whole.multipart?.attachments ?? []
  }
  get tree(): Tree {
    return (this.#content.tree ??= new Tree(this.index, this))
  }
  get args(): Args {
    return (this.#content.args ??= this.values().args(this.envelope.payload))
  }
  get isFault(): boolean {
    return isFault(this.index, this.envelope)
  }
  get fault(): SoapFault | null {
    return this.isFault ? readFault(this.index, this.envelope.payload) : null
  }
  get to(): string | null {
    return this.addressing?.to ?? (this.#target ? this.#target.origin + this.#target.url : null)
  }

  get heapShare(): HeapShare {
    return this.#target?.heapShare ?? UNCOUNTED
  }

  get bodyElement(): QName | null {
    return this.envelope.payload === NONE ? null : this.index.qname(this.envelope.payload)
  }

  get addressing(): Addressing | null {
    if (this.#content.addressing === undefined) {
      this.#content.addressing = readAddressing(this.index, this.envelope.header)
    }
    return this.#content.addressing
  }

  references(): References {
    return new References(
      this.index,
      this,
      Math.max(this.#content.bytes.length, this.index.bytes.length),
      this.limits.depth
    )
  }

  values(): ValueReader {
    return new ValueReader(this.index, this.references())
  }

  text(): string {
    return this.index.bytes.toString()
  }

  document(): Document {
    return this.tree.dom.document
  }

  select(xpath: string, namespaces?: Record<string, string>): ReturnType<typeof select> {
    return select(this.tree, xpath, namespaces)
  }

  /** For a message that is about to wait. */
  forgetXPath(): void {
    this.#content.tree?.forget()
  }

  headerElements(name?: QName): number[] {
    return this.index.children(this.envelope.header, name?.namespace, name?.localName)
  }

  /** A repeat is refused: a backend might read the copy that we did not. */
  headerElement(name: QName): number {
    const [element = NONE, second] = this.headerElements(name)
    if (second !== undefined) throw refusal('RepeatedHeader', `The SOAP header ${name.localName} is repeated`)
    return element
  }

  header(name: string): HeaderBlock | undefined {
    const element = this.headerElement(headerName(name))
    return element === NONE ? undefined : new Block(this, element)
  }

  headers(name?: string): HeaderBlock[] {
    return this.headerElements(name === undefined ? undefined : headerName(name)).map(
      element => new Block(this, element)
    )
  }

  replace(content: Xml | Document): void {
    const isDocument = typeof content === 'object' && content !== null && 'documentElement' in content
    const [declaration, markup] = splitDeclaration(
      isDocument ? new (xmldom().XMLSerializer)().serializeToString(content) : markupFrom('replace', content)
    )
    this.#edit(() => {
      const { index, envelope } = this
      const xml =
        isDocument || this.version === null || isEnvelopeMarkup(markup)
          ? Buffer.from(markup)
          : applySplices(index, [replaceContent(index, envelope.body, keepUnqualified(index, envelope.body, markup))])
      this.#write(declaration || declarationOf(index), xml)
    })
  }

  inlineAttachments(): void {
    // Not blamed on the app: a reference that leads nowhere is the sender's mistake.
    this.#requireEditable()
    inlineMtom(this)
  }

  addHeader(block: Xml): void {
    this.#edit(() => this.splice([this.headerAddition(markupFrom('addHeader', block))]))
  }

  removeHeader(name: string): void {
    this.#edit(() =>
      this.splice(this.headerElements(headerName(name)).map(element => replaceElement(this.index, element, '')))
    )
  }

  /** The splice that adds header blocks, with a Header if there is none. */
  headerAddition(markup: string): Splice {
    const {
      index,
      envelope: { version, header, body }
    } = this
    if (version === null) throw new TypeError('A SOAP header cannot be added to plain XML')
    if (header !== NONE) return appendContent(index, header, keepUnqualified(index, header, markup))
    const tag = index.name(ROOT).written.replace(/Envelope$/, 'Header')
    return insertBefore(index, body, `<${tag}>${keepUnqualified(index, ROOT, markup)}</${tag}>`)
  }

  splice(splices: Splice[], changes?: TypeChanges): void {
    if (splices.length > 0) this.rewrite(applySplices(this.index, splices), changes)
  }

  /** Takes other XML, in UTF-8, and keeps the attachments. It keeps the declaration too, unless the XML has its own. */
  rewrite(xml: Buffer, changes?: TypeChanges): void {
    const [own] = splitDeclaration(xml.toString('latin1', 0, 256))
    this.#write(own || declarationOf(this.index), own === '' ? xml : xml.subarray(xml.indexOf('?>') + 2), changes)
  }

  /** Adds an XML declaration, if there is none. */
  declare(): void {
    if (declarationOf(this.index) === '') this.#write(DECLARATION, applySplices(this.index, []))
  }

  /** Takes the same message in another HTTP body. */
  repackage(packaged: Packaged): void {
    const unpacked = unpack(packaged, TRUSTED_LIMITS.parts)!
    const index = scan(unpacked.xml)
    this.#holdNames(index)
    this.#content = contentOf(unpacked, index)
  }

  /** Takes the body whose opening it was read from. Its XML stays as it is. */
  complete(bytes: Buffer): void {
    const { contentType, index } = this
    this.#content = contentOf(unpack({ bytes, contentType }, this.limits.parts)!, index)
  }

  get #whole(): Content {
    if (this.#content.isPartial !== true) return this.#content
    throw refusal('InternalError', 'The attachments cannot be read: streamAttachments passes them on as they arrive', {
      cause: new Error('The app has read the attachments, args or bytes of a message that is streamed')
    })
  }

  #write(declaration: string, rest: Buffer, changes?: TypeChanges): void {
    const xml = declaration === '' ? rest : Buffer.concat([Buffer.from(inUtf8(declaration)), rest])
    const index = scan(xml)
    if (this.isFromCaller) refuseForeignEnvelope(index)
    this.#holdNames(index)
    const { version } = readEnvelope(index)
    const packaged = repack(this.#content, xml, {
      charset: 'utf-8',
      ...(version === this.version ? {} : { version }),
      ...changes
    })
    this.#content = contentOf(unpack(packaged, TRUSTED_LIMITS.parts)!, index)
  }

  #holdNames(index: XmlIndex): void {
    const size = heapOfNames(index.tables.names)
    if (size === 0) return
    this.heapShare.requireRoom(size, 'The message has too many distinct names to be held')
    this.heapShare.hold(size, () => index.release())
  }

  #requireEditable(): void {
    if (!this.editable) throw new TypeError('A message can be changed only by an inspector, while it runs')
  }

  #edit(change: () => void): void {
    this.#requireEditable()
    blamingTheApp(change)
  }
}

function headerName(name: string): QName {
  checkValue('The header name', name, rules.name)
  return parseName(name)
}

export async function whileEditable<T>(message: Message, inspect: () => T): Promise<Awaited<T>> {
  message.editable = true
  try {
    return await inspect()
  } finally {
    message.editable = false
  }
}
