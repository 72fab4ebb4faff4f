import { refusal } from '../faults/refusals.js'
import { NONE, ROOT } from '../xml/layout.js'
import type { XmlIndex } from '../xml/xml-index.js'
import { SOAP, versionOfEnvelope, type SoapVersion } from './namespaces.js'

/** Where a message's parts are in its index. A part that is absent is `NONE`. */
export interface Envelope {
  version: SoapVersion | null
  header: number
  body: number
  /** The body element. */
  payload: number
}

const invalid = (problem: string): Error => refusal('InvalidEnvelope', `Invalid SOAP envelope: ${problem}`)

export function readEnvelope(index: XmlIndex): Envelope {
  const namespace = index.namespace(ROOT)
  const version = index.localName(ROOT) === 'Envelope' ? versionOfEnvelope(namespace) : null
  if (version === null) return { version, header: NONE, body: NONE, payload: ROOT }

  let header = NONE
  let body = NONE
  for (let child = ROOT + 1; child < index.after(ROOT); child = index.after(child)) {
    // By local name alone, since that is how lenient backends find the Body.
    const name = index.localName(child)
    if (name !== 'Header' && name !== 'Body') {
      if (body === NONE || version === '1.2') throw invalid('it has a child other than Header and Body')
    } else if ((name === 'Header' ? header : body) !== NONE) {
      throw invalid(`it has a second ${name}`)
    } else if (index.namespace(child) !== namespace) {
      throw invalid(`its ${name} is not in the envelope's namespace`)
    } else if (name === 'Body') {
      body = child
    } else if (body !== NONE) {
      throw invalid('its Header follows its Body')
    } else {
      header = child
    }
  }
  if (body === NONE) throw invalid('it has no Body')
  return { version, header, body, payload: index.hasChildren(body) ? body + 1 : NONE }
}

export function writeEnvelope(version: SoapVersion, body: string, headers = ''): string {
  return `<s:Envelope xmlns:s="${SOAP[version].envelope}">${headers === '' ? '' : `<s:Header>${headers}</s:Header>`}<s:Body>${body}</s:Body></s:Envelope>`
}

/** Tells a whole envelope from content for a Body. */
export function isEnvelopeMarkup(markup: string): boolean {
  const root = /^(?:\s|<\?[^>]*>|<!--(?:[^-]|-(?!-))*-->)*<(?:[^\s<>:]+:)?Envelope\s[^>]*/.exec(markup)?.[0]
  return root !== undefined && (root.includes(SOAP['1.1'].envelope) || root.includes(SOAP['1.2'].envelope))
}

export const contentTypeFor = (version: SoapVersion | null): string =>
  `${version === null ? 'text/xml' : SOAP[version].mediaType}; charset=utf-8`
