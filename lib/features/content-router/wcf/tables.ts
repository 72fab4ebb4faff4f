// Filter tables and backup lists, in each form that .NET or its documentation has had.
import { NONE } from '../../../message/xml/layout.js'
import type { Route } from '../options.js'
import type { Config } from './config.js'
import type { FilterReader } from './filters.js'
import { routerEndpoints } from './listeners.js'

export interface ChosenTable {
  /** `NONE` if there is a problem, which is reported. */
  table: number
  /** The routing behavior that names it, or `NONE`. */
  behavior: number
  /** False for a service that routes by another table. */
  serves: (service: number) => boolean
}

export function chooseTable(config: Config, routing: number, given: string | undefined): ChosenTable {
  const lists = [...config.section('routing', 'filterTables'), ...config.section('routing', 'routingTables')]
  const tables = config.byName(config.entries(lists, 'filterTable', 'table'), 'filter table')
  const behaviors = config.section('behaviors', 'serviceBehaviors', 'behavior', 'routing')
  const behaviorOf = (service: number): number =>
    behaviors.find(
      one => config.attribute(config.index.parent(one), 'name') === config.attribute(service, 'behaviorConfiguration')
    ) ?? NONE
  const tableOf = (behavior: number): string | undefined =>
    config.attribute(behavior, 'filterTableName') ?? config.attribute(behavior, 'filterTable')
  const tablesOf = (some: number[]): string[] => [...new Set(some.flatMap(behavior => tableOf(behavior) ?? []))]

  const inUse = routerEndpoints(config).map(endpoint => behaviorOf(config.index.parent(endpoint)))
  const candidates =
    given === undefined
      ? ([tablesOf(inUse), tablesOf(behaviors)].find(names => names.length > 0) ?? [...tables.keys()])
      : [given]
  const [name] = candidates
  const behavior = [...inUse, ...behaviors].find(one => one !== NONE && tableOf(one) === name) ?? NONE
  const choose = `choose one with the option filterTable: ${[...tables.keys()].join(', ')}`
  const table =
    tables.size === 0
      ? config.report(routing, 'there is no filter table', 'if code builds it, give contentRouter its routes instead')
      : candidates.length > 1
        ? config.report(routing, `there are several filter tables (${candidates.join(', ')})`, choose)
        : config.lookUp(tables, 'filter table', behavior === NONE ? routing : behavior, name, choose)
  // A table that no service uses stands in for theirs.
  const isInUse = candidates.length === 1 && tablesOf(inUse).includes(name)
  return {
    table: table ?? NONE,
    behavior,
    serves: service => !isInUse || (tableOf(behaviorOf(service)) ?? name) === name
  }
}

/** The `<add>` elements of a list, which may be inside a wrapper. */
const entriesOf = (config: Config, list: number, ...wrappers: string[]): number[] =>
  config
    .entries([list], 'add', ...wrappers)
    .flatMap(entry => (config.index.localName(entry) === 'add' ? [entry] : config.entries([entry], 'add')))

/** `used` has each client endpoint's name, with the elements that name it. */
export function readRoutes<Request>(
  config: Config,
  table: number,
  filters: FilterReader<Request>
): { routes: Array<Route<Request>>; used: Map<string, number[]> } {
  const backupLists = config.byName(
    config.entries(config.section('routing', 'backupLists'), 'backupList'),
    'backup list'
  )
  const used = new Map<string, number[]>()
  function endpointOf(entry: number): string {
    const name = config.attribute(entry, 'endpoint') ?? config.required(entry, 'endpointName')
    if (name !== undefined) used.set(name, [...(used.get(name) ?? []), entry])
    return name ?? ''
  }

  const routes = entriesOf(config, table, 'filters', 'entries').flatMap(entry => {
    config.allowOnly(entry, 'filterName', 'endpointName', 'endpoint', 'priority', 'backupList')
    const [{ filter, prefixes = [filter] }] = filters.referredTo(entry, 'filterName')
    const list = config.lookUp(backupLists, 'backup list', entry, config.attribute(entry, 'backupList')) ?? NONE
    const priority = config.attribute(entry, 'priority') ?? '0'
    if (!/^[+-]?\d{1,10}$/.test(priority)) config.report(entry, `the priority "${priority}" is not an integer`)
    const to = endpointOf(entry)
    const backup = entriesOf(config, list, 'endpoints').map(endpointOf)
    const name = config.attribute(entry, 'filterName')
    return prefixes.map(when => ({ name, when, to, backup, priority: Number(priority) }))
  })
  if (table !== NONE && routes.length === 0) config.report(table, 'the filter table is empty')
  return { routes, used }
}
