/**
 * The types of what an app hands to the kit and gets back. It declares any of `tenantConfig`, `instance` and
 * `inspectorState`; the others are `any`.
 *
 * @example
 * declare module 'fastify-soap-kit' {
 *   interface AppTypes { tenantConfig: { pool: Pool } }
 * }
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- apps merge their members into it
export interface AppTypes {}

type Key = 'tenantConfig' | 'instance' | 'inspectorState'

/** The type that the app has declared, or else `Otherwise`. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type Declared<Name extends Key, Otherwise = any> = AppTypes extends Record<Name, infer Type> ? Type : Otherwise

/** What a callback that makes a declared value may return. Anything, if the app has not declared it. */
export type Making<Name extends Key, Also = never> =
  AppTypes extends Record<Name, infer Type> ? Type | Also | PromiseLike<Type | Also> : unknown
