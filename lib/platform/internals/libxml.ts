// libxml2-wasm is an ES module with a top-level await. Only import() can load one, and no CommonJS bundle can hold one.
import { pathToFileURL } from 'node:url'
import { constants, runInThisContext } from 'node:vm'
import type * as Libxml from 'libxml2-wasm'
import { messageOf } from '../errors/describe.js'

/** The name is a parameter so that bundlers do not follow it. */
async function importUnbundled(name: string): Promise<unknown> {
  try {
    return await import(name)
  } catch (error) {
    if (!String((error as { code?: unknown }).code).startsWith('ERR_VM_DYNAMIC_IMPORT_CALLBACK_MISSING')) throw error
    // Jest runs modules in a context that has no import(), so this borrows Node's own.
    const nodeImport = runInThisContext('url => import(url)', {
      importModuleDynamically: constants.USE_MAIN_CONTEXT_DEFAULT_LOADER
    }) as (url: string) => Promise<unknown>
    return nodeImport(pathToFileURL(require.resolve(name)).href)
  }
}

export async function importLibxml(): Promise<typeof Libxml> {
  try {
    return (await importUnbundled('libxml2-wasm')) as typeof Libxml
  } catch (cause) {
    throw new Error(
      'schemaValidation needs the package libxml2-wasm, which cannot be bundled. ' +
        `Install it in a node_modules folder beside the bundle. (${messageOf(cause)})`,
      { cause }
    )
  }
}
