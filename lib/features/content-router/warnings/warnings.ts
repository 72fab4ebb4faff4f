// What is probably a mistake in a table, but does not stop it from starting.
import { toArray } from '../../../platform/options/check.js'
import { quoted } from '../explain/wording.js'
import { simpleFilters, type SimpleFilter } from '../filters.js'
import { lacks, type RouterScope } from '../scope.js'
import type { Table } from '../table.js'
import { labelOf, unreachableRoutes } from './reachability.js'
import { unknownNames } from './unknown-names.js'
import type { Vocabulary } from './vocabulary.js'

function forEachFilter(
  { routes, options: { oneWay } }: Table,
  problemsOf: (filters: Array<SimpleFilter<never>>) => string[]
): string[] {
  const owners = [
    ...routes.map(route => ({ label: labelOf(route), when: route.when })),
    { label: 'oneWay', when: typeof oneWay === 'boolean' ? undefined : oneWay }
  ]
  return owners.flatMap(({ label, when }) =>
    when === undefined ? [] : problemsOf(simpleFilters(when)).map(problem => `contentRouter.${label}: ${problem}`)
  )
}

function impossibleValues(filter: SimpleFilter<never>, routerPath: string): string[] {
  if (typeof filter !== 'object') return []
  if ('action' in filter) {
    return toArray(filter.action)
      .filter(action => /^".*"$|^\s|\s$/.test(action))
      .map(
        action =>
          `the action ${quoted(action)} can never match, as a message's is read without quotes and spaces around it`
      )
  }
  if (!('path' in filter)) return []
  // A prefix may come before the router's path, and parameters and sub-paths after its fixed start.
  const start = routerPath.replace(/\/?(?:[:*({].*)?$/, '').toLowerCase()
  return toArray(filter.path)
    .filter(path => !path.toLowerCase().includes(start))
    .map(
      path =>
        `the path ${quoted(path)} is outside the router's, ${quoted(routerPath)}, so it can never match unless the app rewrites URLs`
    )
}

export const tableWarnings = (table: Table): string[] => [
  ...unreachableRoutes(table.routes, table.options),
  ...forEachFilter(table, filters => filters.flatMap(filter => impossibleValues(filter, table.options.path)))
]

export const contractWarnings = (table: Table, wsdl: Vocabulary | undefined): string[] =>
  wsdl === undefined ? [] : forEachFilter(table, filters => unknownNames(filters, table.options.namespaces, wsdl))

export const scopeWarnings = (table: Table, scope: RouterScope | undefined): string[] =>
  forEachFilter(table, filters =>
    lacks(scope, 'tenantContext') && filters.some(filter => typeof filter === 'object' && 'tenant' in filter)
      ? ["its { tenant } can never match, as no tenantContext is in the router's scope"]
      : []
  )
