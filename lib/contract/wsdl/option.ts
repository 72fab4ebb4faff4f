// The `wsdl` option, as every plugin and client takes it.
import { documentSource } from '../../message/option-rules.js'
import type { DocumentSource } from '../../message/xml/source.js'
import { check, checkValue, either, recordOf, required, variant, type Check } from '../../platform/options/check.js'

/** A folder whose files are matched by target namespace, or the file for each URL. */
export type Imports = string | URL | Record<string, DocumentSource> | Map<string, DocumentSource>

/** A path, a file URL or XML text. `{ file, imports }` also says where the documents are that it imports by URL. */
export type WsdlSource = DocumentSource | { file: DocumentSource; imports?: Imports }

const filesByUrl = recordOf(documentSource)
const importsRule = either(
  documentSource,
  { ...filesByUrl, accepts: value => filesByUrl.accepts(value) && !(value instanceof URL) },
  {
    ...check('a Map', value => value instanceof Map),
    run: (map: Map<string, unknown>, path) => checkValue(path, Object.fromEntries(map), filesByUrl)
  }
)

export const wsdlRule: Check = either(documentSource, {
  ...variant('file', { file: required(documentSource), imports: importsRule }),
  expected: '{ file, imports }'
})

export const expand = (source: WsdlSource): { file: DocumentSource; imports?: Imports } =>
  typeof source === 'string' || source instanceof URL ? { file: source } : source
