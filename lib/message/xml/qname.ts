export interface QName {
  namespace: string
  localName: string
}

export const XML_NAMESPACE = 'http://www.w3.org/XML/1998/namespace'
export const XMLNS_NAMESPACE = 'http://www.w3.org/2000/xmlns/'

// XML 1.0 (fifth edition) productions 4 and 4a, less the colon.
const NAME_START =
  'A-Z_a-z\\xC0-\\xD6\\xD8-\\xF6\\xF8-\\u02FF\\u0370-\\u037D\\u037F-\\u1FFF\\u200C-\\u200D\\u2070-\\u218F' +
  '\\u2C00-\\u2FEF\\u3001-\\uD7FF\\uF900-\\uFDCF\\uFDF0-\\uFFFD\\u{10000}-\\u{EFFFF}'
export const NC_NAME = `[${NAME_START}][\\u0300-\\u036F${NAME_START}.0-9\\xB7\\u203F\\u2040-]*`

const WHOLE_NC_NAME = new RegExp(`^${NC_NAME}$`, 'u')
const BRACED_NAME = new RegExp(`^(?:\\{[^{}]*\\})?${NC_NAME}$`, 'u')

/** The engine's one copy of a string, as property names are. Two of those compare by pointer. */
export function interned(text: string): string {
  return Object.keys({ [text]: true })[0]
}

export function isNcName(text: string): boolean {
  return WHOLE_NC_NAME.test(text)
}

/** Whether a value is written `{namespace}local`, `{*}local` or `local`. */
export function isName(value: unknown): value is string {
  return typeof value === 'string' && BRACED_NAME.test(value)
}

export function parseName(name: string): QName {
  if (!name.startsWith('{')) return { namespace: '', localName: name }
  const close = name.lastIndexOf('}')
  return { namespace: name.slice(1, close), localName: name.slice(close + 1) }
}

export function formatName({ namespace, localName }: QName): string {
  return namespace === '' ? localName : `{${namespace}}${localName}`
}

/** A pattern's namespace may be `*`. */
export function nameMatches(pattern: QName, name: QName | null): boolean {
  return (
    name !== null &&
    pattern.localName === name.localName &&
    (pattern.namespace === '*' || pattern.namespace === name.namespace)
  )
}
