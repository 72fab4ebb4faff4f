import { boolean, checkOptions, checkValue, check, oneOf, text } from '../../platform/options/check.js'
import { Xml } from '../xml/markup.js'
import { isName, parseName } from '../xml/qname.js'
import { SOAP, type SoapVersion } from './namespaces.js'
import { startTagOf, writeContent } from './write.js'

export interface SoapHeaderOptions {
  mustUnderstand?: boolean
  /** The SOAP 1.1 actor or SOAP 1.2 role. */
  role?: string
  /** That of the envelope that the block is for. `mustUnderstand` and `role` need it. */
  version?: SoapVersion
}

const qualifiedName = check(
  'a name such as {urn:shop}Session',
  name => isName(name) && !['', '*'].includes(parseName(name).namespace)
)
const content = check('one value, not an array', value => !Array.isArray(value))
const shape = { mustUnderstand: boolean, role: text, version: oneOf('1.1', '1.2') }

/**
 * Makes a header block of a plain value, by the rules of `args`. Its children are in its namespace.
 *
 * @example
 * message.addHeader(soapHeader('{urn:shop}Session', { id: 'a1', expires: new Date() }))
 */
export function soapHeader(name: string, value: unknown, options: SoapHeaderOptions = {}): Xml {
  checkValue('soapHeader: the name', name, qualifiedName)
  checkValue('soapHeader: the value', value, content)
  checkOptions('soapHeader', options, shape)
  const { mustUnderstand = false, role, version } = options
  const tag = startTagOf(parseName(name), value, '')
  if (mustUnderstand || role !== undefined) {
    if (version === undefined) {
      throw new TypeError("soapHeader.version: mustUnderstand and role differ by SOAP version, so give '1.1' or '1.2'")
    }
    const { envelope: namespace, roleAttribute } = SOAP[version]
    if (mustUnderstand) tag.add({ namespace, localName: 'mustUnderstand' }, version === '1.1' ? '1' : 'true', 'e')
    if (role !== undefined) tag.add({ namespace, localName: roleAttribute }, role, 'e')
  }
  return new Xml(tag.close(inner => writeContent(value ?? '', inner, name)))
}
