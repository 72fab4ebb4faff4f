import type { EndpointOptions } from '../../../backend/options.js'
import { isKnownCharset } from '../../../message/xml/charset.js'
import { NONE } from '../../../message/xml/layout.js'
import { parseDuration } from '../../../message/xpath/wcf-functions.js'
import type { Config } from './config.js'

export interface Binding {
  options: Pick<
    EndpointOptions,
    'soapVersion' | 'addressing' | 'timeout' | 'charset' | 'cookies' | 'proxy' | 'keepAlive'
  >
  /** Where the binding asks for transport credentials, which a config file does not hold. */
  credentials: { element: number; kind: string } | undefined
}

type Wire = Pick<EndpointOptions, 'soapVersion' | 'addressing'>

const MESSAGE_VERSIONS = new Map<string, Wire>([
  ['None', { soapVersion: 'none' }],
  ['Soap11', { soapVersion: '1.1', addressing: 'none' }],
  ['Soap12', { soapVersion: '1.2', addressing: 'none' }],
  ['Default', { soapVersion: '1.2', addressing: '1.0' }],
  ['Soap11WSAddressing10', { soapVersion: '1.1', addressing: '1.0' }],
  ['Soap12WSAddressing10', { soapVersion: '1.2', addressing: '1.0' }],
  ['Soap11WSAddressingAugust2004', { soapVersion: '1.1', addressing: '2004/08' }],
  ['Soap12WSAddressingAugust2004', { soapVersion: '1.2', addressing: '2004/08' }]
])

/** WCF's defaults for each standard HTTP binding. */
const STANDARD = new Map([
  ['basicHttpBinding', { version: 'Soap11', security: 'None', credentials: 'None' }],
  ['basicHttpsBinding', { version: 'Soap11', security: 'Transport', credentials: 'None' }],
  ['wsHttpBinding', { version: 'Default', security: 'Message', credentials: 'Windows' }],
  ['ws2007HttpBinding', { version: 'Default', security: 'Message', credentials: 'Windows' }],
  ['webHttpBinding', { version: 'None', security: 'None', credentials: 'None' }]
])

const isOn = (value: string | undefined): boolean => value?.toLowerCase() === 'true'

/** The parts of a binding that say how messages are encoded and carried. */
interface Parts {
  version: string
  charset: string | undefined
  transport: number
  credentials: Binding['credentials']
}

function standardParts(config: Config, kind: string, settings: number, endpoint: number, label: string): Parts {
  const defaults = STANDARD.get(kind)!
  const security = config.child(settings, 'security')
  const stated = config.attribute(security, 'mode')
  const mode = stated ?? defaults.security
  if (mode.includes('Message')) {
    config.report(
      security === NONE ? endpoint : security,
      `${label} uses message security (mode "${mode}"${stated === undefined ? `, the default of ${kind}` : ''}), which is not supported`
    )
  }
  const reliable = config.child(settings, 'reliableSession')
  if (isOn(config.attribute(reliable, 'enabled'))) {
    config.report(reliable, `${label} uses a reliable session, which is not supported`)
  }
  if (isOn(config.attribute(settings, 'transactionFlow'))) {
    config.report(settings, `${label} flows transactions, which is not supported`)
  }
  const credentials = /^Transport(?:CredentialOnly)?$/.test(mode)
    ? (config.attribute(config.child(security, 'transport'), 'clientCredentialType') ?? defaults.credentials)
    : 'None'
  return {
    version: defaults.version,
    charset: config.attribute(settings, 'textEncoding'),
    transport: settings,
    credentials: credentials === 'None' ? undefined : { element: security, kind: credentials }
  }
}

function customParts(config: Config, settings: number, label: string): Parts {
  const parts: Parts = { version: 'Default', charset: undefined, transport: NONE, credentials: undefined }
  for (const element of config.index.children(settings)) {
    const name = config.index.localName(element)
    if (name === 'textMessageEncoding' || name === 'mtomMessageEncoding') {
      parts.version = config.attribute(element, 'messageVersion') ?? 'Default'
      parts.charset = config.attribute(element, 'writeEncoding')
    } else if (name === 'httpTransport' || name === 'httpsTransport') {
      parts.transport = element
      const kind = isOn(config.attribute(element, 'requireClientCertificate'))
        ? 'Certificate'
        : (config.attribute(element, 'authenticationScheme') ?? 'Anonymous')
      if (kind !== 'Anonymous') parts.credentials = { element, kind }
    } else {
      config.report(
        element,
        `${label} uses ${name === 'security' ? 'message security' : `<${name}>`}, which is not supported`
      )
    }
  }
  return parts
}

function sendTimeout(config: Config, settings: number): number | undefined {
  const written = config.attribute(settings, 'sendTimeout')
  if (written === undefined) return undefined
  const milliseconds = written === 'Infinite' ? Infinity : parseDuration(written)
  return milliseconds > 0
    ? Math.min(Math.ceil(milliseconds), 2 ** 31 - 1)
    : config.report(settings, `sendTimeout="${written}" is not a positive time such as 00:01:00`)
}

/** A binding without a name is the default of its kind. */
const settingsOf = (config: Config, endpoint: number): number[] =>
  config
    .section('bindings', config.attribute(endpoint, 'binding') ?? '', 'binding')
    .filter(element => config.attribute(element, 'name') === config.attribute(endpoint, 'bindingConfiguration'))

/** It is read from any binding, as a limit still holds for an endpoint that has moved to HTTP. */
export function maxReceivedMessageSize(config: Config, endpoint: number): number {
  const [settings = NONE] = settingsOf(config, endpoint)
  const sizes = [settings, ...config.index.children(settings)].map(element =>
    Number(config.attribute(element, 'maxReceivedMessageSize'))
  )
  return Math.floor(sizes.find(size => size > 0) ?? 0)
}

/** Reads the binding of a client or service endpoint. `label` names that endpoint. */
export function readBinding(config: Config, endpoint: number, label: string): Binding | undefined {
  const kind = config.required(endpoint, 'binding')
  if (kind === undefined) return undefined
  if (kind !== 'customBinding' && !STANDARD.has(kind)) {
    return config.report(
      endpoint,
      `${label} uses ${kind}${kind.startsWith('netTcp') ? ' (net.tcp)' : ''}, which is not supported`
    )
  }
  const name = config.attribute(endpoint, 'bindingConfiguration')
  const [settings = NONE, duplicate] = settingsOf(config, endpoint)
  if (duplicate !== undefined) config.report(duplicate, `duplicate ${kind} "${name ?? ''}"`)
  if (name !== undefined && settings === NONE) return config.report(endpoint, `the ${kind} "${name}" is not defined`)

  const { version, charset, transport, credentials } =
    kind === 'customBinding'
      ? customParts(config, settings, label)
      : standardParts(config, kind, settings, endpoint, label)
  const options: Binding['options'] = {
    ...(MESSAGE_VERSIONS.get(version) ?? config.report(settings, `the messageVersion "${version}" is unknown`))
  }
  const timeout = sendTimeout(config, settings)
  if (timeout !== undefined) options.timeout = timeout
  if (charset !== undefined && charset.toLowerCase() !== 'utf-8') {
    options.charset =
      charset.toLowerCase() === 'unicodefffe'
        ? 'utf-16be'
        : isKnownCharset(charset)
          ? charset
          : config.report(settings, `the encoding "${charset}" is unknown`)
  }
  if (isOn(config.attribute(transport, 'allowCookies'))) options.cookies = 'jar'
  if (config.attribute(transport, 'keepAliveEnabled')?.toLowerCase() === 'false') options.keepAlive = false
  const proxy = config.attribute(transport, 'proxyAddress')
  if (proxy !== undefined) {
    options.proxy = /^https?:\/\//i.test(proxy)
      ? proxy
      : config.report(transport, `${label} has a proxyAddress that is not an http URL`)
  }
  return { options, credentials }
}
