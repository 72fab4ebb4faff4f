// Adds a caller's path and query to an endpoint's URL.
import { unescape } from 'node:querystring'
import { refusal } from '../message/faults/refusals.js'

/** What a caller asked for below a router's own path, as it was written. */
export interface Below {
  /** Empty, or starting with a slash. */
  path: string
  /** Without the question mark. */
  query: string
}

export interface Target {
  /** The endpoint's URL. */
  base: URL
  /** Where the call goes. */
  url: URL
}

/** Servers decode a path once or more, take `\` for `/`, and ignore what follows a `;` or a trailing space. */
function mayClimb(path: string): boolean {
  try {
    let decoded = decodeURIComponent(path)
    for (let i = 0; i < 3; i++) decoded = unescape(decoded)
    return /(?:^|[/\\])\.\.[.\s]*(?:$|[/\\;?#])|\p{Cc}|\uFFFD|%(?:2[5ef]|5c|u[\da-f]{4})/iu.test(
      decoded.normalize('NFKC')
    )
  } catch {
    return true
  }
}

/** As loosely as any server reads it: PHP takes `a.b[]` for `a_b`, and IIS ignores case. */
const nameOf = (parameter: string): string =>
  unescape(parameter.split('=', 1)[0].replaceAll('+', ' '))
    .replace(/\[.*\]$/, '')
    .trim()
    .replace(/[ .[]/g, '_')
    .toLowerCase()

/** The URL's own parameters may be a key or a tenant, so a caller's of the same names are left out. */
function joinQueries(own: string, given: string): string {
  if (own === '') return given
  const taken = new Set(own.split('&').map(nameOf))
  const isFree = (parameter: string): boolean => parameter.split(';').every(part => !taken.has(nameOf(part)))
  return [own, ...given.split('&').filter(parameter => parameter !== '' && isFree(parameter))].join('&')
}

export function targetOf(
  base: URL,
  below: Below | undefined,
  { forwardPath, forwardQuery }: { forwardPath?: boolean; forwardQuery?: boolean }
): Target {
  if (below === undefined) return { base, url: base }
  const url = new URL(base)
  if (forwardPath === true && below.path !== '') {
    if (mayClimb(below.path)) throw refusal('NotFound', "The request's path cannot be passed on")
    url.pathname = base.pathname.replace(/\/$/, '') + below.path
  }
  if (forwardQuery === true && below.query !== '') url.search = `?${joinQueries(base.search.slice(1), below.query)}`
  return { base, url }
}
