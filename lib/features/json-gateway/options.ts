import type { ClientOptions } from '../../backend/contract-client.js'
import { wsdlRule, type WsdlSource } from '../../contract/wsdl/option.js'
import * as rules from '../../message/option-rules.js'
import type { Limits } from '../../message/xml/limits.js'
import { check, either, isPlainObject, listOf, required, text, type Shape } from '../../platform/options/check.js'

export interface JsonGatewayOptions {
  /** Each operation is served at `<path>/<Operation>`. */
  path: string
  /** The backend's contract. */
  wsdl: WsdlSource
  /** The backend's URL, or the options of a client without `wsdl`. */
  endpoint: string | URL | Omit<ClientOptions, 'wsdl'>
  /** The operations to serve. Default: all that the port has. */
  operations?: readonly string[]
  /** `bodyLimit` and `depth` hold for JSON as they do for XML. */
  limits?: Partial<Limits>
}

export const gatewayShape: Shape = {
  path: required(
    check(
      `${rules.routePath.expected}, with no "*"`,
      value => rules.routePath.accepts(value) && !(value as string).includes('*')
    )
  ),
  wsdl: required(wsdlRule),
  // The client checks what is inside.
  endpoint: required(
    either(
      rules.httpUrl,
      check('an object without wsdl', value => isPlainObject(value) && !('wsdl' in value))
    )
  ),
  operations: listOf(text, 1),
  limits: rules.reading.limits
}
