// `$order` lists an object's children as they stand in XML, which its keys alone cannot.
import { isRecord } from '../../platform/options/check.js'
import { isNcName, parseName } from '../xml/qname.js'

/**
 * A child element by its key or as `{namespace}local`, or a piece of mixed text. `value` is the full form of a child
 * that is no object, and so cannot itself carry a `$type`, `$attributes` or `$namespaces`.
 */
export type OrderEntry = string | { text: string } | { name: string; value: Record<string, unknown> }

export interface Child {
  /** The key that holds it, which is `$value` for text. */
  key: string
  value: unknown
  /** Its index, if the key holds an array. */
  position: number | undefined
  /** The namespace that `$order` gives it. */
  namespace: string | undefined
  isOrdered: boolean
}

/** Whether a key says something about an element, and not what is inside it. */
export const isAboutElement = (key: string): boolean =>
  key[0] === '$' && (key === '$attributes' || key === '$type' || key === '$order' || key === '$namespaces')

const isText = (entry: unknown): entry is { text: string } => isRecord(entry) && typeof entry.text === 'string'

/** The pieces of text count only while they still add up to `$value`. */
function piecesHold(order: unknown[], value: unknown): boolean {
  const whole = order.map(entry => (isText(entry) ? entry.text : '')).join('')
  return value === undefined ? whole.trim() === '' : whole === value
}

/**
 * The children of an object: first those that its `$order` lists, then the rest by key. An entry for which no value
 * is left is skipped. `repeats` says whether an array is several elements.
 */
export function childrenOf(members: Record<string, unknown>, repeats: (key: string) => boolean = () => true): Child[] {
  const { $order: order = [] } = members
  if (!Array.isArray(order)) throw new TypeError('$order must be an array')

  // Each is reversed, so that the next child is its last.
  const waiting = new Map<string, Child[]>()
  for (const [key, member] of Object.entries(members)) {
    if (member === undefined || isAboutElement(key)) continue
    const child = (value: unknown, position?: number): Child => ({
      key,
      value,
      position,
      namespace: undefined,
      isOrdered: false
    })
    const isList = Array.isArray(member) && key !== '$value' && repeats(key)
    waiting.set(key, isList ? Array.from(member, child).reverse() : [child(member)])
  }

  const hasPieces = order.some(isText) && piecesHold(order, members.$value)
  if (hasPieces) waiting.delete('$value')
  const children: Child[] = []
  for (const entry of order as unknown[]) {
    if (isText(entry)) {
      if (hasPieces) {
        children.push({ key: '$value', value: entry.text, position: undefined, namespace: undefined, isOrdered: true })
      }
      continue
    }
    const { name, value: full } = isRecord(entry) ? entry : { name: entry, value: undefined }
    const parsed = typeof name === 'string' ? parseName(name) : undefined
    if (parsed === undefined || !isNcName(parsed.localName)) {
      throw new TypeError('$order must list names, written local or {namespace}local')
    }
    const child = waiting.get(name as string)?.pop() ?? waiting.get(parsed.localName)?.pop()
    if (child === undefined) continue
    child.isOrdered = true
    if (name !== parsed.localName) child.namespace = parsed.namespace
    if (isRecord(full) && Object.is(full.$value, child.value)) child.value = full
    children.push(child)
  }
  return children.concat([...waiting.values()].flatMap(rest => rest.reverse()))
}
