import type { EndpointOptions } from '../../../backend/options.js'
import {
  anyObject,
  anything,
  boolean,
  check,
  checkOptions,
  checkValue,
  either,
  recordOf,
  required,
  text
} from '../../../platform/options/check.js'
import * as rules from '../../../message/option-rules.js'
import type { ContentRouterOptions, Route } from '../options.js'
import type { Loose } from '../../../message/soap/types.js'
import { isNcName } from '../../../message/xml/qname.js'
import { loadDocument, type DocumentSource } from '../../../message/xml/source.js'
import { NONE, ROOT } from '../../../message/xml/xml-index.js'
import { Config } from './config.js'
import { readClient, readListeners, type Listener } from './endpoints.js'
import { FilterReader, type CustomFilters } from './filters.js'

export interface WcfConfigOptions<Request = Loose> {
  /** Takes the place of the service's base address. */
  path: string
  /** Default: the table that the routing behavior names, or the only one. */
  filterTable?: string
  customFilters?: CustomFilters<Request>
  /** Options to add to client endpoints, by name: credentials, or another URL. */
  endpoints?: Record<string, Partial<EndpointOptions>>
  /** Default: by the contracts of the service's endpoints. */
  oneWay?: boolean
}

const shape = {
  path: required(rules.routePath),
  filterTable: text,
  customFilters: recordOf(anything),
  endpoints: recordOf(anyObject),
  oneWay: boolean
}

function readNamespaces(config: Config): Record<string, string> {
  const entries = config.byName(config.entries(config.section('routing', 'namespaceTable'), 'add'), 'prefix', 'prefix')
  for (const [prefix, element] of entries) {
    if (!isNcName(prefix)) config.report(element, `"${prefix}" is not a valid prefix`)
  }
  return Object.fromEntries(
    [...entries].map(([prefix, element]) => [prefix, config.required(element, 'namespace') ?? ''])
  )
}

function chooseTable(
  config: Config,
  routing: number,
  tables: Map<string, number>,
  given: string | undefined
): { table: number | undefined; behavior: number } {
  const behaviors = config.section('behaviors', 'serviceBehaviors', 'behavior', 'routing')
  const tableOf = (behavior: number): string | undefined => config.attribute(behavior, 'filterTableName')
  const named = new Set(behaviors.map(tableOf).filter(name => name !== undefined))
  const candidates = given !== undefined ? [given] : named.size > 0 ? [...named] : [...tables.keys()]
  const behavior = behaviors.find(candidate => tableOf(candidate) === candidates[0]) ?? NONE
  if (candidates.length === 1) {
    return {
      table: config.lookUp(tables, 'filter table', behavior === NONE ? routing : behavior, candidates[0]),
      behavior
    }
  }
  return {
    table: config.report(
      routing,
      candidates.length === 0
        ? 'there is no filter table'
        : `there are several filter tables (${candidates.join(', ')}); choose one with the option filterTable`
    ),
    behavior
  }
}

function entriesOf(config: Config, table: number): number[] {
  return config
    .entries([table], 'add', 'filters')
    .flatMap(entry => (config.index.localName(entry) === 'add' ? [entry] : config.entries([entry], 'add')))
}

function oneWayFilter(config: Config, routing: number, listeners: Listener[]): boolean | { path: string[] } {
  const paths = listeners.filter(listener => listener.isOneWay).map(listener => listener.path)
  if (listeners.some(listener => !listener.isOneWay && paths.includes(listener.path))) {
    config.report(routing, 'a one-way and a request-reply service endpoint have the same address')
  }
  return paths.length === 0 ? false : paths.length === listeners.length || { path: paths }
}

/**
 * Turns the RoutingService part of a web.config or app.config into options for `contentRouter`.
 * Whatever it cannot carry over is reported in one error, each problem with its line.
 *
 * @example
 * await app.register(contentRouter, routingFromWcfConfig('./web.config', { path: '/router' }))
 */
export function routingFromWcfConfig<Request = Loose>(
  xmlOrPath: DocumentSource | Buffer,
  options: WcfConfigOptions<Request>
): ContentRouterOptions<Request> {
  checkValue(
    'routingFromWcfConfig',
    xmlOrPath,
    either(
      rules.documentSource,
      check('a Buffer', value => Buffer.isBuffer(value))
    )
  )
  checkOptions('routingFromWcfConfig', options, shape)
  const config = new Config(loadDocument(xmlOrPath))
  const [routing = config.report(ROOT, 'there is no <routing> section in <system.serviceModel>') ?? ROOT] =
    config.section('routing')
  config.entries(config.section('routing'), 'namespaceTable', 'filters', 'filterTables', 'backupLists')

  const basePath = options.path.replace(/\/?\*$/, '') || '/'
  const namespaces = readNamespaces(config)
  const listeners = readListeners(config, basePath)
  const filters = new FilterReader(config, namespaces, listeners, options.customFilters ?? {})
  const clients = config.byName(
    config.section('client', 'endpoint').filter(endpoint => config.attribute(endpoint, 'name') !== undefined),
    'client endpoint'
  )
  const backupLists = config.byName(
    config.entries(config.section('routing', 'backupLists'), 'backupList'),
    'backup list'
  )
  const tables = config.byName(
    config.entries(config.section('routing', 'filterTables'), 'filterTable', 'table'),
    'filter table'
  )
  const { table, behavior } = chooseTable(config, routing, tables, options.filterTable)

  const endpointOf = (entry: number): string => {
    const name = config.required(entry, 'endpointName')
    config.lookUp(clients, 'client endpoint', entry, name)
    return name ?? ''
  }
  const backups = new Map([...backupLists].map(([name, list]) => [name, config.entries([list], 'add').map(endpointOf)]))
  // A custom filter that only another table uses needs no implementation.
  for (const element of filters.named.values()) {
    if (!/^(?:Custom|And)$/.test(config.attribute(element, 'filterType') ?? '')) filters.filter(element)
  }

  const routes = (table === undefined ? [] : entriesOf(config, table)).map((entry): Route<Request> => {
    config.allowOnly(entry, 'filterName', 'endpointName', 'priority', 'backupList')
    const filter = config.lookUp(filters.named, 'filter', entry, config.required(entry, 'filterName'))
    const backupList = config.attribute(entry, 'backupList')
    config.lookUp(backupLists, 'backup list', entry, backupList)
    const priority = config.attribute(entry, 'priority') ?? '0'
    if (!/^[+-]?\d{1,10}$/.test(priority)) config.report(entry, `the priority "${priority}" is not an integer`)
    return {
      when: filter === undefined ? undefined : filters.filter(filter),
      to: endpointOf(entry),
      backup: backups.get(backupList ?? '') ?? [],
      priority: Number(priority)
    }
  })
  if (table !== undefined && routes.length === 0) config.report(table, 'the filter table is empty')

  const overrides = new Map(Object.entries(options.endpoints ?? {}))
  for (const name of overrides.keys()) config.lookUp(clients, 'client endpoint', routing, name)
  const soapProcessing = config.attribute(behavior, 'soapProcessingEnabled')?.toLowerCase() !== 'false'
  const used = new Set(routes.flatMap(route => [route.to as string, ...route.backup!]))
  const endpoints = [...clients]
    .filter(([name]) => used.has(name))
    .map(([name, element]) => [name, readClient(config, element, soapProcessing, overrides.get(name))] as const)
  const oneWay = options.oneWay ?? oneWayFilter(config, routing, listeners)
  const bodyLimit = Math.min(
    Math.max(0, ...listeners.map(listener => Math.floor(listener.maxReceivedMessageSize ?? 0))),
    2 ** 31 - 1
  )
  config.finish()

  return {
    path: basePath,
    subPaths: true,
    match: 'all',
    oneWay,
    namespaces,
    endpoints: Object.fromEntries(endpoints),
    routes,
    ...(bodyLimit > 0 && { limits: { bodyLimit } })
  }
}
