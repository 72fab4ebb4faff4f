import { refusal } from '../message/faults/refusals.js'
import type { Message } from '../message/soap/message.js'
import { SOAP } from '../message/soap/namespaces.js'
import { idOf, referenceOf } from '../message/soap/references.js'
import { formatName, nameMatches } from '../message/xml/qname.js'
import { NONE, ROOT } from '../message/xml/layout.js'
import { describeBody, type Contract, type Operation } from './operations.js'

/** Beside its operation, a Body may hold only that operation's other parts and the values that references lead to. */
export function requireSingleOperation(message: Message, contract?: Contract, operation?: Operation): void {
  const {
    index,
    envelope: { body, payload }
  } = message
  if (body === NONE || payload === NONE || index.after(payload) === index.after(body)) return

  const referenced = new Set<string | undefined>()
  for (let element = ROOT; element < index.after(ROOT); element++) referenced.add(referenceOf(index, element))
  referenced.delete(undefined)
  // Axis skips a first element that is marked as no root, and runs the next.
  const rootMark = (element: number): string | undefined =>
    index.attribute(element, 'root', SOAP['1.1'].encoding)?.trim()
  const firstIsRoot = (rootMark(payload) ?? '1') === '1'
  const otherParts = new Map(operation?.elements.slice(1).map(part => [formatName(part), part]))

  for (const entry of index.children(body).slice(1)) {
    const name = index.qname(entry)
    if (otherParts.delete(formatName(name))) continue
    const isOperation = nameMatches(name, message.bodyElement) || (contract?.withElement(name).length ?? 0) > 0
    if (firstIsRoot && !isOperation && referenced.has(idOf(index, entry)) && rootMark(entry) !== '1') continue
    throw refusal('MultipleOperations', `The Body has a second operation: ${describeBody(name)}`)
  }
}
