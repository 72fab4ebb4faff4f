// The endpoints that a RoutingService listens on.
import { ROOT } from '../../../message/xml/layout.js'
import { maxReceivedMessageSize, readBinding } from './bindings.js'
import type { Config } from './config.js'

export interface Listener {
  name: string | undefined
  path: string
  isOneWay: boolean
  /** 0 if it is not set. */
  maxReceivedMessageSize: number
  /** False if its service routes by another filter table. */
  isServed: boolean
  /** Whether the option `listeners` has put it on plain HTTP. */
  isMoved: boolean
}

export const routerEndpoints = (config: Config): number[] =>
  config
    .section('services', 'service', 'endpoint')
    .filter(endpoint => /(?:^|\.)I\w+Router$/.test(config.attribute(endpoint, 'contract') ?? ''))

/** The paths of a service's base addresses, each ending in a slash. */
const basePaths = (config: Config, service: number): string[] =>
  config.index
    .children(config.child(config.child(service, 'host'), 'baseAddresses'))
    .flatMap(entry => URL.parse(config.attribute(entry, 'baseAddress')?.replace(/\/\/[*+]/, '//host') ?? '') ?? [])
    .map(({ pathname }) => pathname.replace(/\/?$/, '/'))

/** What an address has below one of the base addresses. */
function below(address: string, bases: string[]): string | undefined {
  const path = URL.parse(address)?.pathname
  if (path === undefined) return address
  const base = bases.find(candidate => `${path}/`.toLowerCase().startsWith(candidate.toLowerCase()))
  return base === undefined ? undefined : path.slice(base.length)
}

function joinPath(basePath: string, rest: string): string {
  const segments = rest.split('/').filter(Boolean)
  return segments.length === 0 ? basePath : [basePath.replace(/\/$/, ''), ...segments].join('/')
}

/** Where an address of the old router now is, if it was below a base address. */
export function movedAddress(config: Config, address: string, basePath: string): string | undefined {
  const bases = routerEndpoints(config).flatMap(endpoint => basePaths(config, config.index.parent(endpoint)))
  const rest = below(address, bases)
  return rest === undefined ? undefined : joinPath(basePath, rest)
}

function checkBinding(config: Config, endpoint: number, label: string): void {
  if (config.attribute(endpoint, 'contract')!.includes('Duplex')) {
    config.report(endpoint, `${label} is duplex, which is not supported`)
  }
  const credentials = readBinding(config, endpoint, label)?.credentials
  // Leaving this out without a word would open the router to anyone.
  if (credentials !== undefined) config.report(credentials.element, `${label} demands ${credentials.kind} credentials`)
}

/** `moved` are the keys of the option `listeners`. */
export function readListeners(
  config: Config,
  basePath: string,
  moved: string[],
  isServed: (service: number) => boolean
): Listener[] {
  const endpoints = routerEndpoints(config)
  const addressOf = (endpoint: number): string => config.attribute(endpoint, 'address') ?? ''
  const keyOf = (endpoint: number): string => config.attribute(endpoint, 'name') ?? addressOf(endpoint)
  const keys = endpoints.map(keyOf)
  for (const key of moved.filter(one => !keys.includes(one))) {
    config.report(
      endpoints.at(0) ?? ROOT,
      `the service endpoint "${key}" is not defined`,
      `the option listeners can name ${keys.map(one => `"${one}"`).join(', ') || 'none'}`
    )
  }

  return endpoints.map(endpoint => {
    const service = config.index.parent(endpoint)
    const key = keyOf(endpoint)
    const isMoved = moved.includes(key)
    if (!isMoved && isServed(service)) {
      config.replaceable(
        `to serve it as plain HTTP, which only the guards that you register protect, give the option listeners: { ${JSON.stringify(key)}: 'http' }`,
        () => checkBinding(config, endpoint, `the service endpoint "${key}"`)
      )
    }
    // An absolute address outside the base address keeps its last segment, unless it is the only one.
    const rest =
      below(addressOf(endpoint), basePaths(config, service)) ??
      (endpoints.length === 1 ? '' : addressOf(endpoint).split('/').findLast(Boolean)!)
    return {
      name: config.attribute(endpoint, 'name'),
      path: joinPath(basePath, rest),
      isOneWay: config.attribute(endpoint, 'contract')!.includes('Simplex'),
      maxReceivedMessageSize: maxReceivedMessageSize(config, endpoint),
      isServed: isServed(service),
      isMoved
    }
  })
}
