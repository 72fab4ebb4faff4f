import type { Awaitable } from '../platform/awaitable.js'
import type { HttpReply, OutgoingReply } from '../message/http/reply.js'
import type { Limits } from '../message/xml/limits.js'
import type { Exchange } from './exchange.js'

/**
 * The order in which stages run. The log is first so that it sees refusals. Response headers are arranged before them
 * all.
 */
export const ORDER = [
  'messageLog',
  'hmacAuth',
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

/** One plugin's work on a request, before the request is answered. */
export interface Stage {
  name: PluginName
  options: ReadingOptions
  /** What must be read first: any body, or only one that is XML. */
  needs?: 'bytes' | 'message'
  /** Whether code below this stage must be able to find the exchange without being handed it. */
  isAmbient?: boolean
  /** HTTP headers that browsers must be allowed to send. */
  requestHeaders?: string[]
  /** HTTP headers and XML elements that hold this stage's credentials, for the log to mask. */
  secrets?: string[]
  /** Runs before the body is read for this stage, which may fail. */
  begin?: (exchange: Exchange) => void
  run: (exchange: Exchange) => Awaitable<void>
  /** Whether `run` names the operation, and so must run again on a replaced message. */
  dispatches?: boolean
  /** Confirms what a guard decided, after the message, the operation or the caller's identity has changed. */
  recheck?: (exchange: Exchange) => Awaitable<void>
  ready?: Promise<void>
  close?: () => Promise<void>
}

/** A plugin that answers requests. */
export interface Responder {
  stage: Stage
  respond: (exchange: Exchange) => Promise<OutgoingReply>
  /** Answers `GET ?wsdl`, if there is a contract to publish. */
  describe: ((exchange: Exchange) => Promise<HttpReply>) | undefined
}

/** What apps see on a request, and the member of the exchange that each shows. */
export const REQUEST_MEMBERS = { soap: 'message', signer: 'signer', tenant: 'tenant', principal: 'principal' } as const
export type RequestMember = keyof typeof REQUEST_MEMBERS

/** The member that each plugin sets, beside `soap`. */
export const MEMBER_OF: Partial<Record<PluginName, RequestMember>> = {
  hmacAuth: 'signer',
  tenantContext: 'tenant',
  soapAuth: 'principal'
}
