import { useAmbientAlways } from '../pipeline/ambient.js'
import { checkValue } from '../platform/options/check.js'
import { callFunction } from './direct-call.js'
import { Endpoint } from './endpoint.js'
import {
  endpointRule,
  toEndpointOptions,
  type CallFunction,
  type EndpointOption,
  type EndpointOptions
} from './options.js'

export interface SoapEndpoint {
  /**
   * Sends content for a Body, a whole envelope, or a received message. Resolves to the reply, or `null` if it is empty.
   * Rejects with a `SoapFault` for a fault and an `EndpointError` for any other failure of the backend.
   */
  call: CallFunction
  /** Waits for the calls in flight, then closes the connections. */
  close: () => Promise<void>
}

/** An endpoint that the app calls itself. */
export function directEndpoint(owner: string, options: EndpointOptions): Endpoint {
  // Its calls must find the caller whose cookies they pass.
  if (options.cookies === 'pass') useAmbientAlways()
  return new Endpoint(owner, options)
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
  const endpoint = directEndpoint('soapEndpoint', toEndpointOptions(option))
  return { call: callFunction(endpoint), close: () => endpoint.close() }
}
