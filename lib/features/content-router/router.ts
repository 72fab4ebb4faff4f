import { isDeepStrictEqual } from 'node:util'
import { Cancellation, waitFor } from '../../backend/cancellation.js'
import { isThenable } from '../../platform/awaitable.js'
import { CALLBACK_TIMEOUT } from '../../platform/deadline.js'
import { Contract, describeBody, operationsOf } from '../../contract/operations.js'
import { createPage } from '../../contract/page/page.js'
import { notXml } from '../../pipeline/dispatch.js'
import { refusal } from '../../message/faults/refusals.js'
import type { HttpReply } from '../../message/http/reply.js'
import { anyObject, checkOptions, checkValue } from '../../platform/options/check.js'
import type { Exchange } from '../../pipeline/exchange.js'
import type { Responder, Stage } from '../../pipeline/stage.js'
import { loadWsdl } from '../../contract/wsdl/load.js'
import { publish } from '../../contract/wsdl/publish.js'
import { Forwarding } from './forward.js'
import {
  isFromEndpoint,
  routerShape,
  tableShape,
  type ContentRouterOptions,
  type RouterHandle,
  type RoutingTable
} from './options.js'
import { Table } from './table.js'

function whenFiltered<T>(outcome: PromiseLike<T>, cancellation: Cancellation): Promise<T> {
  return waitFor(outcome, CALLBACK_TIMEOUT, cancellation, isCancelled =>
    refusal('Unavailable', 'The message could not be routed in time', {
      cause: isCancelled ? 'the caller left' : `a filter did not finish within ${CALLBACK_TIMEOUT} ms`
    })
  )
}

export class Router<Request> implements Responder, RouterHandle<Request> {
  readonly stage: Stage
  readonly describe: Responder['describe']
  readonly page: Responder['page']
  #options: ContentRouterOptions<Request>
  #table: Table
  readonly #retiring = new Set<Promise<void>>()
  #closing: Promise<void> | undefined

  constructor(options: ContentRouterOptions<Request>) {
    checkOptions('contentRouter', options, routerShape)
    const { wsdl, publicUrl, subPaths } = options
    const local = wsdl === undefined || isFromEndpoint(wsdl) ? undefined : loadWsdl(wsdl)
    this.#options = options
    this.#table = new Table(options)
    if (wsdl !== undefined) {
      this.describe = async exchange =>
        publish(
          local?.documents ?? (await this.#table.contract!.documents(exchange.log)),
          exchange,
          publicUrl,
          subPaths
        )
    }
    this.page = createPage(options, {
      documents: wsdl === undefined ? undefined : log => local?.documents ?? this.#table.contract!.documents(log)
    })
    this.stage = {
      name: 'contentRouter',
      options,
      needs: 'message',
      warnings: local?.warnings,
      contract: local && new Contract(operationsOf(local.operations)),
      fetchContract: this.#table.contract && (({ log }) => this.#table.contract!.operations(log)),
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
    const retiring = previous.retire().finally(() => this.#retiring.delete(retiring))
    this.#retiring.add(retiring)
  }

  async respond(exchange: Exchange): Promise<HttpReply> {
    const message = exchange.message!
    const table = this.#table
    const cancellation = Cancellation.whenCallerLeaves(exchange)
    table.enter()
    try {
      const matching = table.match(message, exchange)
      const routes = isThenable(matching) ? await whenFiltered(matching, cancellation) : matching
      if (routes.length === 0) {
        throw refusal('NoRoute', `No route matches the message, which has ${describeBody(message.bodyElement)}`)
      }
      exchange.route = routes[0].name
      const oneWay = routes.every(route => route.oneWay) || table.isOneWay(message, exchange)
      message.forgetXPath()
      const forwarding = new Forwarding(exchange, this.#options, cancellation)
      if (isThenable(oneWay) ? await whenFiltered(oneWay, cancellation) : oneWay) return await forwarding.oneWay(routes)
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
}
