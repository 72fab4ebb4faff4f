import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Readable } from 'node:stream'
import { EMPTY, readBody } from '../message/http/body.js'
import { ByteShare, Holding, noRoom, SMALL_BODY } from '../message/http/byte-share.js'
import type { HttpHeaders } from '../message/http/headers.js'
import { inflate, tooLarge } from '../message/http/inflate.js'
import { formatMediaType, mayCarryXml, parseMediaType } from '../message/http/media-type.js'
import { onHandled } from '../message/http/response.js'
import { readAction } from '../message/soap/action.js'
import { Message } from '../message/soap/message.js'
import { SOAP, type SoapVersion } from '../message/soap/namespaces.js'
import { HeapShare } from '../message/xml/heap-share.js'
import { DEFAULT_LIMITS, tightest, type Limits } from '../message/xml/limits.js'
import { readCounted } from './counted-read.js'
import { RootFinder } from './root-first.js'
import { SetupError } from './setup-error.js'
import { Upload } from './upload.js'

const NO_LIMITS: Partial<Limits> = {}

/** What a caller has sent: the request, its body, which is read once, and its message, which is parsed once. */
export abstract class Incoming {
  /** As in the request line. */
  protected abstract readonly target: string
  /** Scheme, host and port, by the framework's rules for trusting proxies. */
  abstract readonly origin: string
  protected abstract readonly frameworkBodyLimit: number

  /** The stream that the body is read from. */
  source: Readable
  /** Whether the body is put back into that stream for later readers. */
  sharesBody = true
  /** The body as received. While there is an `upload`, it stops after the root part. */
  wire: Buffer | undefined
  /** The attachments that have yet to be read. */
  upload: Upload | undefined
  /** Whether the stages that have yet to be enlisted are known to end in a router that streams attachments. */
  willStream = false
  /** The XML as received, in UTF-8, once it has been parsed. */
  received: Buffer | undefined
  /** The caller's version, which stays so if an inspector replaces the message. `undefined` until parsed. */
  version: SoapVersion | null | undefined
  /**
   * Whether a body with no Content-Type, or with text/plain, counts as XML. A guard that runs before it is known who will
   * answer takes it so only if it parses.
   */
  assumesXml: 'no' | 'if it parses' | 'yes' = 'no'

  #heapShare: HeapShare | undefined
  #byteShare: ByteShare | undefined
  #holding: Holding | undefined
  #readingRest: Promise<void> | undefined
  #unreadable: { error: unknown } | undefined
  #isUntyped: boolean | undefined
  #limits = NO_LIMITS
  #inflated: Buffer | undefined
  #message: Message | null | undefined
  /** The bytes that the stream now holds for later readers. */
  #shared: Buffer | undefined

  constructor(
    readonly raw: IncomingMessage,
    readonly response: ServerResponse
  ) {
    this.source = raw
  }

  get headers(): HttpHeaders {
    return this.raw.headers
  }

  get method(): string {
    return this.raw.method ?? 'GET'
  }

  /** The path and query as the caller sent them. A client that takes us for a proxy puts an origin before them. */
  get url(): string {
    const { target } = this
    return target[0] === '/' ? target : target.replace(/^https?:\/\/[^/?]*\/?/i, '/')
  }

  get path(): string {
    return this.url.split('?', 1)[0]
  }

  get hasBody(): boolean {
    const { headers, httpVersionMajor } = this.raw
    if (headers['transfer-encoding'] !== undefined) return true
    if (headers['content-length'] !== undefined) return Number(headers['content-length']) !== 0
    // HTTP/2, and a request made in the same process, can have a body that no header announces.
    return httpVersionMajor > 1 || (this.method !== 'GET' && this.method !== 'HEAD')
  }

  /** Whether the request came with no Content-Type, or with text/plain. */
  get isUntyped(): boolean {
    return (this.#isUntyped ??= /^(?:text\/plain)?$/.test(parseMediaType(this.raw.headers['content-type']).type))
  }

  /** An empty POST counts, so that it gets a fault; a GET or DELETE with a stray Content-Type does not. */
  get mayBeXml(): boolean {
    if (!this.#isAssumedXml && !mayCarryXml(parseMediaType(this.raw.headers['content-type']))) return false
    return this.method === 'POST' || (this.wire === undefined ? this.hasBody : this.wire.length > 0)
  }

  get #isAssumedXml(): boolean {
    return this.assumesXml !== 'no' && this.isUntyped
  }

  get limits(): Limits {
    const { bodyLimit } = this
    return this.#limits === NO_LIMITS && bodyLimit === DEFAULT_LIMITS.bodyLimit
      ? DEFAULT_LIMITS
      : { ...DEFAULT_LIMITS, ...this.#limits, bodyLimit }
  }

  get bodyLimit(): number {
    const limit = Math.min(this.#limits.bodyLimit ?? Infinity, this.frameworkBodyLimit)
    return limit === Infinity ? DEFAULT_LIMITS.bodyLimit : limit
  }

  get heapShare(): HeapShare {
    if (this.#heapShare !== undefined) return this.#heapShare
    const share = (this.#heapShare = new HeapShare())
    onHandled(this.response, () => share.end())
    return share
  }

  get byteShare(): ByteShare {
    if (this.#byteShare !== undefined) return this.#byteShare
    const share = (this.#byteShare = new ByteShare(() => this.#limits.inFlightBytes ?? DEFAULT_LIMITS.inFlightBytes))
    onHandled(this.response, () => share.end())
    return share
  }

  /** In Express, a middleware may bring tighter limits to a message that has been read, which may then throw. */
  tighten(limits: Partial<Limits>): void {
    this.#limits = tightest(this.#limits, limits)
    if (this.wire === undefined) return
    if (Math.max(this.wire.length, this.#inflated?.length ?? 0) > this.bodyLimit) throw tooLarge(this.bodyLimit)
    if (this.#message) Message.read(this.#message.unpacked, this.limits)
  }

  /** With `rootSuffices`, it stops after the root part if it can, and leaves the rest in `upload`. */
  readWire(done: (error: Error | null) => void, rootSuffices = false): void {
    if (!this.hasBody) {
      this.wire = EMPTY
      return done(null)
    }
    if (this.source.readableDidRead) {
      return done(
        new SetupError(
          'The request body was read before fastify-soap-kit saw it. Mount the kit before any body parser, such as express.json()'
        )
      )
    }
    const limit = this.bodyLimit
    const announced = Number(this.raw.headers['content-length'])
    if (announced > limit) return done(tooLarge(limit))
    // Whatever listens to the stream would make it flow on without us.
    const mayStop = rootSuffices && this.sharesBody && this.source.listenerCount('data') === 0
    const root = mayStop ? RootFinder.for(this.headers, this.limits.parts) : undefined
    if (root === undefined && announced > SMALL_BODY && !this.byteShare.hasRoom(announced)) return done(noRoom())
    const keep = (error: Error | null, body: Buffer): void => {
      if (error === null) {
        this.wire = this.#shared = root?.length === undefined ? body : body.subarray(0, root.length)
        if (root?.length !== undefined) this.upload = new Upload(this, this.wire)
        // It has been met, and proxies that pass it on are refused.
        if (this.raw.headers.expect !== undefined) delete this.raw.headers.expect
      }
      done(error)
    }
    // An earlier hook's stream, such as one that inflates, may give more than was announced.
    const isSmall = announced <= SMALL_BODY && this.source === this.raw
    if (isSmall && root === undefined) readBody(this.source, limit, this.sharesBody, keep)
    else readCounted(this, (this.#holding = new Holding(this)), keep, root?.watch)
  }

  /** Reads and checks what is left in `upload`, for something that needs the whole body after all. */
  readRest(): Promise<void> {
    const upload = this.upload!
    return (this.#readingRest ??= new Promise<Buffer>((resolve, reject) => {
      upload.claim()
      readCounted(this, this.#holding!, (error, body) => (error === null ? resolve(body) : reject(error)))
    }).then(body => {
      upload.requireUntouched(body)
      const { opening } = upload
      const { message } = this
      const edited = message?.unpacked.bytes ?? opening
      message?.complete(edited === opening ? body : Buffer.concat([edited, body.subarray(opening.length)]))
      this.wire = this.#shared = this.#inflated = body
      this.upload = undefined
    }))
  }

  /** The body without its Content-Encoding. */
  get inflated(): Buffer {
    if (this.#inflated !== undefined) return this.#inflated
    const { wire = EMPTY } = this
    const inflated = inflate(wire, this.raw.headers['content-encoding'], this.bodyLimit)
    if (inflated !== wire && !new Holding(this).growTo(inflated.length)) throw noRoom()
    return (this.#inflated = inflated)
  }

  /** The body as it stands now. */
  get body(): Buffer {
    return this.#message?.bytes ?? this.inflated
  }

  /** The message, if it has been parsed. */
  get parsed(): Message | null {
    return this.#message ?? null
  }

  protected get isUnreadable(): boolean {
    return this.#unreadable !== undefined
  }

  /** Parses on first use, and throws on every use if that failed. `null` unless an XML body has been read. */
  get message(): Message | null {
    if (this.#message === undefined && this.#unreadable === undefined && this.wire !== undefined && this.mayBeXml) {
      try {
        this.#parse()
      } catch (error) {
        this.#unreadable = { error }
      }
    }
    if (this.#unreadable === undefined) return this.parsed
    if (this.assumesXml === 'if it parses' && this.isUntyped && this.#message === undefined) return null
    throw this.#unreadable.error
  }

  #parse(): void {
    const stated = this.raw.headers['content-type']
    const typed = (type: string): string => formatMediaType({ ...parseMediaType(stated), type }, {})
    const message = (this.#message = Message.read(
      {
        bytes: this.inflated,
        contentType: this.#isAssumedXml ? typed('text/xml') : stated!,
        isPartial: this.upload !== undefined
      },
      this.limits
    ))
    this.version = message?.version ?? null
    if (message === null) return
    if (this.#isAssumedXml && message.version === '1.2') message.contentType = typed(SOAP['1.2'].mediaType)
    const { index } = message
    this.received = index.bytes
    if (index.bytes.length > 4096) this.response.once('finish', () => index.release())
    message.sentTo(this)
    message.action = readAction(message, this.headers)
  }

  /**
   * Makes the request's stream and headers show later readers the message that was checked: inflated, and as edited.
   */
  shareMessage(): void {
    const message = this.#message
    const { headers } = this.raw
    const contentType = message?.contentType ?? headers['content-type']
    const mediaType = parseMediaType(contentType)
    // Fastify and body parsers refuse the loose forms that SOAP clients write, such as a URL without quotes.
    if (mayCarryXml(mediaType)) {
      headers['content-type'] =
        mediaType.isStrict || mediaType.conflict !== undefined ? contentType : formatMediaType(mediaType, {})
    }
    if (!message || this.upload !== undefined || message.bytes === this.#shared) return
    delete headers['content-encoding']
    delete headers['transfer-encoding']
    headers['content-length'] = String(message.bytes.length)
    this.#shared = message.bytes
    if (!this.sharesBody || this.source.readableLength === 0) return
    this.source.read()
    this.source.unshift(message.bytes)
    // An earlier hook's count of the bytes on the wire no longer matches Content-Length.
    if ('receivedEncodedLength' in this.source) this.source.receivedEncodedLength = message.bytes.length
  }
}
