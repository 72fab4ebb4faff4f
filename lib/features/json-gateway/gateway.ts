// Takes an operation's arguments as JSON, calls the backend, and answers with JSON.
import { ArgumentError, ContractClient, type ClientOptions } from '../../backend/contract-client.js'
import { append } from '../../contract/schema/globals.js'
import { operationShapes } from '../../contract/shapes/operation-shapes.js'
import { unionOf, type OperationShape } from '../../contract/shapes/shape.js'
import { loadWsdl } from '../../contract/wsdl/load.js'
import { SoapFault } from '../../message/faults/fault.js'
import { excerpt, refusal } from '../../message/faults/refusals.js'
import { EMPTY } from '../../message/http/body.js'
import type { HttpReply } from '../../message/http/reply.js'
import type { Exchange } from '../../pipeline/exchange.js'
import { report } from '../../pipeline/refuse.js'
import type { Stage } from '../../pipeline/stage.js'
import { isInstance } from '../../platform/errors/describe.js'
import { lazy } from '../../platform/lazy.js'
import { checkOptions, optionError } from '../../platform/options/check.js'
import { addressMask } from './addresses.js'
import { requireJson } from './body.js'
import { Checks } from './checks.js'
import { JsonReader } from './from-json.js'
import { documentWriter } from './openapi.js'
import { gatewayShape, type JsonGatewayOptions } from './options.js'
import { problemReply, statusOfBackendFault } from './problem.js'
import { shapeFinder, type FindShape } from './shape-index.js'
import { JsonWriter } from './to-json.js'

export const DOCUMENT = 'openapi.json'

const jsonReply = (text: string): HttpReply => ({
  status: 200,
  headers: { 'content-type': 'application/json; charset=utf-8' },
  body: Buffer.from(text)
})

export class JsonGateway {
  /** Without a slash at its end. */
  readonly path: string
  readonly operations: ReadonlySet<string>
  /** The name of the backend's service. */
  readonly title: string
  /** What all the operations' stages share. */
  readonly stage: Stage
  readonly #client: ContractClient
  readonly #findShape: FindShape
  readonly #checks = new Checks()
  readonly #addresses: Array<string | URL>
  /** By request, what a `url` function gave. */
  readonly #chosenUrls = new WeakMap<object, string | URL>()

  /** Made on first use, so that a large contract does not hold up the start. */
  readonly #shapes = lazy(() => {
    const { codec, operations } = this.#client
    const byName = new Map<string, OperationShape[]>()
    const bound = [...this.operations].flatMap(name => operations.get(name)!)
    for (const shape of operationShapes(codec, bound)) append(byName, shape.name, shape)
    return byName
  })
  readonly #documentWriter = lazy(() => documentWriter(this.title, [...this.#shapes().values()]))

  constructor(options: JsonGatewayOptions) {
    checkOptions('jsonGateway', options, gatewayShape)
    const { path, wsdl, endpoint, operations } = options
    const own = typeof endpoint === 'string' || endpoint instanceof URL ? { url: endpoint } : endpoint
    const client = (this.#client = new ContractClient('jsonGateway.endpoint', {
      ...own,
      wsdl,
      url: this.#noting(own.url)
    }))
    for (const [i, name] of (operations ?? []).entries()) {
      if (client.operations.has(name)) continue
      throw optionError(
        `jsonGateway.operations[${i}]`,
        `one of ${excerpt([...client.operations.keys()].join(', '))}`,
        name
      )
    }

    const { ports, warnings } = loadWsdl(wsdl)
    const [[first]] = client.operations.values()
    this.path = path.replace(/\/+$/, '')
    this.operations = new Set(operations ?? client.operations.keys())
    this.title = ports.find(port => port.operations.includes(first))?.service || first.binding
    this.#findShape = shapeFinder(client.codec.schemas)
    this.#addresses = [...ports.map(port => port.address), ...(typeof own.url === 'function' ? [] : [own.url ?? ''])]
    this.stage = { name: 'jsonGateway', options, warnings, run() {}, close: () => client.close() }
  }

  /** Names the operation for the guards. A body that is not JSON is refused, so nothing else can name another. */
  stageFor(operation: string, readsBody = true): Stage {
    return {
      ...this.stage,
      needs: readsBody ? 'bytes' : undefined,
      dispatches: true,
      begin: exchange => requireJson(exchange.headers),
      run: exchange => void (exchange.contractOperation = operation)
    }
  }

  shapesOf(operation: string): OperationShape[] {
    return this.#shapes().get(operation)!
  }

  async call(exchange: Exchange, operation: string, json: unknown): Promise<HttpReply> {
    const overloads = this.shapesOf(operation)
    const args = this.#argumentsFrom(json, overloads, exchange.limits.depth)
    let result: unknown
    try {
      result = await this.#client.call(operation, args, { request: exchange.request as object })
    } catch (error) {
      if (isInstance(error, ArgumentError)) {
        throw refusal('InvalidValue', error.message.replace(`${operation}: `, '').slice(0, 2000))
      }
      if (isInstance(error, SoapFault)) return this.#faultReply(exchange, error, overloads[0])
      throw error
    }
    if (result === undefined) return { status: 202, headers: {}, body: EMPTY }
    return jsonReply(
      new JsonWriter(this.#findShape).write(result, unionOf(overloads.flatMap(each => each.result ?? [])))
    )
  }

  describe({ path }: Exchange): HttpReply {
    return jsonReply(this.#documentWriter()(path.replace(/\/[^/]+\/?$/, '')))
  }

  /** Of overloads, the first that takes the JSON counts. If none does, each says why. */
  #argumentsFrom(json: unknown, overloads: OperationShape[], maxDepth: number): unknown {
    const reasons: string[] = []
    for (const { args } of overloads) {
      try {
        return new JsonReader(this.#checks, this.#findShape, maxDepth).read(json, args)
      } catch (error) {
        if (!(error instanceof SoapFault) || error.subcode !== 'InvalidValue') throw error
        reasons.push(error.reason)
      }
    }
    throw refusal('InvalidValue', reasons.join('; or, for another overload, '))
  }

  #faultReply(exchange: Exchange, fault: SoapFault, { faults }: OperationShape): HttpReply {
    report(exchange, fault)
    const { code, subcode, reason } = fault
    const data: unknown = fault.data
    const mask = addressMask([...this.#addresses, this.#chosenUrls.get(exchange.request as object) ?? ''])
    const detail = data === undefined ? undefined : new JsonWriter(this.#findShape, mask).write(data, faults)
    return problemReply(statusOfBackendFault(fault), { code, subcode, reason: mask(reason) }, detail)
  }

  #noting(url: ClientOptions['url']): ClientOptions['url'] {
    if (typeof url !== 'function') return url
    return async call => {
      const chosen = await url(call)
      if (call.request !== undefined) this.#chosenUrls.set(call.request as object, chosen)
      return chosen
    }
  }
}
