// What guards have decided about one request. This is the only place where their decisions meet.
import { refusal } from '../message/faults/refusals.js'
import type { HttpHeaders } from '../message/http/headers.js'
import type { Message } from '../message/soap/message.js'
import type { QName } from '../message/xml/qname.js'
import type { Awaitable } from '../platform/awaitable.js'
import type { Principal, Signer, Tenant } from './identity.js'
import type { Stage } from './stage.js'

/**
 * What flows on to backends for the current tenant. A header that is `undefined` was not verified and must not go out.
 */
export interface Carried {
  httpHeaders: () => HttpHeaders
  soapHeaders: () => string[]
  /** Both together. Parts of one header block make one block. */
  join(later: Carried): Carried
}

export type ReplyFilter = (reply: Message) => Awaitable<void>

/** What one guard has proved. A guard refuses by throwing, and the pipeline keeps that as its verdict too. */
export interface Verdict {
  /** The `tenant` of either binds the caller to that tenant. */
  signer?: Signer
  principal?: Principal
  /** The tenant that the request names. */
  tenant?: Tenant
  carried?: Carried
  /** Credentials that this gateway has used, and so keeps from backends. The blocks count as understood. */
  consumedHttpHeaders?: string[]
  consumedBlocks?: Message['credentials']
  /** Other header blocks that the guard has acted on. */
  understood?: QName[]
  /** The header blocks, or the Body, that the tenant and its fields were read from. */
  reliedOn?: QName[]
  /** Throws if a part that another guard has relied on is not covered by this guard's signature. */
  requireSigned?: (part: QName) => void
  /** The guard has rewritten the message, as by decrypting it, so stages that ran before it must decide again. */
  hasRewritten?: boolean
  /** The message as it was secured, before the guard decrypted it and took its header out. */
  asSecured?: Message
  wasEncrypted?: boolean
  /** Runs on every XML reply, faults included, after all that may change it. */
  sealReply?: ReplyFilter
}

/** One reason for every case, so that a caller cannot find out which tenants exist. */
export const foreignTenant = (cause: string): Error =>
  refusal('Forbidden', "The tenant is unknown, or is not the caller's", { cause })

function joinTenants(earlier: Tenant<unknown>, later: Tenant<unknown>): Tenant {
  const config = later.config ?? earlier.config
  return Object.freeze({ id: later.id, config, fields: { ...earlier.fields, ...later.fields } })
}

/** Apps see the innermost guard's identity, but it does not shed the tenant of an outer one. */
function keepingTenant<Identity extends Signer | Principal>(earlier: Identity | null, later: Identity): Identity {
  return earlier?.tenant === undefined ? later : { ...later, tenant: later.tenant ?? earlier.tenant }
}

const NOTHING_PROVED: Verdict = {}

export class Verdicts {
  #signer: Signer | null = null
  #principal: Principal | null = null
  #tenant: Tenant | null = null
  #carried: Carried | undefined
  #binding: { tenant: string; holder: string } | undefined
  readonly #passed: Stage[] = []
  readonly #kept: Verdict[] = []
  #refusals: Map<Stage, { error: unknown }> | undefined

  get signer(): Signer | null {
    return this.#signer
  }
  get principal(): Principal | null {
    return this.#principal
  }
  get tenant(): Tenant | null {
    return this.#tenant
  }
  get carried(): Carried | undefined {
    return this.#carried
  }
  /** The tenant that the request names, or else the one that the caller's credentials are bound to. */
  get tenantId(): string | undefined {
    return this.#tenant?.id ?? this.#binding?.tenant
  }
  get asSecured(): Message | undefined {
    return this.#kept.find(verdict => verdict.asSecured !== undefined)?.asSecured
  }
  get firstRefusal(): { error: unknown } | undefined {
    return this.#refusals?.values().next().value
  }

  /** The items that all verdicts together have under one name. */
  all<Name extends 'consumedHttpHeaders' | 'consumedBlocks' | 'understood' | 'reliedOn'>(
    name: Name
  ): NonNullable<Verdict[Name]> {
    const items: unknown[] = []
    for (const verdict of this.#kept) if (verdict[name] !== undefined) items.push(...verdict[name])
    return items as NonNullable<Verdict[Name]>
  }

  /** What a stage has proved. `undefined` if it has not run, or has refused. */
  of(stage: Stage): Verdict | undefined {
    const position = this.#passed.indexOf(stage)
    return position < 0 || this.refusalBy(stage) !== undefined ? undefined : this.#kept[position]
  }

  refusalBy(stage: Stage): { error: unknown } | undefined {
    return this.#refusals?.get(stage)
  }

  refuse(stage: Stage, error: unknown): void {
    if (this.refusalBy(stage) === undefined) (this.#refusals ??= new Map()).set(stage, { error })
  }

  /** Throws unless the request may be this tenant's, by all that is known so far. */
  requireTenant(id: string): void {
    if (this.#tenant !== null && this.#tenant.id !== id) {
      throw refusal('InvalidTenant', 'The tenant is given in several places, and they disagree')
    }
    if (this.#binding !== undefined && this.#binding.tenant !== id) {
      throw foreignTenant(`${this.#binding.holder} belongs to another tenant`)
    }
  }

  /** Adds to what is known. It throws if the verdict contradicts an earlier one, in whichever order they came. */
  add(stage: Stage, verdict: Verdict = NOTHING_PROVED): void {
    const { signer, principal, tenant, carried, reliedOn, requireSigned } = verdict
    if (requireSigned !== undefined) for (const part of this.all('reliedOn')) requireSigned(part)
    if (reliedOn !== undefined) for (const kept of this.#kept) for (const part of reliedOn) kept.requireSigned?.(part)
    this.#bind(signer?.tenant, 'the signing key')
    this.#bind(principal?.tenant, 'the principal')
    if (tenant !== undefined) {
      this.requireTenant(tenant.id)
      this.#tenant = this.#tenant === null ? tenant : joinTenants(this.#tenant, tenant)
    }
    if (signer !== undefined) this.#signer = keepingTenant(this.#signer, signer)
    if (principal !== undefined) this.#principal = keepingTenant(this.#principal, principal)
    if (carried !== undefined) {
      this.#carried = this.#carried === undefined ? carried : this.#carried.join(carried)
    }
    this.#passed.push(stage)
    this.#kept.push(verdict)
  }

  /** An app in plain JavaScript may give a number. */
  #bind(given: string | number | null | undefined, holder: string): void {
    if (given === undefined || given === null) return
    const tenant = String(given)
    if ((this.tenantId ?? tenant) !== tenant) throw foreignTenant(`${holder} belongs to another tenant`)
    this.#binding ??= { tenant, holder }
  }
}
