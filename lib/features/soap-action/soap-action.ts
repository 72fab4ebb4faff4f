import { then, type Awaitable } from '../../platform/awaitable.js'
import {
  boolean,
  checkOptions,
  either,
  func,
  object,
  recordOf,
  required,
  string
} from '../../platform/options/check.js'
import * as rules from '../../message/option-rules.js'
import type { Exchange } from '../../pipeline/exchange.js'
import { guardShape, type GuardOptions, type Stage } from '../../pipeline/stage.js'
import { conventionalAction, writeAction } from '../../message/soap/action.js'
import type { Message } from '../../message/soap/message.js'
import type { SoapMessage } from '../../message/soap/types.js'
import { loadWsdl, type Wsdl } from '../../contract/wsdl/load.js'
import { wsdlRule, type WsdlSource } from '../../contract/wsdl/option.js'
import { parseName } from '../../message/xml/qname.js'
import { Contract, operationsOf, requireDistinct, unknownOperation, type Operation } from '../../contract/operations.js'
import { requireSingleOperation } from '../../contract/single-operation.js'
import { adoptOperation, checkedMessage } from '../../pipeline/dispatch.js'

export interface SoapActionOptions<Request> extends GuardOptions {
  /** A WSDL 1.1: its path, file URL or text, or `{ file, imports }`. */
  wsdl?: WsdlSource
  /** `element` defaults to the operation's name in any namespace. An entry overrides the WSDL's of the same name. */
  operations?: Record<string, { action: string; element?: string }>
  /** Gives the action of a request that the contract does not know. `true` uses the default convention. */
  infer?: boolean | ((message: SoapMessage, request: Request) => Awaitable<string | null | undefined>)
}

const shape = {
  ...guardShape,
  wsdl: wsdlRule,
  operations: recordOf(object({ action: required(string), element: rules.name })),
  infer: either(func, boolean)
}

function contractFrom(wsdl: Wsdl | undefined, table: SoapActionOptions<never>['operations'] = {}): Contract {
  const described = operationsOf(wsdl?.operations ?? [])
  const listed = Object.entries(table).map(([name, { action, element }]): Operation => ({
    name,
    elements:
      element === undefined
        ? (described.find(other => other.name === name)?.elements ?? [{ namespace: '*', localName: name }])
        : [parseName(element)],
    actions: action === '' ? [] : [action],
    bindings: []
  }))
  requireDistinct('soapAction', listed)
  return new Contract([...described.filter(({ name }) => !Object.hasOwn(table, name)), ...listed])
}

/** The contract of the service or router that will answer. A backend's is fetched only to fill in an action. */
function responderContract(exchange: Exchange, message: Message): Awaitable<Contract | undefined> {
  for (const { contract, fetchContract } of exchange.stages) {
    if (contract !== undefined) return contract
    if (fetchContract !== undefined && message.action === null) return fetchContract(exchange)
  }
  return undefined
}

export function createSoapAction<Request>(options: SoapActionOptions<Request>): Stage {
  checkOptions('soapAction', options, shape)
  const hasContract = options.wsdl !== undefined || options.operations !== undefined
  const wsdl = options.wsdl === undefined ? undefined : loadWsdl(options.wsdl, { schemas: false })
  const contract = contractFrom(wsdl, options.operations)
  const byConvention = ({ bodyElement }: SoapMessage): string | null => bodyElement && conventionalAction(bodyElement)
  const infer =
    typeof options.infer === 'function' ? options.infer : (options.infer ?? !hasContract) ? byConvention : () => null

  const isBare = !hasContract && infer === byConvention
  /** The actions that were made up for requests. They are forgotten when a request is dispatched again. */
  const invented = new WeakMap<Exchange, string>()

  function run(exchange: Exchange): Awaitable<void> {
    const message = checkedMessage(exchange)
    if (message === null) return
    if (message.action !== null && invented.get(exchange) === message.action) {
      writeAction(message, exchange.headers, null)
    }
    if (!isBare || message.version === null) return dispatch(exchange, message)
    return then(responderContract(exchange, message), borrowed => {
      // An action that was sent is kept, so the borrowed contract speaks only of those that it has.
      const applies =
        borrowed !== undefined && (message.action === null || borrowed.withAction(message.action).length > 0)
      const operation = applies ? borrowed.choose(message) : undefined
      if (operation === undefined) return dispatch(exchange, message, borrowed)
      requireSingleOperation(message, borrowed, operation)
      adoptOperation(exchange, message, operation)
    })
  }

  function dispatch(exchange: Exchange, message: Message, known = contract): Awaitable<void> {
    const operation = contract.choose(message)
    requireSingleOperation(message, contract, operation)
    if (operation !== undefined) return adoptOperation(exchange, message, operation)
    // Plain XML that the contract does not know belongs to some other route of the app.
    if (message.version === null) {
      if (!hasContract) message.operation = message.bodyElement!.localName
      return
    }

    return then(
      hasContract || message.action === null ? infer(message, exchange.request as Request) : message.action,
      action => {
        if (action === null || action === undefined || action === '') throw unknownOperation(message)
        if (typeof action !== 'string') {
          throw new TypeError(`soapAction.infer: expected it to return a string or nothing, got ${typeof action}`)
        }
        const [named] = known.withAction(action)
        // The convention must not hand an operation's action to an element that is not the operation's.
        if (named !== undefined && infer === byConvention) throw unknownOperation(message)
        exchange.contractOperation = named?.name
        message.operation = named?.name ?? message.bodyElement?.localName ?? null
        if (message.action === null) invented.set(exchange, action)
        writeAction(message, exchange.headers, action)
      }
    )
  }

  return {
    name: 'soapAction',
    options,
    timeout: options.timeout,
    warnings: wsdl?.warnings,
    needs: 'message',
    dispatches: true,
    run,
    onContract: isBare ? run : undefined
  }
}
