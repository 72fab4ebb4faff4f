import type { Args } from '../message/soap/types.js'
import type { Declared } from '../platform/app-types.js'

/** Whose key signed the request. */
export interface Signer {
  keyId: string
  tenant: string | undefined
}

/** Who the caller proved to be. An app may merge members of its own into it. */
export interface Principal {
  name: string
  roles?: string[]
  tenant?: string
}

export interface Tenant<Config = Declared<'tenantConfig'>> {
  readonly id: string
  /** What `resolve` returned. It is cached, so requests of one tenant share it. */
  readonly config: Config
  readonly fields: Args
}
