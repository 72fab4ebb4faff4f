import type { Args, Loose } from '../message/soap/types.js'

/** Whose key signed the request. */
export interface Signer {
  keyId: string
  tenant: string | undefined
}

/** Who the caller proved to be. */
export interface Principal {
  name: string
  roles?: string[]
  tenant?: string
}

export interface Tenant<Config = Loose> {
  readonly id: string
  /** What `resolve` returned. It is cached, so requests of one tenant share it. */
  readonly config: Config
  readonly fields: Args
}
