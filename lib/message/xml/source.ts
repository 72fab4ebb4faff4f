import { readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { messageOf } from '../../platform/errors/describe.js'
import { toUtf8 } from './charset.js'
import { withoutDoctype } from './doctype.js'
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
    return { url, label, index: scan(withoutDoctype(read()), TRUSTED_LIMITS, true) }
  } catch (cause) {
    throw new Error(`Cannot read ${label}: ${messageOf(cause)}`, { cause })
  }
}

// JavaScript's \s covers the byte order mark that a file read as text keeps.
export const isXmlText = (source: DocumentSource): boolean => typeof source === 'string' && /^\s*</.test(source)

/** The absolute path that a path or a file URL names. */
export function pathOf(source: DocumentSource): string {
  if (/^https?:/i.test(String(source))) {
    throw new TypeError(
      `Cannot read ${String(source)}: expected a path, a file URL or XML text; save the document to a file`
    )
  }
  return resolve(source instanceof URL || source.startsWith('file:') ? fileURLToPath(source) : source)
}

export function loadDocument(
  source: DocumentSource | Buffer,
  read: (path: string) => Buffer = readFileSync
): SourceDocument {
  const here = pathToFileURL(resolve('inline.xml'))
  if (Buffer.isBuffer(source)) return parseDocument(here, 'the XML text', () => toUtf8(source))
  if (isXmlText(source)) return parseDocument(here, 'the XML text', () => Buffer.from(String(source).trimStart()))
  const path = pathOf(source)
  return parseDocument(pathToFileURL(path), path, () => toUtf8(read(path)))
}
