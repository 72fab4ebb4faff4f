// Calls a backend's operations by its WSDL, with plain values in and out.
import { codecFor, type Codec } from '../contract/schema/codec.js'
import { entryFor } from '../contract/schema/parts.js'
import type { BoundOperation } from '../contract/wsdl/definitions.js'
import { loadWsdl, type Wsdl } from '../contract/wsdl/load.js'
import { wsdlRule, type WsdlSource } from '../contract/wsdl/option.js'
import { SoapFault } from '../message/faults/fault.js'
import * as rules from '../message/option-rules.js'
import { writeEnvelope } from '../message/soap/envelope.js'
import type { Message } from '../message/soap/message.js'
import { hide } from '../message/soap/recorder.js'
import type { Args } from '../message/soap/types.js'
import {
  anyObject,
  boolean,
  checkOptions,
  either,
  func,
  required,
  text,
  type Shape
} from '../platform/options/check.js'
import type { Answer } from './answer.js'
import { choosePort, whyMissing, type ChosenPort } from './choose-port.js'
import type { Delivery } from './delivery.js'
import { callDirectly, composeMessage } from './direct-call.js'
import type { Endpoint } from './endpoint.js'
import { callShape, endpointShape, type CallOptions, type Computed, type EndpointOptions } from './options.js'
import { resolveScope } from './scope.js'
import { directEndpoint } from './soap-endpoint.js'

export interface ClientOptions extends Omit<EndpointOptions, 'url'> {
  wsdl: WsdlSource
  /** The name of a port, or of a binding. Default: the port at `url`, or else the first that uses HTTP. */
  port?: string
  /** Default: the port's address. */
  url?: EndpointOptions['url']
  /** Values for the header parts of every operation that declares them. */
  headerParts?: Computed<Args>
  /** Read `<n/>` of a number, boolean or date as absent, `True` as true, and a date as a dateTime. */
  lenient?: boolean
}

export interface ClientCallOptions<HeaderParts = Args> extends CallOptions {
  /** Values for the header parts that the binding declares for this operation. */
  headerParts?: HeaderParts
}

const clientShape: Shape = {
  wsdl: required(wsdlRule),
  port: text,
  headerParts: either(func, anyObject),
  lenient: boolean,
  ...endpointShape,
  url: { ...endpointShape.url, required: false }
}
const clientCallShape: Shape = { ...callShape, headerParts: anyObject }

/** A call's operation, arguments or header parts do not fit the contract, so nothing was sent. */
export class ArgumentError extends TypeError {}

export class ContractClient {
  readonly codec: Codec
  /** Those of the chosen port. Overloads share a name. */
  readonly operations = new Map<string, BoundOperation[]>()
  readonly #wsdl: Wsdl
  readonly #port: ChosenPort
  readonly #endpoint: Endpoint
  readonly #headerParts: ClientOptions['headerParts']
  readonly #isLenient: boolean

  /** `owner` is the path of the options, for errors. */
  constructor(
    private readonly owner: string,
    options: ClientOptions
  ) {
    checkOptions(owner, options, clientShape)
    const { wsdl, port, headerParts, lenient = false, ...own } = options
    this.#wsdl = loadWsdl(wsdl)
    this.codec = codecFor(this.#wsdl.documents)
    this.#port = choosePort(owner, this.#wsdl, options)
    for (const operation of this.#port.operations) {
      this.operations.set(operation.name, [...(this.operations.get(operation.name) ?? []), operation])
    }
    this.#headerParts = headerParts
    this.#isLenient = lenient
    if (typeof headerParts === 'object') this.#requireDeclared(headerParts)

    const { name, address, addressing } = this.#port
    if (own.url === undefined && !rules.httpUrl.accepts(address)) {
      throw new TypeError(`${owner}.url: expected a URL, because the WSDL gives "${name}" no http or https address`)
    }
    if (addressing !== null) own.addressing ??= addressing
    this.#endpoint = directEndpoint(owner, { ...own, url: own.url ?? address! })
  }

  /** Resolves to `undefined` for a one-way operation. */
  async call(name: string, args: unknown, options: ClientCallOptions = {}): Promise<Args | undefined> {
    checkOptions('call', options, clientCallShape)
    const { headerParts } = options
    const [operation, message] = this.#compose(name, args, headerParts)
    message.operation = name
    message.action = this.#actionOf(operation)
    const isShared = this.#headerParts !== undefined || this.#endpoint.options.session !== undefined
    const answer = await callDirectly(this.#endpoint, message, options, resolveScope(options), {
      operation: name,
      sharedHeaders: isShared ? this.#sharedHeaders(operation, headerParts) : undefined
    })
    const result = this.#read(operation, answer)
    // Reusing an index's memory costs much less than collecting it.
    message.index.release()
    answer.message?.index.release()
    return result
  }

  close(): Promise<void> {
    return this.#endpoint.close()
  }

  #actionOf({ soapAction, input }: BoundOperation): string {
    const { addressing = 'none' } = this.#endpoint.options
    return addressing !== 'none' && (input.isActionStated || soapAction === '') ? input.action : soapAction
  }

  /** Of overloads, the first that takes the arguments is called. */
  #compose(name: string, args: unknown, headerParts: Args | undefined): [BoundOperation, Message] {
    const { codec } = this
    const overloads = this.operations.get(name)
    if (overloads === undefined) throw new ArgumentError(whyMissing(this.#wsdl, this.#port, String(name)))
    const problems: string[] = []
    for (const operation of overloads) {
      try {
        const message = composeMessage(this.#endpoint, sink => {
          const headers = headerParts === undefined ? '' : codec.writeRequestHeaders(operation, headerParts, sink)
          return writeEnvelope(operation.version, codec.writeArgs(operation, args, sink), headers)
        })
        return [operation, message]
      } catch (error) {
        if (!(error instanceof TypeError)) throw error
        problems.push(error.message)
      }
    }
    throw new ArgumentError(problems.join('; or, for another overload, '))
  }

  /** The header parts of the client and of its session, where the operation has them and the call gives none. */
  #sharedHeaders(operation: BoundOperation, given: Args = {}): Delivery['sharedHeaders'] {
    const entries = this.codec.parts.headers(operation.input)
    const taken = Object.keys(given).flatMap(key => (given[key] === undefined ? [] : [entryFor(entries, key)]))
    return async (compute, credentials) => {
      const values = { ...(await compute('headerParts', this.#headerParts)), ...credentials?.headerParts }
      this.#requireDeclared(values)
      const wanted = Object.entries(values).filter(([key]) => {
        const entry = entryFor(entries, key)
        return entry !== undefined && !taken.includes(entry)
      })
      return this.codec.writeRequestHeaders(operation, Object.fromEntries(wanted))
    }
  }

  /** A misspelt name would otherwise be left out of every call without a word. */
  #requireDeclared(values: Args): void {
    for (const key of Object.keys(values)) {
      if (this.#port.operations.some(({ input }) => entryFor(this.codec.parts.headers(input), key))) continue
      throw new TypeError(`${this.owner}.headerParts: no operation has a header part "${key}"`)
    }
  }

  #read(operation: BoundOperation, answer: Answer): Args | undefined {
    const { codec } = this
    const { output } = operation
    // Servers acknowledge a one-way message with all sorts of bodies.
    const error = output === undefined ? answer.statusError : answer.error
    if (error !== undefined) throw error
    const { message: reply } = answer
    const fault = reply?.fault
    if (fault) {
      const data = codec.readDetail(operation, reply, this.#isLenient)
      if (data !== undefined) fault.data = data
      throw fault
    }
    if (output === undefined) return undefined
    if (reply === null && output.parts.length > 0) throw answer.unreadable('it is empty')
    if (reply?.version === null && this.#endpoint.version !== null) throw answer.unreadable('it is no SOAP envelope')
    try {
      const result = reply === null ? {} : codec.readResult(operation, reply, this.#isLenient)
      hide(result, '$headers', reply === null ? {} : codec.readHeaders(output, reply, this.#isLenient))
      hide(result, '$reply', reply)
      return result
    } catch (problem) {
      // Rethrown by a handler as it is, it would blame that handler's caller.
      throw problem instanceof SoapFault ? answer.unreadable(problem.reason) : problem
    }
  }
}
