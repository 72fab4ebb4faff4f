// Changes to a scanned document, as splices, so that every byte not named stays as it was.
import { escape, escapeContent } from './markup.js'
import { scan } from './scanner.js'
import { skipSpace } from './syntax.js'
import { Attribute, Element, ROOT } from './layout.js'
import type { XmlIndex } from './xml-index.js'

export interface Splice {
  start: number
  end: number
  text: string
}

/** Returns the bytes from `start` to `end` with the splices made. By default that is all but the XML declaration. */
export function applySplices(
  index: XmlIndex,
  splices: Splice[],
  start = skipSpace(index.bytes, index.prologStart),
  end = index.bytes.length
): Buffer {
  const pieces: Buffer[] = []
  let position = start
  for (const splice of splices.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
    // A splice inside a part that is already replaced has nothing left to change.
    if (splice.start < position) continue
    pieces.push(index.bytes.subarray(position, splice.start), Buffer.from(splice.text))
    position = splice.end
  }
  pieces.push(index.bytes.subarray(position, end))
  return Buffer.concat(pieces)
}

const insertAt = (position: number, text: string): Splice => ({ start: position, end: position, text })

export function replaceElement(index: XmlIndex, element: number, markup: string): Splice {
  return { start: index.cell(element, Element.Start), end: index.end(element), text: markup }
}

export function insertBefore(index: XmlIndex, element: number, markup: string): Splice {
  return insertAt(index.cell(element, Element.Start), markup)
}

export function replaceContent(index: XmlIndex, element: number, markup: string): Splice {
  const content = index.cell(element, Element.Content)
  if (index.isEmptyTag(element)) {
    return { start: content - 2, end: content, text: `>${markup}</${index.name(element).written}>` }
  }
  return { start: content, end: index.cell(element, Element.Close), text: markup }
}

export function replaceText(index: XmlIndex, element: number, text: string): Splice {
  return replaceContent(index, element, escapeContent(text))
}

export function appendContent(index: XmlIndex, element: number, markup: string): Splice {
  return index.isEmptyTag(element)
    ? replaceContent(index, element, markup)
    : insertAt(index.cell(element, Element.Close), markup)
}

export function addAttribute(index: XmlIndex, element: number, written: string, value: string): Splice {
  return insertAt(index.cell(element, Element.Start) + 1 + index.name(element).length, ` ${written}="${escape(value)}"`)
}

export function removeAttribute(index: XmlIndex, attribute: number): Splice {
  return {
    start: index.attributeCell(attribute, Attribute.Start),
    end: index.attributeCell(attribute, Attribute.ValueEnd) + 1,
    text: ''
  }
}

export function setAttribute(
  index: XmlIndex,
  attribute: number,
  value: string,
  written = index.attributeName(attribute).written
): Splice {
  return { ...removeAttribute(index, attribute), text: `${written}="${escape(value)}"` }
}

/** An element's markup with the declarations it inherits, so that it means the same anywhere. */
export function detach(index: XmlIndex, element: number, splices: Splice[] = []): string {
  const inherited = index.scope(index.parent(element))
  for (const attribute of index.attributesOf(element)) {
    const prefix = index.attributeName(attribute).declares?.text
    if (prefix !== undefined) inherited.delete(prefix)
  }
  const markup = (all: Splice[]): string =>
    applySplices(index, all, index.cell(element, Element.Start), index.end(element)).toString()
  // Prefixes also occur in values, as in xsi:type, so any that the text mentions is kept.
  const mentioned = new Set(markup(splices).match(/(?<![^\s<>/"'=([,|@])[^\s<>/"'=([,|@:]+(?=:)/g))
  const declarations = [...inherited]
    .filter(([prefix]) => prefix === '' || mentioned.has(prefix))
    .map(([prefix, uri]) => addAttribute(index, element, prefix === '' ? 'xmlns' : `xmlns:${prefix}`, uri))
  return markup([...declarations, ...splices])
}

/** Prepares markup for a parent that has a default namespace, which its unprefixed names must not fall into. */
export function keepUnqualified(index: XmlIndex, parent: number, markup: string): string {
  const scope = index.scope(parent)
  if (!scope.get('')) return markup
  const declarations = [...scope]
    .filter(([prefix]) => prefix !== '')
    .map(([prefix, uri]) => ` xmlns:${prefix}="${escape(uri)}"`)
    .join('')
  const fragment = scan(Buffer.from(`<x${declarations}>${markup}</x>`))
  const splices = fragment
    .children(ROOT)
    .filter(element => fragment.attributesOf(element).every(row => fragment.attributeName(row).written !== 'xmlns'))
    .map(element => addAttribute(fragment, element, 'xmlns', ''))
  return applySplices(
    fragment,
    splices,
    fragment.cell(ROOT, Element.Content),
    fragment.cell(ROOT, Element.Close)
  ).toString()
}
