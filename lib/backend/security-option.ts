// WS-Security is loaded only for an endpoint that has the option `security`.
/* eslint-disable @typescript-eslint/no-require-imports -- only require() loads on demand and at once */
import { lazy } from '../platform/lazy.js'
import { anyObject, checkValue, type Check } from '../platform/options/check.js'
import type * as Client from '../security/ws-security/client.js'

const client = lazy(() => require('../security/ws-security/client.js') as typeof Client)

export const securityRule: Check = {
  ...anyObject,
  run: (value, path) => checkValue(path, value, client().securityRule)
}

export function securityClient(path: string, options: Client.EndpointSecurity): Client.SecurityClient {
  const { SecurityClient } = client()
  return new SecurityClient(path, options)
}
