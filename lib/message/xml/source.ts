import { readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { messageOf } from '../../platform/errors/describe.js'
import { toUtf8 } from './charset.js'
import { TRUSTED_LIMITS } from './limits.js'
import { scan } from './scanner.js'
import type { XmlIndex } from './xml-index.js'

/** A path, a file URL or XML text. */
export type DocumentSource = string | URL

export interface SourceDocument {
  /** What relative locations in the document are resolved against. */
  url: URL
  /** How errors name the document. */
  label: string
  index: XmlIndex
}

export function parseDocument(url: URL, label: string, read: () => Buffer): SourceDocument {
  try {
    return { url, label, index: scan(read(), TRUSTED_LIMITS, true) }
  } catch (cause) {
    throw new Error(`Cannot read ${label}: ${messageOf(cause)}`, { cause })
  }
}

export function loadDocument(source: DocumentSource | Buffer): SourceDocument {
  const here = pathToFileURL(resolve('inline.xml'))
  if (Buffer.isBuffer(source)) return parseDocument(here, 'the XML text', () => toUtf8(source))
  // JavaScript's \s covers the byte order mark that a file read as text keeps.
  if (typeof source === 'string' && /^\s*</.test(source)) {
    return parseDocument(here, 'the XML text', () => Buffer.from(source.trimStart()))
  }
  if (/^https?:/i.test(String(source))) {
    throw new TypeError(
      `Cannot read ${String(source)}: expected a path, a file URL or XML text; save the document to a file`
    )
  }
  const url = source instanceof URL || source.startsWith('file:') ? new URL(source) : pathToFileURL(source)
  return parseDocument(url, fileURLToPath(url), () => toUtf8(readFileSync(url)))
}
