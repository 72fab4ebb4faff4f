/* eslint-disable @typescript-eslint/no-require-imports -- only require() loads on demand and at once */

/** Each name is spelled out in a `require()` of its own, which is how a bundler finds the library. */
const LIBRARIES = {
  // An optional peer. Bundlers let a `require()` inside `try` stay unresolved.
  '@opentelemetry/api': (): unknown => {
    try {
      return require('@opentelemetry/api')
    } catch (cause) {
      throw new Error('soapTelemetry needs the package @opentelemetry/api: npm install @opentelemetry/api', { cause })
    }
  },
  '@xmldom/xmldom': (): unknown => require('@xmldom/xmldom'),
  ajv: (): unknown => require('ajv'),
  'iconv-lite': (): unknown => require('iconv-lite'),
  'tough-cookie': (): unknown => require('tough-cookie'),
  undici: (): unknown => require('undici'),
  xpath: (): unknown => require('xpath')
}

/** Defers work, such as loading a heavy dependency, until its result is first needed. */
export function lazy<T>(create: () => T): () => T {
  let value: T | undefined
  return () => (value ??= create())
}

export function lazyModule<T>(name: keyof typeof LIBRARIES): () => T {
  return lazy(LIBRARIES[name] as () => T)
}

/** Stands in for a function that a module exports, and loads the module when it is first called. */
export function deferred<Exported>(name: string, load: () => unknown): Exported {
  const real = lazy(() => (load() as Record<string, (...args: unknown[]) => unknown>)[name])
  return Object.defineProperty((...args: unknown[]) => real()(...args), 'name', { value: name }) as Exported
}
