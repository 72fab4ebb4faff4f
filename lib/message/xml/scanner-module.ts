// The scanner's hot half is written in assembly/, and runs as WebAssembly.
import { lazy } from '../../platform/lazy.js'
import type { Problem, Text } from './layout.js'
import { WITH_SIMD, WITHOUT_SIMD } from './scanner-binary.js'

/** What the module calls. assembly/host.ts describes each. */
export interface Host {
  fail(problem: Problem, position: number, nameId: number): never
  addName(start: number, end: number): number
  addNamespace(nameId: number, position: number, start: number, end: number, flags: Text): number
  isRepeated(element: number, namespaceId: number, nameId: number): boolean
  checkReference(position: number): void
  skipSpecial(position: number): number
  randomBits(): number
}

/** What assembly/index.ts exports. Addresses are unsigned, but arrive as signed numbers. */
export interface ScannerInstance {
  memory: { buffer: ArrayBuffer }
  prepare(length: number): number
  scanRoot(position: number, maxDepth: number, maxAttributes: number, maxNamespaces: number): number
  elementsStart(): number
  elementRows(): number
  attributesStart(): number
  attributeRows(): number
}

// Node's types leave it out.
declare const WebAssembly: {
  validate(binary: Buffer): boolean
  Module: new (binary: Buffer) => object
  Instance: new (module: object, imports: { host: Host }) => { exports: ScannerInstance }
}

const compiled = lazy(() => {
  if (typeof WebAssembly === 'undefined') {
    throw new Error('fastify-soap-kit reads XML with WebAssembly, which is off in this process (as under --jitless)')
  }
  const withSimd = Buffer.from(WITH_SIMD, 'base64')
  return new WebAssembly.Module(WebAssembly.validate(withSimd) ? withSimd : Buffer.from(WITHOUT_SIMD, 'base64'))
})

export function instantiate(host: Host): ScannerInstance {
  const module = compiled()
  return new WebAssembly.Instance(module, { host }).exports
}
