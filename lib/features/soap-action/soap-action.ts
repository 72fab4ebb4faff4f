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
import type { ReadingOptions, Stage } from '../../pipeline/stage.js'
import { conventionalAction, writeAction } from '../../message/soap/action.js'
import type { SoapMessage } from '../../message/soap/types.js'
import { readOperations } from '../../contract/wsdl/definitions.js'
import { loadContract } from '../../contract/wsdl/documents.js'
import { parseName } from '../../message/xml/qname.js'
import type { DocumentSource } from '../../message/xml/source.js'
import { Contract, operationsOf, requireDistinct, unknownOperation, type Operation } from '../../contract/operations.js'
import { requireSingleOperation } from '../../contract/single-operation.js'
import { adoptOperation, checkedMessage } from '../../pipeline/dispatch.js'

export interface SoapActionOptions<Request> extends ReadingOptions {
  /** A WSDL 1.1: its path, file URL or text. */
  wsdl?: DocumentSource
  /** `element` defaults to the operation's name in any namespace. An entry overrides the WSDL's of the same name. */
  operations?: Record<string, { action: string; element?: string }>
  /** Gives the action of a request that the contract does not know. `true` uses the default convention. */
  infer?: boolean | ((message: SoapMessage, request: Request) => Awaitable<string | null | undefined>)
}

const shape = {
  ...rules.reading,
  wsdl: rules.documentSource,
  operations: recordOf(object({ action: required(string), element: rules.name })),
  infer: either(func, boolean)
}

function contractFrom({ wsdl, operations: table = {} }: SoapActionOptions<never>): Contract {
  const described = wsdl === undefined ? [] : operationsOf(readOperations(loadContract([wsdl], false)))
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

export function createSoapAction<Request>(options: SoapActionOptions<Request>): Stage {
  checkOptions('soapAction', options, shape)
  const hasContract = options.wsdl !== undefined || options.operations !== undefined
  const contract = contractFrom(options)
  const byConvention = ({ bodyElement }: SoapMessage): string | null => bodyElement && conventionalAction(bodyElement)
  const infer =
    typeof options.infer === 'function' ? options.infer : (options.infer ?? !hasContract) ? byConvention : () => null

  function run(exchange: Exchange): Awaitable<void> {
    const message = checkedMessage(exchange)
    if (message === null) return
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
        const [named] = contract.withAction(action)
        // The convention must not hand an operation's action to an element that is not the operation's.
        if (named !== undefined && infer === byConvention) throw unknownOperation(message)
        exchange.contractOperation = named?.name
        message.operation = named?.name ?? message.bodyElement?.localName ?? null
        writeAction(message, exchange.headers, action)
      }
    )
  }

  return { name: 'soapAction', options, needs: 'message', dispatches: true, run }
}
