import type { IncomingMessage, ServerResponse } from 'node:http'
import { SafeLogger, type Logger } from '../platform/logger.js'
import { SpentKeys } from '../security/replay/spending.js'
import type { SoapFault } from '../message/faults/fault.js'
import type { HttpReply } from '../message/http/reply.js'
import type { Message } from '../message/soap/message.js'
import type { QName } from '../message/xml/qname.js'
import type { CallObserver, CallTracer } from './call-hooks.js'
import type { Principal, Signer, Tenant } from './identity.js'
import { Incoming } from './incoming.js'
import type { Stage } from './stage.js'
import { Verdicts, type Carried, type ReplyFilter, type Verdict } from './verdict.js'

export type { CallObserver, Carried, Logger }

const kExchange = Symbol('fastify-soap-kit.exchange')
type Carrier = { raw?: Carrier; [kExchange]?: Exchange } | null | undefined

/** Finds the exchange of a framework's request, or of Node's. */
export function exchangeFor(request: unknown): Exchange | undefined {
  return (request as Carrier)?.[kExchange] ?? (request as Carrier)?.raw?.[kExchange]
}

/** One request and its reply, as every plugin sees them. Each framework fills in the abstract members. */
export abstract class Exchange extends Incoming {
  /** The framework's own objects, for the app's callbacks. */
  abstract readonly request: unknown
  abstract readonly reply: unknown
  abstract readonly id: string
  protected abstract readonly frameworkLog: Partial<Logger>
  /** The part of the path that the plugin is mounted under. */
  abstract readonly prefix: string
  /** Whether the framework matches paths in any letter case. */
  abstract readonly ignoresCase: boolean
  protected abstract bindLogFields(fields: object): void

  readonly stages: Stage[] = []
  /** The operation's name, once a contract and not just a convention has given it. */
  contractOperation: string | undefined
  /** The name under which a service's fallback runs what no contract has. It is the caller's choice. */
  unlistedOperation: string | undefined
  /** The name of the route that a router has chosen. */
  route: string | undefined
  readonly verdicts = new Verdicts()
  observeCall: CallObserver | undefined
  traceCall: CallTracer | undefined
  /** Enters a tracer's context, whenever the request's own is entered. */
  enterTrace: ((run: () => void) => void) | undefined
  /** Set for a caller who gets neither SOAP faults nor the app's errors, as that of a JSON gateway does. */
  writeRefusal: ((fault: SoapFault) => HttpReply) | undefined
  /** Why the request failed, for the message log. */
  failure: unknown
  /** Whether the request or a backend's reply came encrypted, so that the log must mask what is made of it. */
  hasDecrypted = false
  /** Names of headers and elements that hold credentials, for the log to mask. */
  readonly secrets: string[] = []
  /** Run on the reply's message, last added first. */
  readonly replyFilters: ReplyFilter[] = []
  /** Whether code below the request finds it through async context. */
  isAmbient = false

  #sealers: ReplyFilter[] | undefined
  #spentKeys: SpentKeys | undefined

  constructor(raw: IncomingMessage, response: ServerResponse) {
    super(raw, response)
    ;(raw as NonNullable<Carrier>)[kExchange] = this
  }

  get log(): Logger {
    return new SafeLogger(this.frameworkLog)
  }

  get signer(): Signer | null {
    return this.verdicts.signer
  }
  get principal(): Principal | null {
    return this.verdicts.principal
  }
  get tenant(): Tenant | null {
    return this.verdicts.tenant
  }
  get tenantId(): string | undefined {
    return this.verdicts.tenantId
  }
  get carried(): Carried | undefined {
    return this.verdicts.carried
  }
  get consumedHttpHeaders(): readonly string[] {
    return this.verdicts.all('consumedHttpHeaders')
  }
  /** Header blocks that a plugin has acted on. */
  get understood(): readonly QName[] {
    return [...this.verdicts.all('understood'), ...this.verdicts.all('consumedBlocks')]
  }
  get spentKeys(): SpentKeys {
    return (this.#spentKeys ??= new SpentKeys())
  }

  /** Keeps a guard's verdict. It throws if that contradicts an earlier one. */
  accept(stage: Stage, verdict: Verdict): void {
    // First in the list is last to run.
    if (verdict.sealReply !== undefined) {
      this.replyFilters.unshift(verdict.sealReply)
      ;(this.#sealers ??= []).push(verdict.sealReply)
    }
    if (verdict.wasEncrypted === true) this.hasDecrypted = true
    this.verdicts.add(stage, verdict)
    if (verdict.consumedBlocks !== undefined && this.parsed) {
      this.parsed.credentials = this.verdicts.all('consumedBlocks')
    }
  }

  isSealer(filter: ReplyFilter): boolean {
    return this.#sealers?.includes(filter) === true
  }

  addLogFields(fields: object): void {
    try {
      this.bindLogFields(fields)
    } catch (error) {
      this.log.warn({ err: error }, "The tenant could not be added to the request's logger")
    }
  }

  /** `request.soap`. A message that was refused as unreadable does not throw again in the app's error handler. */
  get soap(): Message | null {
    return this.isUnreadable && this.verdicts.firstRefusal !== undefined ? this.parsed : this.message
  }

  enlist(stage: Stage): void {
    this.stages.push(stage)
    if (stage.options.assumeXml === true) this.assumesXml = 'yes'
    if (stage.secrets !== undefined) this.secrets.push(...stage.secrets)
    if (stage.options.limits !== undefined) this.tighten(stage.options.limits)
  }
}
