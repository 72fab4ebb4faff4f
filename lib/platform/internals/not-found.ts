// Whether an app answers for itself where it has no route. Neither framework says so publicly.
import { childScopes } from './frameworks.js'

/** Of a Fastify app: whether this scope, or one below it, has set a 404 handler for a prefix that the path has. */
export function hasNotFoundHandler<Scope extends { server: unknown; version: string; prefix: string }>(
  scope: Scope,
  path: string
): boolean {
  const flag = Object.getOwnPropertySymbols(scope).find(
    ({ description }) => description === 'fastify.canSetNotFoundHandler'
  )
  const isSet = flag !== undefined && (scope as unknown as Record<symbol, boolean>)[flag] === false
  return (
    (isSet && `${path}/`.startsWith(scope.prefix.replace(/\/?$/, '/'))) ||
    childScopes(scope).some(child => hasNotFoundHandler(child, path))
  )
}

/** Express takes `req.next` away as a request leaves the outermost router, for its final handler. */
export const isLeftUnanswered = (request: { next?: unknown }): boolean => request.next === undefined
