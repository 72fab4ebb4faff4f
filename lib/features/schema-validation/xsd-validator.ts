import type * as Libxml from 'libxml2-wasm'
import { messageOf } from '../../platform/errors/describe.js'
import { importLibxml } from '../../platform/internals/libxml.js'
import { lazy } from '../../platform/lazy.js'
import { BUNDLE_SCHEME, MAIN_FILE } from './bundle.js'

/** The files of the schema being compiled. Compiling never yields. */
let compiling = new Map<string, string>()

const libxml = lazy(async () => {
  const library = await importLibxml()
  library.xmlRegisterInputProvider({
    match: name => name.startsWith(BUNDLE_SCHEME),
    open: name => (compiling.has(name) ? library.openBuffer(Buffer.from(compiling.get(name)!)) : undefined),
    read: library.readBuffer,
    close(handle) {
      library.closeBuffer(handle)
      return true
    }
  })
  return library
})

export interface XsdValidator {
  /** What is wrong with a document, or `undefined`. */
  validate: (xml: string) => string | undefined
  dispose: () => void
}

function firstProblem(error: unknown): string {
  const details = (error as Partial<Libxml.XmlLibError>).details ?? []
  return (details.find(detail => detail.level > 1)?.message ?? messageOf(error)).trim()
}

export async function compileSchema(files: Map<string, string>): Promise<XsdValidator> {
  const { ParseOption, XmlDocument, XmlLibError, XsdValidator } = await libxml()
  // The scanner has already refused DTDs and enforced the limits.
  const option = ParseOption.XML_PARSE_NONET | ParseOption.XML_PARSE_HUGE
  const main = XmlDocument.fromString(files.get(MAIN_FILE)!, { url: MAIN_FILE, option })
  let validator: Libxml.XsdValidator
  compiling = files
  try {
    validator = XsdValidator.fromDoc(main)
  } catch (cause) {
    main.dispose()
    throw new Error(`schemaValidation: the schemas are not valid: ${firstProblem(cause)}`, { cause })
  } finally {
    compiling = new Map()
  }

  return {
    validate(xml) {
      let document: Libxml.XmlDocument | undefined
      try {
        validator.validate((document = XmlDocument.fromString(xml, { option })))
        return undefined
      } catch (error) {
        if (error instanceof XmlLibError) return firstProblem(error)
        throw error
      } finally {
        document?.dispose()
      }
    },
    dispose() {
      validator.dispose()
      main.dispose()
    }
  }
}
