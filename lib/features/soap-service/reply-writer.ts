// Turns what a handler returned, or the detail of what it threw, into markup.
import type { Codec, Written } from '../../contract/schema/codec.js'
import type { BoundOperation } from '../../contract/wsdl/definitions.js'
import { SoapFault, amended } from '../../message/faults/fault.js'
import type { OutgoingReply } from '../../message/http/reply.js'
import { Attachments } from '../../message/mime/attachments.js'
import { conventionalAction } from '../../message/soap/action.js'
import { replyBlocks } from '../../message/soap/addressing.js'
import { bridge } from '../../message/soap/bridge.js'
import { contentTypeFor, writeEnvelope } from '../../message/soap/envelope.js'
import { Message } from '../../message/soap/message.js'
import { packMtom, writeMtom } from '../../message/soap/mtom.js'
import { TEMPURI, type SoapVersion } from '../../message/soap/namespaces.js'
import { isStructure, writeElement } from '../../message/soap/write.js'
import { DECLARATION } from '../../message/xml/declaration.js'
import { markupWith, Xml, type BinarySink } from '../../message/xml/markup.js'
import { isNcName } from '../../message/xml/qname.js'
import { NONE } from '../../message/xml/layout.js'
import type { Exchange } from '../../pipeline/exchange.js'
import { isInstance } from '../../platform/errors/describe.js'
import type { SoapServiceOptions } from './options.js'

/** The call that is being answered. */
export interface Answering {
  exchange: Exchange
  message: Message
  version: SoapVersion
  name: string
  binding: BoundOperation | undefined
}

function reported(exchange: Exchange, { markup, dropped, warnings }: Written): string {
  if (dropped.length > 0) {
    exchange.log.warn({ keys: dropped }, 'The schema has no place for some keys of a result, so they were left out')
  }
  if (warnings.length > 0) {
    exchange.log.warn({ problems: warnings }, `A result does not match the schema: ${warnings[0]}`)
  }
  return markup
}

export class ReplyWriter {
  constructor(
    private readonly options: SoapServiceOptions<unknown, unknown>,
    private readonly codec: Codec | undefined
  ) {}

  result(call: Answering, result: unknown): OutgoingReply {
    const { mtom, xmlDeclaration } = this.options
    const { exchange, message, version, binding } = call
    const attachments = mtom === true || (mtom === 'mirror' && message.cameAsMtom) ? new Attachments() : undefined
    if (result instanceof Xml) return this.#markup(call, result, attachments)

    const typed = binding?.output && this.codec!.writeResult(binding.output, result, version, attachments?.sink)
    const body = typed === undefined ? this.#untyped(call, result, attachments?.sink) : reported(exchange, typed)
    const headers = this.#addressing(call) + (typed?.headers ?? '')
    const envelope = (xmlDeclaration === true ? DECLARATION : '') + writeEnvelope(version, body, headers)
    const status = exchange.response.statusCode
    if (attachments === undefined) {
      return { status, headers: { 'content-type': contentTypeFor(version) }, body: envelope }
    }
    const { bytes, contentType } = writeMtom(Buffer.from(envelope), version, attachments.parts)
    return { status, headers: { 'content-type': contentType }, body: bytes }
  }

  /** What was thrown, with a detail that is a plain object written by the schema. */
  error({ exchange, message, binding }: Answering, error: unknown): unknown {
    if (binding === undefined || !isInstance(error, SoapFault) || !isStructure(error.detail)) return error
    const detail = this.codec!.writeDetail(binding, error.detail, message.bodyElement?.namespace ?? '')
    return amended(error, { detail: new Xml(reported(exchange, detail)) })
  }

  #markup(call: Answering, result: Xml, attachments: Attachments | undefined): OutgoingReply {
    const { exchange, message, version } = call
    const reply = Message.of(markupWith(result, attachments?.sink), version)
    bridge(reply, version)
    if (message.addressing !== null && reply.addressing === null) {
      reply.splice([reply.headerAddition(reply.isFault ? replyBlocks(message.addressing) : this.#addressing(call))])
    }
    if (this.options.xmlDeclaration === true) reply.declare()
    if (attachments !== undefined) packMtom(reply, attachments)
    return {
      status: reply.isFault ? 500 : exchange.response.statusCode,
      headers: { 'content-type': reply.contentType },
      body: reply.bytes
    }
  }

  /** Without a schema, the reply's children are qualified if the request's are. */
  #untyped({ message, name }: Answering, result: unknown, sink: BinarySink | undefined): string {
    if (Array.isArray(result)) throw new TypeError(`The handler of ${name} must return an object or xml, got an array`)
    const {
      index,
      envelope: { payload }
    } = message
    const unqualified = payload !== NONE && index.hasChildren(payload) && index.namespace(payload + 1) === ''
    const localName = `${isNcName(name) ? name : (message.bodyElement?.localName ?? '')}Response`
    return writeElement({ namespace: this.#namespace(message), localName }, result ?? {}, '', unqualified, sink)
  }

  #addressing({ message, name, binding }: Answering): string {
    if (message.addressing === null) return ''
    const action = message.action ?? conventionalAction({ namespace: this.#namespace(message), localName: name })
    return replyBlocks(message.addressing, binding?.output?.action ?? `${action}Response`)
  }

  #namespace(message: Message): string {
    return message.bodyElement?.namespace ?? this.options.namespace ?? TEMPURI
  }
}
