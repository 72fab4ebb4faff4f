import { excerpt } from '../../../message/faults/refusals.js'

const MOST_LISTED = 5

export const quoted = (text: string): string => JSON.stringify(excerpt(text))

export const inNamespace = (namespace: string): string =>
  namespace === '' ? 'in no namespace' : namespace === '*' ? 'in any namespace' : `in ${namespace}`

/** The start of a list that may be long. */
export function someOf(items: string[], count = items.length): string {
  const listed = items.slice(0, MOST_LISTED).map(excerpt).join(', ')
  return count > MOST_LISTED ? `${listed} and ${count - MOST_LISTED} more` : listed
}
