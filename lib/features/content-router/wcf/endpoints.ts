// The two sides of a RoutingService: the endpoints it listens on, and those it calls.
import type { EndpointOptions } from '../../../backend/options.js'
import * as rules from '../../../message/option-rules.js'
import { NONE } from '../../../message/xml/xml-index.js'
import { readBinding } from './bindings.js'
import type { Config } from './config.js'

export interface Listener {
  name: string | undefined
  path: string
  isOneWay: boolean
  maxReceivedMessageSize: number | undefined
}

/** An endpoint's address below the service's base address. */
function relativeAddress(config: Config, service: number, endpoint: number): string | undefined {
  const address = config.attribute(endpoint, 'address') ?? ''
  const path = URL.parse(address)?.pathname
  if (path === undefined) return address
  const bases = config.index
    .children(config.child(config.child(service, 'host'), 'baseAddresses'))
    .map(entry =>
      URL.parse(config.attribute(entry, 'baseAddress')?.replace(/\/\/[*+]/, '//host') ?? '')?.pathname.replace(
        /\/?$/,
        '/'
      )
    )
  const base = bases.find(
    candidate => candidate !== undefined && `${path}/`.toLowerCase().startsWith(candidate.toLowerCase())
  )
  return base === undefined ? undefined : path.slice(base.length)
}

export function readListeners(config: Config, basePath: string): Listener[] {
  const endpoints = config
    .section('services', 'service', 'endpoint')
    .filter(endpoint => /(?:^|\.)I\w+Router$/.test(config.attribute(endpoint, 'contract') ?? ''))
  config.byName(
    endpoints.filter(endpoint => config.attribute(endpoint, 'name') !== undefined),
    'service endpoint'
  )
  return endpoints.map(endpoint => {
    const name = config.attribute(endpoint, 'name')
    const label = `the service endpoint "${name ?? config.attribute(endpoint, 'address') ?? ''}"`
    const contract = config.attribute(endpoint, 'contract')!
    if (contract.includes('Duplex')) config.report(endpoint, `${label} is duplex, which is not supported`)
    const binding = readBinding(config, endpoint, label)
    // Leaving this out without a word would open the router to anyone.
    if (binding?.credentials !== undefined) {
      config.report(
        binding.credentials.element,
        `${label} demands ${binding.credentials.kind} credentials; guard the router with soapAuth or TLS, then take that out of the file`
      )
    }
    // An absolute address outside the base address keeps its last segment, unless it is the only one.
    const below =
      relativeAddress(config, config.index.parent(endpoint), endpoint) ??
      (endpoints.length === 1 ? '' : config.attribute(endpoint, 'address')!.split('/').findLast(Boolean)!)
    const segments = below.split('/').filter(Boolean)
    const path = segments.length === 0 ? basePath : [basePath.replace(/\/$/, ''), ...segments].join('/')
    return {
      name,
      path,
      isOneWay: contract.includes('Simplex'),
      maxReceivedMessageSize: binding?.maxReceivedMessageSize
    }
  })
}

/** Whether the endpoint's behavior leaves SOAP processing on. Anything else in it needs an override. */
function processesSoap(config: Config, endpoint: number, label: string, isOverridden: boolean): boolean {
  const name = config.attribute(endpoint, 'behaviorConfiguration')
  const behavior =
    config
      .section('behaviors', 'endpointBehaviors', 'behavior')
      .find(element => config.attribute(element, 'name') === name) ?? NONE
  if (name !== undefined && behavior === NONE) config.report(endpoint, `the endpoint behavior "${name}" is not defined`)
  for (const element of [...config.index.children(behavior), ...config.index.children(endpoint, '*', 'headers')]) {
    const kind = config.index.localName(element)
    if (!isOverridden && !['soapProcessing', 'dataContractSerializer'].includes(kind)) {
      config.report(element, `${label} uses <${kind}>; give its equivalent in the option endpoints`)
    }
  }
  return config.attribute(config.child(behavior, 'soapProcessing'), 'processMessages')?.toLowerCase() !== 'false'
}

export function readClient(
  config: Config,
  endpoint: number,
  soapProcessing: boolean,
  override: Partial<EndpointOptions> | undefined
): EndpointOptions {
  const label = `the client endpoint "${config.attribute(endpoint, 'name')}"`
  const url = override?.url ?? config.required(endpoint, 'address') ?? ''
  if (url !== '' && !rules.httpUrl.accepts(url)) {
    const scheme = URL.parse(String(url))?.protocol.slice(0, -1)
    const problem =
      scheme === undefined
        ? `the relative address "${String(url)}"; it must be absolute`
        : /^https?$/.test(scheme)
          ? 'credentials in its address'
          : `a ${scheme} address; only http and https are supported`
    config.report(endpoint, `${label} has ${problem}`)
  }
  const binding = readBinding(config, endpoint, label)
  if (binding?.credentials !== undefined && override === undefined) {
    config.report(
      binding.credentials.element,
      `${label} needs ${binding.credentials.kind} credentials; give basicAuth, tls or headers for it in the option endpoints`
    )
  }
  const { soapVersion, addressing, ...transport } = binding?.options ?? {}
  const converts = processesSoap(config, endpoint, label, override !== undefined) && soapProcessing
  return { ...transport, ...(converts && { soapVersion, addressing, rewriteTo: true }), ...override, url }
}
