// Tells where a message would go, by the very steps that route one.
import { outsideScope } from '../../../backend/scope.js'
import { withinExchange } from '../../../pipeline/ambient.js'
import { runStages } from '../../../pipeline/run.js'
import type { Stage } from '../../../pipeline/stage.js'
import { withDeadline } from '../../../platform/deadline.js'
import { byHealth } from '../failover.js'
import type { CompiledRoute, Table } from '../table.js'
import type { Rehearsal } from './rehearsal.js'
import { Trace, type TraceSettings, type TriedRoute } from './trace.js'

export interface RouteExplanation {
  /** The chosen route's name, or else its position in `routes`. `null` if none matches. */
  route: string | number | null
  /** Those that may get the message, in the order in which they would be tried now. */
  endpoints: string[]
  /** In the order of their priorities, as far as routing had to go. */
  tried: TriedRoute[]
  /** Set if the message is one-way. */
  oneWay?: true
  /** Set if the caller gets this fault, and no endpoint gets the message. */
  fault?: 'NoRoute' | 'MultipleRoutes'
}

/** It must be called before a balanced route takes its turn. */
export function explanationOf(routes: CompiledRoute[], isOneWay: boolean, trace: Trace): RouteExplanation {
  const tried = trace.finish()
  if (routes.length === 0) return { route: null, endpoints: [], tried, fault: 'NoRoute' }
  const route = routes[0].id
  if (routes.length > 1 && !isOneWay) return { route, endpoints: [], tried, fault: 'MultipleRoutes' }
  const branches = routes.flatMap(({ balancer, branches }) => (balancer ? [balancer.peek()] : branches)).map(byHealth)
  const backends = new Set([...branches.map(([first]) => first), ...branches.flat()])
  return { route, endpoints: [...backends].map(({ name }) => name), tried, ...(isOneWay && { oneWay: true }) }
}

/** Of the plugins in scope only soapAction runs, since it gives the action and asks nothing of the caller. */
export function explain(
  exchange: Rehearsal,
  table: Table,
  own: Stage,
  settings: TraceSettings
): Promise<RouteExplanation> {
  const stages = [
    ...(settings.scope?.stages.filter(({ name }) => name === 'soapAction') ?? []),
    { ...own, fetchContract: table.contract && (() => table.contract!.knownOperations()) }
  ]
  for (const stage of stages) exchange.enlist(stage)

  async function decide(): Promise<RouteExplanation> {
    const failure = await new Promise<{ error: unknown } | undefined>(resolve => runStages(exchange, stages, resolve))
    if (failure !== undefined) throw failure.error
    const message = exchange.message!
    const trace = new Trace(message, exchange, settings)
    const routes = await table.match(message, exchange, trace)
    return explanationOf(
      routes,
      routes.every(route => route.oneWay) || (await table.isOneWay(message, exchange)),
      trace
    )
  }
  return new Promise(resolve =>
    outsideScope(() => withinExchange(exchange, () => resolve(withDeadline(decide(), "The router's filters"))))
  )
}
