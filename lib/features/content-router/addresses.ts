// Translates between the addresses that callers use and those of backends.
import type { Below, Target } from '../../backend/target.js'
import type { Exchange } from '../../pipeline/exchange.js'

/** Parts a request's path into the router's own, which may have parameters, and the rest. */
function splitPath({ path, prefix }: Exchange, routerPath: string): [string, string] {
  const segments = (prefix + routerPath.replace(/\*$/, '')).split('/').filter(Boolean).length
  const own = (path.match(/\/+[^/]+/g) ?? []).slice(0, segments).join('')
  return [own, path.slice(own.length)]
}

export function below(exchange: Exchange, routerPath: string): Below {
  const [, path] = splitPath(exchange, routerPath)
  // The slash of a router at "/" is not below it.
  return {
    path: path === '/' && routerPath.endsWith('/') ? '' : path,
    query: exchange.url.slice(exchange.path.length + 1)
  }
}

/** A server names itself by its machine's name, or on its secure port, as readily as by the address that we call. */
function isBackend({ protocol, hostname, port }: URL, backend: URL): boolean {
  if (protocol !== 'http:' && protocol !== 'https:') return false
  return hostname === backend.hostname || !/[.:]/.test(hostname) || (port !== '' && port === backend.port)
}

/** The caller's form of an address in a backend's reply. One that is not the backend's is returned as it is. */
export function publicLocation(
  location: string,
  backend: Target,
  exchange: Exchange,
  { path, publicUrl }: { path: string; publicUrl?: string }
): string {
  const url = URL.parse(location, backend.url.href)
  if (url === null || !isBackend(url, backend.url)) return location
  const base = backend.base.pathname.replace(/\/$/, '')
  const isBelow = `${url.pathname}/`.toLowerCase().startsWith(`${base}/`.toLowerCase())
  const isRelative = !/^\s*(?:[a-z][\w+.-]*:|[/\\]{2})/i.test(location)
  if (isRelative && !isBelow) return location
  const given = publicUrl === undefined ? undefined : new URL(publicUrl)
  const [ownPath] = splitPath(exchange, path)
  const root = given === undefined ? ownPath : given.pathname.replace(/\/$/, () => ownPath)
  // The endpoint's own parameters may be a key.
  for (const name of backend.base.searchParams.keys()) url.searchParams.delete(name)
  const publicPath = isBelow ? root + url.pathname.slice(base.length) : url.pathname
  // A relative address stays so, since behind a proxy the request's origin may not be the caller's.
  const origin = isRelative ? '' : (given?.origin ?? exchange.origin)
  return origin + publicPath.replace(/^\/*/, '/') + url.search + url.hash
}
