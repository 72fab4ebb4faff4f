// The XML declaration, which must name the charset that a document has now and not the one that it came in.
import type { XmlIndex } from './xml-index.js'

export const DECLARATION = '<?xml version="1.0" encoding="utf-8"?>'

/** Parts markup into its declaration, or '', and the rest. White space around the declaration is dropped. */
export function splitDeclaration(markup: string): [declaration: string, rest: string] {
  const [start, declaration = ''] = /^\s*(?:(<\?xml\s[^>]*\?>)\s*)?/.exec(markup)!
  return [declaration, markup.slice(start.length)]
}

export const declarationOf = ({ bytes, prologStart }: XmlIndex): string =>
  prologStart === 0 ? '' : bytes.toString('latin1', 0, prologStart).trim()

function pseudoAttribute(declaration: string, name: string): string | undefined {
  return new RegExp(`\\s${name}\\s*=\\s*["']([\\w.-]+)["']`).exec(declaration)?.[1]
}

/** A declaration like the given one, which may be '', that names this charset. */
export function declaring(declaration: string, charset: string): string {
  const standalone = pseudoAttribute(declaration, 'standalone')
  const version = pseudoAttribute(declaration, 'version') ?? '1.0'
  return `<?xml version="${version}" encoding="${charset}"${standalone === undefined ? '' : ` standalone="${standalone}"`}?>`
}

/** The declaration for the same document in UTF-8: as it was written if that is true, and '' if there was none. */
export function inUtf8(declaration: string): string {
  if (declaration === '') return ''
  const isTrue =
    /^<\?xml\s+version=/.test(declaration) && /^utf-8$/i.test(pseudoAttribute(declaration, 'encoding') ?? 'utf-8')
  return isTrue ? declaration : declaring(declaration, 'utf-8')
}
