// .NET lets a section live in a file of its own.
import { existsSync } from 'node:fs'
import { dirname, resolve, sep } from 'node:path'
import { applySplices, detach, replaceElement, type Splice } from '../../../message/xml/edit.js'
import { loadDocument, parseDocument, type SourceDocument } from '../../../message/xml/source.js'
import { ROOT } from '../../../message/xml/layout.js'

const SECTIONS = ['routing', 'client', 'services', 'bindings', 'behaviors']

/** Puts each section's file in its place, all on one line, so that every line keeps its number. */
export function withConfigSources(document: SourceDocument, path: string): SourceDocument {
  const { index } = document
  const splices: Splice[] = []
  for (let element = ROOT; element < index.after(ROOT); element++) {
    const source = index.attribute(element, 'configSource')?.trim()
    if (!source || !SECTIONS.includes(index.localName(element))) continue
    const file = resolve(dirname(path), source.replaceAll('\\', '/'))
    // As in .NET, it must be in or below the folder. One that stays out is reported if it is needed.
    if (!file.startsWith(resolve(path, '..').replace(/[/\\]?$/, sep)) || !existsSync(file)) continue
    const section = loadDocument(file).index
    if (section.localName(ROOT) !== index.localName(element)) continue
    const splice = replaceElement(index, element, detach(section, ROOT).replace(/\r\n?|\n/g, ' '))
    const lineBreaks = index.bytes.toString('latin1', splice.start, splice.end).replace(/[^\r\n]/g, '')
    splices.push({ ...splice, text: splice.text + lineBreaks })
  }
  return splices.length === 0
    ? document
    : parseDocument(document.url, document.label, () => applySplices(index, splices, 0))
}
