import { isHeaderName, isHeaderValue } from './http/headers.js'
import { isName, isNcName } from './xml/qname.js'
import { check, either, integer, matching, object, oneOf, recordOf, text } from '../platform/options/check.js'

export const name = check('a name written {namespace}local', isName)
export const namespaces = recordOf(
  text,
  check('an XML prefix', value => isNcName(value as string))
)
export const headerName = check('an HTTP header name', value => typeof value === 'string' && isHeaderName(value))
export const headerValue = check('an HTTP header value', value => typeof value === 'string' && isHeaderValue(value))
export const seconds = check('a positive number of seconds', value => typeof value === 'number' && value > 0)
export const routePath = matching('a path that starts with "/"', /^\/[^?#\s]*$/)
export const documentSource = either(
  text,
  check('a file URL', value => value instanceof URL && value.protocol === 'file:')
)

export const httpUrl = check('an absolute http or https URL without credentials', value => {
  if (typeof value !== 'string' && !(value instanceof URL)) return false
  const url = URL.parse(String(value))
  return url !== null && /^https?:$/.test(url.protocol) && url.username === '' && url.password === ''
})

export const limits = object({
  bodyLimit: integer(1),
  inFlightBytes: integer(1, Number.MAX_SAFE_INTEGER),
  depth: integer(1, 2000),
  attributes: integer(1),
  namespaces: integer(1),
  parts: integer(1),
  steps: integer(1)
})

/** The options that every plugin which reads XML takes. */
export const reading = { limits, senderFaultStatus: oneOf(400, 500) }
