// Masks secrets in markup. It reads text and not a parsed message, because broken messages hold passwords too.
import { inherits, secrecyOf, type Secrecy } from './secret-names.js'

export const MASK = '***'

export interface Names {
  isSecret: (name: string) => boolean
  /** The app has asked for this name to be masked, whatever it holds. */
  isListed: (name: string) => boolean
  /** The app has asked for this name to be shown. */
  isShown: (name: string) => boolean
}

// XML is often nested in XML as escaped text.
const TAG = /(<|&lt;)(\/?)([^\s<>/&"'=]+)/g
const TOKEN = new RegExp(String.raw`<!\[CDATA\[[^]*?(?:\]\]>|$)|<!--[^]*?(?:-->|$)|${TAG.source}`, 'g')
const REST_OF_TAG = /(?:"[^"<]*"|'[^'<]*'|(?!&gt;)[^<>"'])*(?:>|&gt;)/y
const LONGEST_TAG = 2000
const ATTRIBUTE = /(?<=\s)([^\s=]+)\s*=\s*(?:"[^"]*"|'[^']*'|&quot;[^]*?&quot;|[^\s<>]*)/g
const WELL_FORMED_REST = /^(?:\s+[^\s="'&]+\s*=\s*(?:"[^"]*"|'[^']*'|&quot;(?:(?!&quot;)[^])*&quot;))*\s*\/?(?:>|&gt;)$/
const KEY_THEN_VALUE = /(>([^<>]{1,100})<\/(?:[\w.-]+:)?(?:key|name)>\s*<(?:[\w.-]+:)?value[^<>]*>)[^<]*/gi
const LABEL_OF_VALUE = /[^<>]{1,100}<\/(?:[\w.-]+:)?key(?=>\s*<(?:[\w.-]+:)?value[\s>/])/iy
const ASSIGNMENT = /(?<![\w:.-])([\w:.-]+)(?:\s*=\s*|"\s*:\s*)/g
const ASSIGNED_VALUE = /"[^"]*"?|'[^']*'?|&quot;[^]*?(?:&quot;|$)|[^\s<>"]*/y
const BESIDE_VALUE = /(?<=\svalue\s*=\s*"[^"<]{0,200}"\s+key\s*=\s*)|"[^"<]{0,100}"\s+value\s*=/iy

function matchAt(pattern: RegExp, text: string, position: number): RegExpExecArray | null {
  pattern.lastIndex = position
  return pattern.exec(text)
}

const restOfTag = (text: string, position: number): string =>
  matchAt(REST_OF_TAG, text.slice(position, position + LONGEST_TAG), 0)?.[0] ?? ''
const isEmptyTag = (rest: string): boolean => /\/(?:>|&gt;)$/.test(rest)
/** As in <Parameter name="password">. */
const labelOf = (tag: string): string | undefined => /\s(?:name|key)\s*=\s*["']([^"']*)/i.exec(tag)?.[1]
/** As in <key>colour</key><value>red</value>. Returns where the name in its end tag stops. */
const endOfLabel = (text: string, name: string, start: number): number | undefined =>
  /(?:^|:)key$/i.test(name) && matchAt(LABEL_OF_VALUE, text, start) ? LABEL_OF_VALUE.lastIndex : undefined

/** Where an element's end tag starts. If it has none, everything that follows may be its content. */
function endOfElement(text: string, start: number, opener: string, name: string): number {
  let depth = 1
  for (let match = matchAt(TOKEN, text, start); match !== null; match = TOKEN.exec(text)) {
    if (match[1] !== opener || match[3] !== name) continue
    if (match[2] !== '') depth--
    else if (!isEmptyTag(restOfTag(text, TOKEN.lastIndex))) depth++
    if (depth === 0) return match.index
  }
  return text.length
}

/** An element that is open. `secrecy` is what its children inherit, or `all`. */
interface Open {
  name: string
  secrecy: Secrecy | 'all'
  hidesText: boolean
}

export class MarkupMasker {
  constructor(private readonly names: Names) {}

  mask(text: string): string {
    // UTF-16 that was read as something else has a NUL between its letters.
    return this.#assignments(this.#elements(this.#pairs(text.replaceAll('\0', ''))))
  }

  /** Maps and parameter lists put the name in one place and the value in the next. */
  #pairs(text: string): string {
    return text
      .replace(KEY_THEN_VALUE, (pair, head: string, key: string) => (this.names.isSecret(key) ? head + MASK : pair))
      .replace(/<([^\s<>]*)[^<>]*/g, (tag, name: string) =>
        tag.includes('=') && this.#secretName(name, tag) !== undefined
          ? tag.replace(/(\s(?:value|content)\s*=\s*)(?:"[^"]*"?|'[^']*'?|[^\s"']+)/gi, `$1"${MASK}"`)
          : tag
      )
  }

  /** The name or label that makes an element secret, if one does. */
  #secretName(name: string, tag: string): string | undefined {
    const label = labelOf(tag)
    if (label !== undefined && this.names.isListed(label)) return label
    return this.names.isSecret(name) ? name : label !== undefined && this.names.isSecret(label) ? label : undefined
  }

  #open(name: string, rest: string, inherited: Secrecy | 'all'): Open {
    const secret = this.#secretName(name, rest)
    if (inherited === 'all' || (secret !== undefined && this.names.isListed(secret))) {
      return { name, secrecy: 'all', hidesText: true }
    }
    if (secret !== undefined) {
      return { name, secrecy: inherited === 'parts' ? inherited : secrecyOf(secret), hidesText: true }
    }
    const hidesText = inherits(inherited, name) && !this.names.isShown(name)
    return { name, secrecy: hidesText ? 'parts' : inherited, hidesText }
  }

  #elements(text: string): string {
    let output = ''
    let copied = 0
    // HTML's <input> and <meta> have no end tag, and the page after them is not their content.
    const isHtml = /<(?:!doctype html|html|form|head)[\s>]/i.test(text) && !/<\/(?:input|meta)/i.test(text)
    for (let next = 0, match; (match = matchAt(TAG, text, next)) !== null;) {
      const [, opener, slash, name] = match
      next = TAG.lastIndex
      const rest = restOfTag(text, next)
      if (this.#secretName(name, rest) === undefined) continue

      let [start, end] = [next + rest.length, match.index]
      let masked = MASK
      if (slash !== '') {
        // An end tag that nothing opened still says what the text before it was.
        start = copied + text.slice(copied, end).lastIndexOf('>') + 1
      } else if (isHtml && /^(?:input|meta)$/i.test(name)) {
        end = start + matchAt(/[^<]*/y, text, start)![0].trimEnd().length
      } else if (!isEmptyTag(rest)) {
        const element = this.#open(name, rest, 'about')
        const labelEnd = element.secrecy === 'all' ? undefined : endOfLabel(text, name, start)
        if (labelEnd !== undefined) {
          next = labelEnd
          continue
        }
        end = endOfElement(text, start, opener, name)
        if (element.secrecy !== 'all') masked = this.#children(text.slice(start, end), opener, element) ?? MASK
      }
      if (end <= start) continue
      output += text.slice(copied, start) + masked
      copied = end
      next = slash === '' && !text.startsWith(`${opener}/`, end) ? end : end + opener.length
    }
    return output + text.slice(copied)
  }

  /**
   * Masks the values in an element that holds other elements. Returns `undefined` for anything else, broken markup
   * included, as that may be a secret with a "<" in it.
   */
  #children(content: string, opener: string, container: Open): string | undefined {
    const open = [container]
    let output = ''
    let text = ''
    let position = 0
    const flush = (): void => {
      output += text.trim() === '' ? text : open.at(-1)!.hidesText ? MASK : this.#elements(text)
      text = ''
    }

    for (let next = 0, match; (match = matchAt(TOKEN, content, next)) !== null;) {
      const [token, tokenOpener, slash, name] = match
      next = match.index + token.length
      if (token.startsWith('<![CDATA[') && !token.endsWith(']]>')) return undefined
      if (token.startsWith('<!--')) {
        text += content.slice(position, match.index)
        position = next
      }
      if (tokenOpener !== opener) continue

      text += content.slice(position, match.index)
      const rest = restOfTag(content, next)
      const isBesideChild = text.trim() !== '' && (slash === '' || open.length === 1)
      if (isBesideChild || !WELL_FORMED_REST.test(rest)) return undefined
      flush()
      position = next += rest.length
      if (slash !== '') {
        if (open.length === 1 || open.pop()!.name !== name) return undefined
        output += token + this.#attributes(rest, 'all')
        continue
      }
      const element = this.#open(name, rest, open.at(-1)!.secrecy)
      output += token + this.#attributes(rest, element.secrecy)
      if (!isEmptyTag(rest)) open.push(element)
    }
    text += content.slice(position)
    // Elements are still open where a message was cut short, but also in `<Password>ab<cd>ef`.
    if (output === '' || (open.length === 1 && text.trim() !== '')) return undefined
    if (open.length > 1 && container.secrecy !== 'about') return undefined
    flush()
    return output
  }

  #attributes(rest: string, secrecy: Open['secrecy']): string {
    return rest.replace(ATTRIBUTE, (attribute, name: string) =>
      !name.startsWith('xmlns') && (secrecy === 'all' || (inherits(secrecy, name) && !this.names.isShown(name)))
        ? `${name}="${MASK}"`
        : attribute
    )
  }

  #assignments(text: string): string {
    let output = ''
    let copied = 0
    for (let next = 0, match; (match = matchAt(ASSIGNMENT, text, next)) !== null;) {
      const name = match[1]
      next = ASSIGNMENT.lastIndex
      if (name.startsWith('xmlns') || !this.names.isSecret(name)) continue
      // As in <add key="colour" value="red"/>.
      if (/^key$/i.test(name) && !this.names.isListed(name) && matchAt(BESIDE_VALUE, text, next)) continue
      const quote = /^(?:["']|&quot;)?/.exec(matchAt(ASSIGNED_VALUE, text, next)![0])![0]
      output += text.slice(copied, next) + quote + MASK + quote
      copied = next = ASSIGNED_VALUE.lastIndex
    }
    return output + text.slice(copied)
  }
}
