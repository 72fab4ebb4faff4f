import type { Awaitable } from '../platform/awaitable.js'
import type { HttpReply, OutgoingReply } from '../message/http/reply.js'
import type { Limits } from '../message/xml/limits.js'
import * as rules from '../message/option-rules.js'
import { integer, type Shape } from '../platform/options/check.js'
import type { Contract } from '../contract/operations.js'
import type { Page } from '../contract/page/page.js'
import type { Exchange } from './exchange.js'
import type { Verdict } from './verdict.js'

/**
 * The order in which stages run. Telemetry and the log are first so that they see refusals. Response headers are
 * arranged before them all.
 */
export const ORDER = [
  'soapTelemetry',
  'messageLog',
  'hmacAuth',
  'jsonGateway',
  'wsSecurity',
  'soapAction',
  'soapService',
  'contentRouter',
  'soapAuth',
  'tenantContext',
  'schemaValidation',
  'messageInspector'
] as const
export type PluginName = (typeof ORDER)[number]

export interface ReadingOptions {
  /** Where several plugins set a limit, the tightest holds. */
  limits?: Partial<Limits>
  /** The status of a Sender fault in SOAP 1.2. Default 500. */
  senderFaultStatus?: 400 | 500
}

export interface GuardOptions extends ReadingOptions {
  /** Milliseconds that the plugin waits for the app's callbacks. The request then gets 503. Default 30000. */
  timeout?: number
}

export const guardShape: Shape = { ...rules.reading, timeout: integer(1) }

/** One plugin's work on a request, before the request is answered. */
export interface Stage {
  name: PluginName
  options: ReadingOptions & { assumeXml?: boolean }
  /** Milliseconds for which `run` and the other steps are each waited for. Default 30000. */
  timeout?: number
  /** What to log once, at start-up. */
  warnings?: string[]
  /** What must be read first: any body, or only one that is XML. */
  needs?: 'bytes' | 'message'
  /** Whether code below this stage must be able to find the exchange without being handed it. */
  isAmbient?: boolean
  /** HTTP headers that browsers must be allowed to send. */
  requestHeaders?: string[]
  /** How the app wrote the HTTP headers that go on to backends, by their names in lower case. */
  spellings?: ReadonlyMap<string, string>
  /** HTTP headers and XML elements that hold this stage's credentials, for the log to mask. */
  secrets?: string[]
  /** Runs before the body is read for this stage, which may fail. */
  begin?: (exchange: Exchange) => void
  /** Refuses by throwing. A guard returns what it has proved, and writes none of that to the exchange. */
  run: (exchange: Exchange) => Awaitable<Verdict | void>
  /** Whether `run` names the operation, and so must run again on a replaced message. */
  dispatches?: boolean
  /** Runs once the stage's own verdict has been kept, and again when the message or its operation has changed. */
  authorize?: (exchange: Exchange, verdict: Verdict) => Awaitable<void>
  /** Confirms what a guard has read, after the message or its operation has changed. */
  recheck?: (exchange: Exchange) => Awaitable<void>
  /** Of a service or router: the operations of its WSDL, or else how to get those of its backend's, if they can be had. */
  contract?: Contract
  fetchContract?: (exchange: Exchange) => Promise<Contract | undefined>
  /** Runs if a stage that has a contract comes only after this one has run. */
  onContract?: (exchange: Exchange) => Awaitable<void>
  ready?: Promise<void>
  close?: () => Promise<void>
}

/** A plugin that answers requests. */
export interface Responder {
  stage: Stage
  respond: (exchange: Exchange) => Promise<OutgoingReply>
  /** Answers `GET ?wsdl`, if there is a contract to publish. */
  describe: ((exchange: Exchange) => Promise<HttpReply>) | undefined
  /** Answers a browser, unless that is turned off. */
  page?: Page
}

/** What apps see on a request, and the member of the exchange that each shows. */
export const REQUEST_MEMBERS = { soap: 'soap', signer: 'signer', tenant: 'tenant', principal: 'principal' } as const
export type RequestMember = keyof typeof REQUEST_MEMBERS

/** The member that each plugin sets, beside `soap`. */
export const MEMBER_OF: Partial<Record<PluginName, RequestMember>> = {
  hmacAuth: 'signer',
  tenantContext: 'tenant',
  soapAuth: 'principal',
  wsSecurity: 'principal'
}
