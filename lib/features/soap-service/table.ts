import { Contract, operationsOf, requireDistinct, unknownOperation, type Operation } from '../../contract/operations.js'
import { requireSingleOperation } from '../../contract/single-operation.js'
import { adoptOperation, notXml } from '../../pipeline/dispatch.js'
import { refusal } from '../../message/faults/refusals.js'
import type { Exchange } from '../../pipeline/exchange.js'
import { conventionalAction } from '../../message/soap/action.js'
import type { Message } from '../../message/soap/message.js'
import { versionMismatch } from '../../message/soap/version-mismatch.js'
import type { Wsdl } from '../../contract/wsdl/load.js'
import { formatName, parseName } from '../../message/xml/qname.js'
import type { OperationOptions, SoapServiceOptions } from './options.js'

type Entry = OperationOptions<unknown, unknown>

/** What will answer a request. A fallback for an unknown element has no operation. */
export interface Choice {
  name: string
  entry: Entry
  operation: Operation | undefined
}

/** A service's operations, from its options and its WSDL. */
export class OperationTable {
  readonly #entries: Map<string, Entry>
  readonly #fallback: Entry | undefined
  readonly contract: Contract
  /** Operations that have only a name, for which soapAction's contract may know the element better. */
  readonly #nameOnly = new Map<string, Operation>()

  constructor({ operations, fallback, namespace = '*' }: SoapServiceOptions<unknown, unknown>, wsdl: Wsdl | undefined) {
    const bindings = wsdl?.operations
    this.#entries = new Map(
      Object.entries(operations).map(([name, entry]) => [
        name,
        typeof entry === 'function' ? { handler: entry } : entry
      ])
    )
    this.#fallback = fallback && { handler: fallback }
    const all = operationsOf(bindings ?? [])

    for (const [name, { element, action }] of this.#entries) {
      const described = all.filter(operation => operation.name === name)
      if (bindings !== undefined && described.length === 0 && !wsdl!.disabled.has(name)) {
        throw new TypeError(
          `soapService.operations.${name}: the WSDL has no such operation; it has ${[...new Set(bindings.map(binding => binding.name))].join(', ')}`
        )
      }
      if (bindings === undefined) {
        described.push({ name, elements: [{ namespace, localName: name }], actions: [], bindings: [] })
        all.push(described[0])
        if (element === undefined && action === undefined) this.#nameOnly.set(name, described[0])
      }
      for (const operation of described) {
        if (element !== undefined) operation.elements = [parseName(element)]
        if (action) operation.actions.unshift(action)
        else if (bindings === undefined && operation.elements[0].namespace !== '*') {
          operation.actions.push(conventionalAction({ ...operation.elements[0], localName: name }))
        }
      }
    }
    requireDistinct('soapService', all)
    this.contract = new Contract(all)
  }

  /** What runs an operation, if anything does. */
  entryOf(name: string): Entry | undefined {
    return this.#entries.get(name) ?? this.#fallback
  }

  choose(exchange: Exchange, message: Message | null): Choice {
    if (message === null) throw notXml()
    const { bodyElement } = message
    if (message.version === null) throw versionMismatch(bodyElement!)

    const operation = this.#nameOnly.get(exchange.contractOperation ?? '') ?? this.contract.choose(message)
    if (operation === undefined || operation.name !== exchange.contractOperation) {
      requireSingleOperation(message, this.contract, operation)
    }
    const entry = (operation && this.#entries.get(operation.name)) ?? this.#fallback
    if (entry === undefined) {
      throw operation === undefined
        ? unknownOperation(message)
        : refusal('NotImplemented', `The operation ${operation.name} is not implemented`)
    }

    if (operation === undefined) {
      // The fallback must not be authorised under the name of an operation that it is not.
      const name =
        bodyElement === null
          ? ''
          : this.#entries.has(bodyElement.localName)
            ? formatName(bodyElement)
            : bodyElement.localName
      message.operation = exchange.contractOperation ??= exchange.unlistedOperation = name
      return { name: message.operation, entry, operation }
    }
    // An action that only the convention made up does not replace the caller's.
    if (operation.bindings.length === 0 && !entry.action && message.action !== null) {
      message.operation = exchange.contractOperation = operation.name
    } else adoptOperation(exchange, message, operation)
    return { name: operation.name, entry, operation }
  }
}
