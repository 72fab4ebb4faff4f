import { escapeRegExp } from '../../contract/json-schema/pattern.js'

/** Backends name themselves in their faults, as WCF does when it cannot match a message's address. */
export function addressMask(addresses: Array<string | URL>): (text: string) => string {
  const forms = addresses.flatMap(address => {
    if (!URL.canParse(String(address))) return []
    const { hostname } = new URL(address)
    const name = escapeRegExp(hostname)
    // A name without a dot may be an ordinary word, unless a scheme or a port goes with it.
    return hostname === '' ? [] : [`[a-z.]{1,16}://${name}`, /[.:]/.test(hostname) ? name : `${name}(?=:\\d)`]
  })
  if (forms.length === 0) return text => text
  const pattern = new RegExp(`(?<![\\w@.-])(?:${forms.join('|')})(?![\\w-]|\\.\\w)(?::\\d+)?(?:/[^\\s"'<>]*)?`, 'gi')
  return text => text.replace(pattern, '[backend]')
}
