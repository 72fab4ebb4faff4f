// Operations of the rpc style that share a name, and differ only in their parts.
import type { Message } from '../message/soap/message.js'
import { XSI } from '../message/soap/namespaces.js'
import type { Operation } from './operations.js'
import { partName } from './wsdl/definitions.js'

const isRpc = ({ bindings }: Operation): boolean => bindings.at(0)?.input.wrapper !== undefined

export const areOverloads = (a: Operation, b: Operation): boolean =>
  a === b || (a.name === b.name && isRpc(a) && isRpc(b))

/** The overload that a request fits best, or the first on a tie. `named` are the operations that its action names. */
export function chooseOverload(overloads: Operation[], named: Operation[], message: Message): Operation {
  if (overloads.length === 1) return overloads[0]
  const { index } = message
  const given = index.children(message.envelope.payload)

  /** Lower is better, and an earlier number outweighs all later ones. */
  function misfit(operation: Operation): number[] {
    const { parts } = operation.bindings[0].input
    let unknown = 0
    let mistyped = 0
    for (const element of given) {
      const part = parts.find(one => partName(one).localName === index.localName(element))
      const type = index.attribute(element, 'type', XSI)?.split(':').pop()?.trim()
      if (part === undefined) unknown++
      else if (type !== undefined && type !== part.type?.localName) mistyped++
    }
    return [
      unknown,
      mistyped,
      named.includes(operation) ? 0 : 1,
      Math.abs(parts.length - given.length),
      operation.bindings.some(({ version }) => version === message.version) ? 0 : 1
    ]
  }

  return overloads
    .map(operation => ({ operation, scores: misfit(operation) }))
    .sort((a, b) => a.scores.map((score, i) => score - b.scores[i]).find(difference => difference !== 0) ?? 0)[0]
    .operation
}
