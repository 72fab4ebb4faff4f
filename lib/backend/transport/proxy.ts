// Chooses the outbound proxy for a backend.
import { BlockList, isIP } from 'node:net'
import { unescape } from 'node:querystring'
import { check, checkValue } from '../../platform/options/check.js'

export interface Proxy {
  url: URL
  /** What every request to the proxy carries. */
  headers: Record<string, string>
}

export type ChooseProxy = (backend: URL) => Proxy | undefined

export const proxyUrl = check(
  'an http or https URL',
  value =>
    (typeof value === 'string' || value instanceof URL) && /^https?:$/.test(URL.parse(String(value))?.protocol ?? '')
)

/** Without the brackets of an IPv6 address. */
export const hostOf = (url: URL): string => url.hostname.replace(/^\[|\]$/g, '')
export const portOf = (url: URL): number => Number(url.port || (url.protocol === 'https:' ? 443 : 80))

function toProxy(address: string | URL): Proxy {
  const { origin, username, password } = new URL(address)
  const credentials = Buffer.from(`${unescape(username)}:${unescape(password)}`).toString('base64')
  return {
    url: new URL(origin),
    headers: username === '' && password === '' ? {} : { 'Proxy-Authorization': `Basic ${credentials}` }
  }
}

const variable = (name: string): string => (process.env[name.toLowerCase()] || process.env[name] || '').trim()

function proxyIn(name: string): Proxy | undefined {
  const written = variable(name)
  if (written === '') return undefined
  const address = written.includes('://') ? written : `http://${written}`
  checkValue(`The environment variable ${name}`, address, proxyUrl)
  return toProxy(address)
}

function isInSubnet(host: string, network: string, bits: number): boolean {
  const version = isIP(host)
  if (version === 0 || version !== isIP(network) || !(bits <= (version === 4 ? 32 : 128))) return false
  const family = version === 4 ? 'ipv4' : 'ipv6'
  const list = new BlockList()
  list.addSubnet(network, bits, family)
  return list.check(host, family)
}

/** An entry of NO_PROXY is `*`, a subnet, or a host with its subdomains and perhaps a port. */
function isExempt(backend: URL, entry: string): boolean {
  const host = hostOf(backend)
  const [, network, bits] = /^(.+)\/(\d+)$/.exec(entry) ?? []
  if (network !== undefined) return isInSubnet(host, network, Number(bits))
  const [, written = entry, port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? []
  const name = written.replace(/^\*?\.|^\[|\]$/g, '')
  const isHost = name === '*' || host === name || (isIP(host) === 0 && host.endsWith(`.${name}`))
  return isHost && (port === undefined || Number(port) === portOf(backend))
}

/** The environment is read once, so that a mistake in it shows at start-up. */
export function proxyChooser(option: string | URL | undefined): ChooseProxy {
  if (option !== 'env') {
    const proxy = option === undefined ? undefined : toProxy(option)
    return () => proxy
  }
  const [plain, secure] = [proxyIn('HTTP_PROXY'), proxyIn('HTTPS_PROXY')]
  const exempt = variable('NO_PROXY')
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean)
  return backend => {
    if (exempt.some(entry => isExempt(backend, entry))) return undefined
    return backend.protocol === 'https:' ? secure : plain
  }
}
