import { bindingFor } from '../../contract/operations.js'
import { SoapFault } from '../../message/faults/fault.js'
import { EMPTY } from '../../message/http/body.js'
import type { OutgoingReply } from '../../message/http/reply.js'
import { checkOptions } from '../../platform/options/check.js'
import type { Exchange } from '../../pipeline/exchange.js'
import type { Responder, Stage } from '../../pipeline/stage.js'
import { Codec, type Written } from '../../contract/schema/codec.js'
import { conventionalAction } from '../../message/soap/action.js'
import { replyBlocks, requireAnonymousReplies } from '../../message/soap/addressing.js'
import { contentTypeFor, isEnvelopeMarkup, withoutDeclaration, writeEnvelope } from '../../message/soap/envelope.js'
import { bridge } from '../../message/soap/bridge.js'
import { requireUnderstood } from '../../message/soap/header-rules.js'
import { Message } from '../../message/soap/message.js'
import { TEMPURI } from '../../message/soap/namespaces.js'
import { isStructure, writeElement } from '../../message/soap/write.js'
import { readOperations, type BoundOperation } from '../../contract/wsdl/definitions.js'
import { loadContract } from '../../contract/wsdl/documents.js'
import { publish } from '../../contract/wsdl/publish.js'
import { Xml } from '../../message/xml/markup.js'
import { isNcName, parseName } from '../../message/xml/qname.js'
import { NONE } from '../../message/xml/xml-index.js'
import { invoke } from './invoke.js'
import { serviceShape, type SoapServiceOptions } from './options.js'
import { OperationTable, type Choice } from './table.js'

/** Without a schema, the reply's children are qualified if the request's are. */
function writeUntyped(message: Message, name: string, result: unknown, defaultNamespace: string): string {
  if (Array.isArray(result)) throw new TypeError(`The handler of ${name} must return an object or xml, got an array`)
  const {
    index,
    envelope: { payload }
  } = message
  const namespace = message.bodyElement?.namespace ?? defaultNamespace
  const unqualified = payload !== NONE && index.hasChildren(payload) && index.namespace(payload + 1) === ''
  const localName = `${isNcName(name) ? name : (message.bodyElement?.localName ?? '')}Response`
  return writeElement({ namespace, localName }, result ?? {}, '', unqualified)
}

function reported(exchange: Exchange, { markup, dropped }: Written): string {
  if (dropped.length > 0) {
    exchange.log.warn(
      { keys: [...new Set(dropped)] },
      'The schema has no place for some keys of a result, so they were left out'
    )
  }
  return markup
}

export function createSoapService<Request, Reply>(given: SoapServiceOptions<Request, Reply>): Responder {
  checkOptions('soapService', given, serviceShape)
  const options = given as SoapServiceOptions<unknown, unknown>
  const documents = options.wsdl === undefined ? undefined : loadContract([options.wsdl], true)
  const table = new OperationTable(options, documents && readOperations(documents))
  const codec = documents && new Codec(documents)
  const understands = (options.understands ?? []).map(parseName)

  // Chosen ahead of soapAuth, so that it authorises the operation that will really run.
  const chosen = Symbol('choice')
  type Dispatched = Exchange & { [chosen]?: Choice | SoapFault }
  const choose = (exchange: Dispatched): void => {
    const { message } = exchange
    try {
      exchange[chosen] = table.choose(exchange, message)
    } catch (error) {
      if (!(error instanceof SoapFault)) throw error
      // The refusal waits: guards come first, and an inspector may yet make the message one that we serve.
      exchange[chosen] = error
    }
  }
  const stage: Stage = { name: 'soapService', options, needs: 'message', dispatches: true, run: choose }

  function withTypedDetail(exchange: Exchange, error: unknown, binding: BoundOperation | undefined): unknown {
    if (binding === undefined || !(error instanceof SoapFault) || !isStructure(error.detail)) return error
    const detail = new Xml(
      reported(exchange, codec!.writeDetail(binding, error.detail, exchange.message!.bodyElement?.namespace ?? ''))
    )
    return new SoapFault({
      code: error.code,
      reason: error.reason,
      subcode: error.subcode,
      status: error.status,
      cause: error.cause,
      detail
    })
  }

  async function respond(exchange: Dispatched): Promise<OutgoingReply> {
    const message = exchange.message!
    // SOAP has the headers checked first, so their faults come before those of the Body.
    if (message !== null && message.envelope.header !== NONE) {
      requireUnderstood(message, [...understands, ...exchange.understood], options.roles)
    }
    const choice = exchange[chosen]!
    if (choice instanceof SoapFault) throw choice
    const version = exchange.version ?? message.version!
    const { name, entry, operation } = choice
    const binding = operation && bindingFor(operation, version)
    const isOneWay = entry.oneWay ?? (binding !== undefined && binding.output === undefined)
    const { addressing } = message
    if (addressing !== null && !isOneWay) requireAnonymousReplies(message.index, addressing)

    const args = binding === undefined ? message.args : codec!.readArgs(binding.input, message)
    let result: unknown
    try {
      result = await invoke(
        options,
        entry,
        { operation: name, args, message, request: exchange.request, reply: exchange.reply, instance: undefined },
        exchange.log
      )
    } catch (error) {
      throw withTypedDetail(exchange, error, binding)
    }
    if (isOneWay || exchange.response.headersSent) return { status: 202, headers: {}, body: EMPTY }

    const namespace = options.namespace ?? TEMPURI
    const headers =
      addressing === null
        ? ''
        : replyBlocks(
            addressing,
            binding?.output?.action ??
              `${message.action ?? conventionalAction({ namespace: message.bodyElement?.namespace ?? namespace, localName: name })}Response`
          )
    if (!(result instanceof Xml)) {
      const body =
        binding?.output === undefined
          ? writeUntyped(message, name, result, namespace)
          : reported(exchange, codec!.writeResult(binding.output, result, version))
      return {
        status: exchange.response.statusCode,
        headers: { 'content-type': contentTypeFor(version) },
        body: writeEnvelope(version, body, headers)
      }
    }
    const markup = withoutDeclaration(result.toString())
    const reply = Message.of(isEnvelopeMarkup(markup) ? markup : writeEnvelope(version, markup, headers), version)
    bridge(reply, version)
    return {
      status: reply.isFault ? 500 : exchange.response.statusCode,
      headers: { 'content-type': reply.contentType },
      body: reply.bytes
    }
  }

  return {
    stage,
    respond,
    describe: documents && (exchange => Promise.resolve().then(() => publish(documents, exchange, options.publicUrl)))
  }
}
