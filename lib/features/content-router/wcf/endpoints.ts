// The endpoints that a RoutingService calls.
import type { EndpointOptions } from '../../../backend/options.js'
import * as rules from '../../../message/option-rules.js'
import { NONE } from '../../../message/xml/layout.js'
import { readBinding } from './bindings.js'
import type { Config } from './config.js'

type Override = Partial<EndpointOptions> | undefined

const giving = (name: string, members: string): string =>
  `give the option endpoints: { ${JSON.stringify(name)}: { ${members} } }`

function behaviorOf(config: Config, endpoint: number): number {
  const name = config.attribute(endpoint, 'behaviorConfiguration')
  const behavior = config
    .section('behaviors', 'endpointBehaviors', 'behavior')
    .find(element => config.attribute(element, 'name') === name)
  if (name !== undefined && behavior === undefined) {
    config.report(endpoint, `the endpoint behavior "${name}" is not defined`)
  }
  return behavior ?? NONE
}

function addressOf(config: Config, endpoint: number, label: string): string {
  const url = config.required(endpoint, 'address') ?? ''
  if (url !== '' && !rules.httpUrl.accepts(url)) {
    const scheme = URL.parse(url)?.protocol.slice(0, -1)
    const problem =
      scheme === undefined
        ? `the relative address "${url}"`
        : /^https?$/.test(scheme)
          ? 'credentials in its address'
          : `a ${scheme} address, and only http and https are supported`
    config.report(endpoint, `${label} has ${problem}`)
  }
  return url
}

function readClient(
  config: Config,
  endpoint: number,
  name: string,
  soapProcessing: boolean,
  override: Override
): EndpointOptions {
  const label = `the client endpoint "${name}"`
  const url = override?.url ?? config.replaceable(giving(name, 'url'), () => addressOf(config, endpoint, label)).value
  // With a URL and a SOAP version, nothing that the call needs has to come from the binding.
  const isReplaced = override?.url !== undefined && override.soapVersion !== undefined
  const { value, isSound } = config.replaceable(
    isReplaced ? null : `to call it over HTTP without that, ${giving(name, 'url, soapVersion')}`,
    () => ({ binding: readBinding(config, endpoint, label), behavior: behaviorOf(config, endpoint) })
  )
  const { binding, behavior } = value
  const processes = config.attribute(config.child(behavior, 'soapProcessing'), 'processMessages')
  const converts = soapProcessing && processes?.toLowerCase() !== 'false'
  if (isReplaced && !isSound) return { ...(converts && { rewriteTo: true }), ...override, url }

  if (override === undefined) {
    if (binding?.credentials !== undefined) {
      const { element, kind } = binding.credentials
      config.report(element, `${label} needs ${kind} credentials`, giving(name, 'basicAuth, tls or headers'))
    }
    for (const element of [...config.index.children(behavior), ...config.index.children(endpoint, '*', 'headers')]) {
      const kind = config.index.localName(element)
      if (kind === 'soapProcessing' || kind === 'dataContractSerializer') continue
      config.report(element, `${label} uses <${kind}>`, giving(name, 'its equivalent'))
    }
  }
  const { soapVersion, addressing, ...transport } = binding?.options ?? {}
  return { ...transport, ...(converts && { soapVersion, addressing, rewriteTo: true }), ...override, url }
}

/** `used` has each name that a route needs, with the elements that name it. */
export function readClients(
  config: Config,
  routing: number,
  used: Map<string, number[]>,
  soapProcessing: boolean,
  overrides: Map<string, Partial<EndpointOptions>>
): Record<string, EndpointOptions> {
  const all = config.section('client', 'endpoint')
  const named = (name: string): number[] => all.filter(endpoint => config.attribute(endpoint, 'name') === name)
  for (const name of overrides.keys()) {
    if (used.has(name) || named(name).length > 0) continue
    config.report(routing, `the client endpoint "${name}" is not defined`, 'take it out of the option endpoints')
  }

  const clients = [...used].flatMap(([name, users]): Array<[string, EndpointOptions]> => {
    const override = overrides.get(name)
    // Endpoints may share a name if their contracts differ, and the router's has the contract "*".
    const routers = named(name).filter(endpoint => config.attribute(endpoint, 'contract') === '*')
    const [endpoint, ...duplicates] = routers.length > 0 ? routers : named(name)
    for (const duplicate of duplicates) config.report(duplicate, `duplicate client endpoint "${name}"`)
    if (endpoint !== undefined) return [[name, readClient(config, endpoint, name, soapProcessing, override)]]
    if (override?.url !== undefined) return [[name, { ...override, url: override.url }]]
    for (const user of users) config.report(user, `the client endpoint "${name}" is not defined`, giving(name, 'url'))
    return []
  })
  return Object.fromEntries(clients)
}
