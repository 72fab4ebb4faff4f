import { isDeepStrictEqual } from 'node:util'
import { isThenable } from '../../platform/awaitable.js'
import { describeBody } from '../../contract/operations.js'
import { notXml } from '../../pipeline/dispatch.js'
import { refusal } from '../../message/faults/refusals.js'
import type { HttpReply } from '../../message/http/reply.js'
import { anyObject, checkOptions, checkValue, isRecord } from '../../platform/options/check.js'
import { outsideExchange } from '../../pipeline/ambient.js'
import type { Exchange } from '../../pipeline/exchange.js'
import type { Responder, Stage } from '../../pipeline/stage.js'
import { readOperations } from '../../contract/wsdl/definitions.js'
import { loadContract, type ContractDocument } from '../../contract/wsdl/documents.js'
import { fetchContract } from '../../backend/fetch-contract.js'
import { publish } from '../../contract/wsdl/publish.js'
import { Forwarding } from './forward.js'
import { routerShape, tableShape, type ContentRouterOptions, type RouterHandle, type RoutingTable } from './options.js'
import { Table } from './table.js'

/** Milliseconds for which a backend's contract is served from memory. */
const CONTRACT_LIFETIME = 60_000

export class Router<Request> implements Responder, RouterHandle<Request> {
  readonly stage: Stage
  readonly describe: Responder['describe']
  #options: ContentRouterOptions<Request>
  #table: Table
  readonly #retiring = new Set<Promise<void>>()
  #closing: Promise<void> | undefined
  #fetched: { documents: Promise<ContractDocument[]>; until: number } | undefined

  constructor(options: ContentRouterOptions<Request>) {
    checkOptions('contentRouter', options, routerShape)
    const { wsdl, publicUrl } = options
    if (isRecord(wsdl) && 'endpoint' in wsdl) {
      this.describe = async exchange =>
        publish(await outsideExchange(() => this.#backendContract(wsdl.endpoint, exchange)), exchange, publicUrl)
    } else if (wsdl !== undefined) {
      const documents = loadContract([wsdl], true)
      readOperations(documents)
      this.describe = exchange => Promise.resolve().then(() => publish(documents, exchange, publicUrl))
    }
    this.#options = options
    this.#table = new Table(options)
    this.stage = {
      name: 'contentRouter',
      options,
      needs: 'message',
      run(exchange) {
        if (exchange.message === null) throw notXml()
      },
      close: () => (this.#closing ??= Promise.all([this.#table.retire(), ...this.#retiring]).then(() => {}))
    }
  }

  update(changes: Partial<RoutingTable<Request>>): void {
    if (this.#closing !== undefined) throw new Error('contentRouter: the router is closed')
    checkValue('contentRouter.update', changes, anyObject)
    const options = { ...this.#options, ...changes }
    checkOptions('contentRouter', options, routerShape)
    const fixed = (Object.keys(changes) as Array<keyof typeof options>).find(
      name => !(name in tableShape) && !isDeepStrictEqual(options[name], this.#options[name])
    )
    if (fixed !== undefined) throw new TypeError(`contentRouter.${fixed}: it cannot be changed while the router serves`)
    const previous = this.#table
    this.#table = new Table(options, previous)
    this.#options = options
    this.#fetched = undefined
    const retiring = previous.retire().finally(() => this.#retiring.delete(retiring))
    this.#retiring.add(retiring)
  }

  async respond(exchange: Exchange): Promise<HttpReply> {
    const message = exchange.message!
    const table = this.#table
    table.enter()
    try {
      const matching = table.match(message, exchange)
      const routes = isThenable(matching) ? await matching : matching
      if (routes.length === 0) {
        throw refusal('NoRoute', `No route matches the message, which has ${describeBody(message.bodyElement)}`)
      }
      const oneWay = routes.every(route => route.oneWay) || table.isOneWay(message, exchange)
      message.forgetXPath()
      const forwarding = new Forwarding(exchange, this.#options.cooldown ?? 5000)
      if (oneWay !== false && (await oneWay)) return await forwarding.oneWay(routes)
      if (routes.length > 1) {
        throw refusal(
          'MultipleRoutes',
          `${routes.length} routes of one priority match the message, but only one can reply`
        )
      }
      return await forwarding.request(routes[0])
    } finally {
      table.leave()
    }
  }

  #backendContract(name: string, exchange: Exchange): Promise<ContractDocument[]> {
    if (this.#fetched === undefined || this.#fetched.until < Date.now()) {
      const table = this.#table
      table.enter()
      const documents = fetchContract(table.backends.get(name)!.endpoint, exchange.log)
        .catch((cause: unknown) => {
          this.#fetched = undefined
          throw refusal('BadGateway', "The backend's contract could not be loaded", { cause })
        })
        .finally(() => table.leave())
      this.#fetched = { documents, until: Date.now() + CONTRACT_LIFETIME }
    }
    return this.#fetched.documents
  }
}
