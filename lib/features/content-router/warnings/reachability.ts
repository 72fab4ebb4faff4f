// Finds the routes that no message can take.
import type { RoutingTable } from '../options.js'
import type { CompiledRoute } from '../table.js'
import { ALWAYS, conditionOf, Reasoner, type Condition } from './conditions.js'

export const labelOf = ({ position, id }: CompiledRoute): string =>
  `routes[${position}]${typeof id === 'string' ? ` (${JSON.stringify(id)})` : ''}`

interface Entry {
  route: CompiledRoute
  condition: Condition
}

/** Under `match: 'all'`, whether a message that both match is refused. Of two prefixes, the longer simply wins. */
function clash(a: CompiledRoute, b: CompiledRoute): boolean {
  const arePrefixes = a.prefixLength !== undefined && b.prefixLength !== undefined && a.prefixLength !== b.prefixLength
  return a !== b && a.priority === b.priority && !(a.oneWay && b.oneWay) && !arePrefixes
}

/** `routes` are in the order in which they are tried. */
export function unreachableRoutes(
  routes: CompiledRoute[],
  { namespaces, match, oneWay = false }: RoutingTable<never>
): string[] {
  const reasoner = new Reasoner()
  const entries = routes.map((route): Entry => ({ route, condition: conditionOf(route.when, namespaces) }))
  const catchAll = entries.find(({ condition }) => condition === ALWAYS)

  function problemOf({ route, condition }: Entry): string | undefined {
    if (reasoner.isImpossible(condition)) return 'it can never match, as no message can meet its filter'
    const precedes = ({ route: other }: Entry): boolean =>
      other.priority > route.priority ||
      (match !== 'all' && other.priority === route.priority && other.position < route.position)
    if (catchAll !== undefined && precedes(catchAll)) {
      return `it is never reached, as ${labelOf(catchAll.route)} comes first and matches every message`
    }
    if (reasoner.isExhausted) return undefined

    const takers = new Set<string>()
    const isTaken = (alternative: Condition): boolean => {
      const taker = entries.find(other => precedes(other) && reasoner.implies(alternative, other.condition))
      if (taker !== undefined) takers.add(labelOf(taker.route))
      return taker !== undefined
    }
    if ((condition.kind === 'any' ? condition.parts : [condition]).every(isTaken)) {
      return `it is never reached, as every message that it matches is taken first by ${[...takers].join(' or ')}`
    }
    if (match !== 'all' || oneWay !== false) return undefined
    const rival = entries.find(other => clash(route, other.route) && reasoner.implies(condition, other.condition))
    return (
      rival &&
      `it can never reply, as ${labelOf(rival.route)} has its priority and matches its messages too, which is the fault MultipleRoutes`
    )
  }

  return entries.flatMap(entry => {
    const problem = problemOf(entry)
    return problem === undefined ? [] : `contentRouter.${labelOf(entry.route)}: ${problem}`
  })
}
