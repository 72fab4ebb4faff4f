import { excerpt, refusal } from '../message/faults/refusals.js'
import { addressingFault } from '../message/soap/addressing.js'
import type { Message } from '../message/soap/message.js'
import type { SoapVersion } from '../message/soap/namespaces.js'
import { bodyElements, partName, type BodyShape, type BoundOperation, type MessagePart } from './wsdl/definitions.js'
import { areOverloads, chooseOverload } from './overloads.js'
import { formatName, nameMatches, type QName } from '../message/xml/qname.js'

export interface Operation {
  name: string
  /** The children that its Body has. The first may have the namespace `*`. */
  elements: QName[]
  /** Every action that names it. */
  actions: string[]
  /** Its bindings in a WSDL, if it comes from one. */
  bindings: BoundOperation[]
}

const isSameName = (a: QName | undefined, b: QName | undefined): boolean =>
  a?.localName === b?.localName && a?.namespace === b?.namespace

function takeSameBody(a: BodyShape, b: BodyShape): boolean {
  const isSamePart = (part: MessagePart, i: number): boolean =>
    isSameName(partName(part), partName(b.parts[i])) &&
    (a.wrapper === undefined || isSameName(part.type, b.parts[i].type))
  return isSameName(a.wrapper, b.wrapper) && a.parts.length === b.parts.length && a.parts.every(isSamePart)
}

/** Merges the bindings of each operation, so that one with empty actions hides nothing. Overloads stay apart. */
export function operationsOf(bindings: BoundOperation[]): Operation[] {
  const byName = new Map<string, Operation[]>()
  for (const binding of bindings) {
    const namesakes = byName.get(binding.name) ?? []
    let operation = namesakes.find(other => takeSameBody(other.bindings[0].input, binding.input))
    if (operation === undefined) {
      operation = { name: binding.name, elements: bodyElements(binding.input), actions: [], bindings: [] }
      byName.set(binding.name, [...namesakes, operation])
    }
    operation.bindings.push(binding)
    if (binding.soapAction !== '') operation.actions.push(binding.soapAction)
    if (binding.soapAction === '' || binding.input.isActionStated) operation.actions.push(binding.input.action)
  }
  return [...byName.values()].flat()
}

export function bindingFor({ bindings }: Operation, version: SoapVersion | null): BoundOperation | undefined {
  return bindings.find(binding => binding.version === version) ?? bindings.at(0)
}

/** The action to give a request that lacks its operation's. `null` if the contract has none. */
export function actionFor(operation: Operation, message: Message): string | null {
  if (operation.bindings.length === 0) return operation.actions[0] ?? null
  const rank = (binding: BoundOperation): number =>
    (binding.version === message.version ? 0 : 2) + (binding.isActionRequired ? 0 : 1)
  const bindings = operation.bindings.toSorted((a, b) => rank(a) - rank(b))
  const soapAction = bindings.find(binding => binding.soapAction !== '')?.soapAction
  if (message.addressing?.blocks.has('Action') !== true) return soapAction ?? null
  return bindings.find(binding => binding.input.isActionStated)?.input.action ?? soapAction ?? bindings[0].input.action
}

export const describeBody = (element: QName | null): string =>
  element === null ? 'an empty Body' : `the body element ${excerpt(formatName(element))}`

function group(operations: Operation[], keys: (operation: Operation) => string[]): Map<string, Operation[]> {
  const groups = new Map<string, Operation[]>()
  for (const operation of operations) {
    for (const key of keys(operation)) {
      const members = groups.get(key)
      if (members === undefined) groups.set(key, [operation])
      else if (members.at(-1) !== operation) members.push(operation)
    }
  }
  return groups
}

/** Chooses among operations by a request's action and body element. */
export class Contract {
  readonly #byAction: Map<string, Operation[]>
  readonly #byLocalName: Map<string, Operation[]>

  constructor(readonly operations: Operation[]) {
    this.#byAction = group(operations, operation => operation.actions)
    this.#byLocalName = group(operations, operation => [operation.elements.at(0)?.localName ?? ''])
  }

  withAction(action: string | null): Operation[] {
    return action === null ? [] : (this.#byAction.get(action) ?? [])
  }

  withElement(element: QName | null): Operation[] {
    const named = this.#byLocalName.get(element?.localName ?? '') ?? []
    return element === null ? named : named.filter(operation => nameMatches(operation.elements[0], element))
  }

  /** Returns `undefined` if neither the action nor the element is the contract's. */
  choose(message: Message): Operation | undefined {
    const { action, bodyElement } = message
    const named = this.withAction(action)
    const sharing = this.withElement(bodyElement)
    let candidates = sharing
    if (named.length > 0) {
      candidates = candidates.filter(operation => named.includes(operation))
      if (candidates.length === 0) {
        // Backends run the body, so the action must not vouch for it.
        throw refusal(
          'ActionMismatch',
          `The action "${excerpt(action!)}" is that of ${named[0].name}, which does not match ${describeBody(bodyElement)}`
        )
      }
    }
    if (sharing.length <= 1) return candidates.at(0)
    const [first] = candidates
    if (candidates.every(operation => areOverloads(operation, first))) {
      return chooseOverload(
        sharing.filter(operation => areOverloads(operation, first)),
        named,
        message
      )
    }

    const exact = candidates.filter(operation => operation.elements.at(0)?.namespace !== '*')
    if (exact.length === 1) return exact[0]
    const names = candidates.map(operation => operation.name).join(', ')
    const reason = `The operation is ambiguous: ${describeBody(bodyElement)} is shared by ${names}, and no action tells them apart`
    throw unresolved(message, reason, 'AmbiguousOperation')
  }
}

function unresolved(
  { addressing }: Message,
  reason: string,
  subcode: 'AmbiguousOperation' | 'UnknownOperation'
): Error {
  if (addressing === null) return refusal(subcode, reason)
  return addressing.action === undefined
    ? addressingFault(addressing, 'required', 'Action', reason)
    : addressingFault(addressing, 'unsupported', addressing.action, reason)
}

export function unknownOperation(message: Message): Error {
  const action = message.action === null ? '' : ` or the action "${excerpt(message.action)}"`
  return unresolved(
    message,
    `Unknown operation: none has ${describeBody(message.bodyElement)}${action}`,
    'UnknownOperation'
  )
}

/** Refuses a table in which no request could tell two operations apart. */
export function requireDistinct(owner: string, operations: Operation[]): void {
  const seen = new Map<string, string>()
  for (const { name, elements, actions } of operations.filter(operation => operation.bindings.length === 0)) {
    const key = JSON.stringify([elements, actions])
    if (seen.has(key)) {
      throw new TypeError(`${owner}.operations: ${seen.get(key)} and ${name} have the same element and action`)
    }
    seen.set(key, name)
  }
}
