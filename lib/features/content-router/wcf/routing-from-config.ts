import {
  anyObject,
  anything,
  boolean,
  check,
  checkOptions,
  checkValue,
  either,
  oneOf,
  recordOf,
  required,
  text
} from '../../../platform/options/check.js'
import * as rules from '../../../message/option-rules.js'
import type { ContentRouterOptions, RouterEndpoint } from '../options.js'
import type { Loose } from '../../../message/soap/types.js'
import { isNcName } from '../../../message/xml/qname.js'
import { isXmlText, loadDocument, pathOf, type DocumentSource } from '../../../message/xml/source.js'
import { ROOT } from '../../../message/xml/layout.js'
import { Config } from './config.js'
import { withConfigSources } from './config-source.js'
import { readClients } from './endpoints.js'
import { FilterReader, type CustomFilters } from './filters.js'
import { readListeners, type Listener } from './listeners.js'
import { chooseTable, readRoutes } from './tables.js'

export interface WcfConfigOptions<Request = Loose> {
  /** Takes the place of the service's base address. */
  path: string
  /** Default: the table that the routing behavior names, or the only one. */
  filterTable?: string
  customFilters?: CustomFilters<Request>
  /** Options to add to client endpoints, by name. With `url` and `soapVersion`, they replace a binding that is refused. */
  endpoints?: Record<string, Partial<RouterEndpoint>>
  /** Service endpoints to serve as plain HTTP whatever their binding was, by name, or by address if they have none. */
  listeners?: Record<string, 'http'>
  /** Default: by the contracts of the service's endpoints. */
  oneWay?: boolean
}

const shape = {
  path: required(rules.routePath),
  filterTable: text,
  customFilters: recordOf(anything),
  endpoints: recordOf(anyObject),
  listeners: recordOf(oneOf('http')),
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

function oneWayFilter(config: Config, routing: number, listeners: Listener[]): boolean | { path: string[] } {
  const paths = listeners.filter(listener => listener.isOneWay).map(listener => listener.path)
  if (listeners.some(listener => !listener.isOneWay && paths.includes(listener.path))) {
    config.report(
      routing,
      'a one-way and a request-reply service endpoint have the same address',
      'say which it is with the option oneWay'
    )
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
  const document = loadDocument(xmlOrPath)
  const isFile = !Buffer.isBuffer(xmlOrPath) && !isXmlText(xmlOrPath)
  const config = new Config(isFile ? withConfigSources(document, pathOf(xmlOrPath)) : document)
  const [routing = config.report(ROOT, 'there is no <routing> section in <system.serviceModel>') ?? ROOT] =
    config.section('routing')
  config.entries(config.section('routing'), 'namespaceTable', 'filters', 'filterTables', 'routingTables', 'backupLists')

  const basePath = options.path.replace(/\/?\*$/, '') || '/'
  const namespaces = readNamespaces(config)
  const { table, behavior, serves } = chooseTable(config, routing, options.filterTable)
  const listeners = readListeners(config, basePath, Object.keys(options.listeners ?? {}), serves)
  const filters = new FilterReader(config, namespaces, listeners, options.customFilters ?? {}, basePath)
  // A custom filter that only another table uses needs no implementation.
  for (const element of filters.named.values()) {
    if (!/^(?:Custom|And)$/.test(config.attribute(element, 'filterType') ?? '')) filters.filter(element)
  }
  const { routes, used } = readRoutes(config, table, filters)

  const soapProcessing = config.attribute(behavior, 'soapProcessingEnabled')?.toLowerCase() !== 'false'
  const endpoints = readClients(config, routing, used, soapProcessing, new Map(Object.entries(options.endpoints ?? {})))
  const served = listeners.filter(listener => listener.isServed)
  const oneWay = options.oneWay ?? oneWayFilter(config, routing, served)
  const bodyLimit = Math.min(Math.max(0, ...served.map(listener => listener.maxReceivedMessageSize)), 2 ** 31 - 1)
  config.finish()

  return {
    path: basePath,
    subPaths: true,
    match: 'all',
    oneWay,
    namespaces,
    endpoints,
    routes,
    ...(bodyLimit > 0 && { limits: { bodyLimit } })
  }
}
