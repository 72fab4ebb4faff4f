import { endpointShape, type EndpointOptions } from '../../backend/options.js'
import {
  boolean,
  check,
  either,
  integer,
  isRecord,
  listOf,
  object,
  oneOf,
  oneOrMore,
  recordOf,
  required,
  text,
  variant,
  type Shape
} from '../../platform/options/check.js'
import * as rules from '../../message/option-rules.js'
import type { ReadingOptions } from '../../pipeline/stage.js'
import type { PublishingOptions } from '../../contract/wsdl/publish.js'
import { wsdlRule, type WsdlSource } from '../../contract/wsdl/option.js'
import type { Xml } from '../../message/xml/markup.js'
import type { EndpointStatus } from './backend.js'
import type { RouteExplanation } from './explain/explain.js'
import type { ExplainOptions } from './explain/rehearsal.js'
import { filterRule, type Filter } from './filters.js'
import { healthCheckRule, type HealthCheckOptions } from './health-check.js'

export interface RouterEndpoint extends EndpointOptions {
  /** Asks the backend at intervals whether it is up. */
  healthCheck?: boolean | HealthCheckOptions
}

export interface Route<Request> {
  /** For the log, telemetry and `explain()`. Default: its position in `routes`, from 0. */
  name?: string
  /** Without it, the route matches every message. */
  when?: Filter<Request>
  /** Several endpoints make a multicast, which must be one-way. `balance` gives each call to the least busy one. */
  to: string | string[] | { balance: string[] }
  /** Tried in order when an endpoint of `to` fails. */
  backup?: string[]
  /** The highest is tried first. Default 0. */
  priority?: number
  /** Answer 202 once the backend has accepted the message, whatever it replies. */
  oneWay?: boolean
  /** The call may run twice, so a backup takes it even if the first backend may have run it. */
  idempotent?: boolean
}

export interface RoutingTable<Request> {
  endpoints: Record<string, string | URL | RouterEndpoint>
  routes: Array<Route<Request>>
  namespaces?: Record<string, string>
  /** `'all'` is WCF's rule: every match at the top priority counts. Default `'first'`. */
  match?: 'first' | 'all'
  /** The messages that are one-way whichever route they take. */
  oneWay?: boolean | Filter<Request>
}

export interface ContentRouterOptions<Request> extends RoutingTable<Request>, ReadingOptions, PublishingOptions {
  path: string
  /** Also serve every path below `path`. */
  subPaths?: boolean
  /** The router's key in `app.contentRouters`. Default: `path`. */
  name?: string
  /** A contract to serve at `?wsdl`: a document, or that of an endpoint. */
  wsdl?: WsdlSource | { endpoint: string }
  /** Milliseconds for which a failing endpoint is tried last. Default 5000. */
  cooldown?: number
  /** Take a body whose Content-Type is missing or `text/plain` as XML. */
  assumeXml?: boolean
  /** Route a multipart message on its root part, and pass the rest on as it arrives. Default `false`. */
  streamAttachments?: boolean
}

export interface RouterHandle<Request> {
  /**
   * Swaps the table while the router serves. What is left out stays. It throws on a bad table, and keeps the old one.
   */
  update: (table: Partial<RoutingTable<Request>>) => void
  /** Tells which route a message would take, and why. It sends nothing. */
  explain: (xml: string | Buffer | Xml, options?: ExplainOptions) => Promise<RouteExplanation>
  /** The health and the counts of each endpoint, by its name. */
  status: () => Record<string, EndpointStatus>
}

export const isFromEndpoint = (wsdl: unknown): wsdl is { endpoint: string } => isRecord(wsdl) && 'endpoint' in wsdl

export const tableShape: Shape = {
  endpoints: required(recordOf(either(rules.httpUrl, object({ ...endpointShape, healthCheck: healthCheckRule })))),
  routes: required(
    listOf(
      object({
        name: text,
        when: filterRule,
        to: required(either(oneOrMore(text), variant('balance', { balance: listOf(text, 1) }))),
        backup: listOf(text),
        priority: check('a finite number', value => Number.isFinite(value)),
        oneWay: boolean,
        idempotent: boolean
      }),
      1
    )
  ),
  namespaces: rules.namespaces,
  match: oneOf('first', 'all'),
  oneWay: either(boolean, filterRule)
}

export const routerShape: Shape = {
  ...tableShape,
  ...rules.reading,
  path: required(rules.routePath),
  subPaths: boolean,
  name: text,
  wsdl: either(variant('endpoint', { endpoint: text }), wsdlRule),
  publicUrl: rules.httpUrl,
  page: boolean,
  cooldown: integer(0),
  assumeXml: boolean,
  streamAttachments: boolean
}
