import { bindingFor } from '../../contract/operations.js'
import { createPage } from '../../contract/page/page.js'
import { codecFor } from '../../contract/schema/codec.js'
import { loadWsdl } from '../../contract/wsdl/load.js'
import { publish } from '../../contract/wsdl/publish.js'
import { SoapFault } from '../../message/faults/fault.js'
import { EMPTY } from '../../message/http/body.js'
import type { OutgoingReply } from '../../message/http/reply.js'
import { requireAnonymousReplies } from '../../message/soap/addressing.js'
import { requireUnderstood } from '../../message/soap/header-rules.js'
import { wantsNoReply } from '../../message/soap/reply-endpoint.js'
import type { Args } from '../../message/soap/types.js'
import { parseName } from '../../message/xml/qname.js'
import { NONE } from '../../message/xml/layout.js'
import type { Exchange } from '../../pipeline/exchange.js'
import { report, toFault } from '../../pipeline/refuse.js'
import type { Responder, Stage } from '../../pipeline/stage.js'
import { checkOptions } from '../../platform/options/check.js'
import { invoke } from './invoke.js'
import { serviceShape, type SoapServiceOptions } from './options.js'
import { ReplyWriter, type Answering } from './reply-writer.js'
import { OperationTable, type Choice } from './table.js'

const accepted = (): OutgoingReply => ({ status: 202, headers: {}, body: EMPTY })

/** Throws the error on, unless the caller has asked for its faults to be discarded. */
function discard(exchange: Exchange, error: unknown, isOneWay: boolean): OutgoingReply {
  const addressing = exchange.parsed?.addressing
  // Clients give every one-way message a ReplyTo of none, which is no wish to be told that a failure went well.
  if (!wantsNoReply(addressing, true) || (isOneWay && !addressing!.blocks.has('FaultTo'))) throw error
  const fault = toFault(error)
  // A status of its own is an answer in HTTP, which WS-Addressing has no say in.
  if (fault.status !== undefined) throw fault
  report(exchange, fault)
  return accepted()
}

export function createSoapService<Request, Reply>(given: SoapServiceOptions<Request, Reply>): Responder {
  checkOptions('soapService', given, serviceShape)
  const options = given as SoapServiceOptions<unknown, unknown>
  const wsdl = options.wsdl === undefined ? undefined : loadWsdl(options.wsdl)
  const table = new OperationTable(options, wsdl)
  const codec = wsdl && codecFor(wsdl.documents)
  const writer = new ReplyWriter(options, codec)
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
  const stage: Stage = {
    name: 'soapService',
    options,
    needs: 'message',
    dispatches: true,
    run: choose,
    contract: wsdl && table.contract,
    warnings: wsdl?.warnings
  }

  async function respond(exchange: Dispatched): Promise<OutgoingReply> {
    const message = exchange.message!
    // SOAP has the headers checked first, so their faults come before those of the Body.
    if (message !== null && message.envelope.header !== NONE) {
      requireUnderstood(message, [...understands, ...exchange.understood], options.roles)
    }
    const choice = exchange[chosen]!
    if (choice instanceof SoapFault) return discard(exchange, choice, false)
    const version = exchange.version ?? message.version!
    const { name, entry, operation } = choice
    const binding = operation && bindingFor(operation, version)
    const isOneWay = entry.oneWay ?? (binding !== undefined && binding.output === undefined)
    const { addressing } = message
    if (addressing !== null && !isOneWay) requireAnonymousReplies(addressing)

    const answering: Answering = { exchange, message, version, name, binding }
    const { request, reply, log } = exchange
    try {
      const args = binding === undefined ? message.args : codec!.readArgs(binding.input, message, options.lenient)
      const headerParts = (): Args =>
        binding === undefined ? {} : codec!.readHeaders(binding.input, message, options.lenient)
      const call = { operation: name, args, headerParts, message, request, reply, instance: undefined }
      const result = await invoke(options, entry, call, log)
      if (isOneWay || exchange.response.headersSent || wantsNoReply(addressing, false)) return accepted()
      return writer.result(answering, result)
    } catch (error) {
      return discard(exchange, writer.error(answering, error), isOneWay)
    }
  }

  return {
    stage,
    respond,
    page: createPage(options, {
      documents: wsdl && (() => wsdl.documents),
      served: { operations: table.contract.operations, entryOf: name => table.entryOf(name) }
    }),
    describe: wsdl && (exchange => Promise.resolve().then(() => publish(wsdl.documents, exchange, options.publicUrl)))
  }
}
