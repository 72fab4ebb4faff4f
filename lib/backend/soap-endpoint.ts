import { checkValue } from '../platform/options/check.js'
import { Endpoint } from './endpoint.js'
import { endpointRule, toEndpointOptions, type CallFunction, type EndpointOption } from './options.js'

export interface SoapEndpoint {
  /**
   * Sends content for a Body, a whole envelope, or a received message. Resolves to the reply, or `null` if it is empty.
   * Rejects with a `SoapFault` for a fault and an `EndpointError` for any other failure of the backend.
   */
  call: CallFunction
  /** Waits for the calls in flight, then closes the connections. */
  close: () => Promise<void>
}

/**
 * A backend to call from handlers.
 *
 * @example
 * const stock = soapEndpoint({ url: 'http://127.0.0.1:9001/stock' })
 * const reply = await stock.call(xml`<Level xmlns="urn:stock"><sku>${sku}</sku></Level>`, { action: 'urn:stock/Level' })
 */
export function soapEndpoint(option: EndpointOption): SoapEndpoint {
  checkValue('soapEndpoint', option, endpointRule)
  const endpoint = new Endpoint('soapEndpoint', toEndpointOptions(option))
  return { call: (body, options) => endpoint.call(body, options), close: () => endpoint.close() }
}
