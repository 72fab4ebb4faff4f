// Runs filters as routing does, and notes why each route did or did not match.
import { actionFor, type Contract } from '../../../contract/operations.js'
import { excerpt } from '../../../message/faults/refusals.js'
import { headerText } from '../../../message/http/headers.js'
import { conventionalAction } from '../../../message/soap/action.js'
import type { Message } from '../../../message/soap/message.js'
import { formatName, parseName } from '../../../message/xml/qname.js'
import { parse, type Namespaces } from '../../../message/xpath/compile.js'
import type { Exchange } from '../../../pipeline/exchange.js'
import { messageOf } from '../../../platform/errors/describe.js'
import { toArray } from '../../../platform/options/check.js'
import { nearest } from '../../../platform/options/nearest.js'
import { Redactor } from '../../../security/redact.js'
import { comparableAddress, compileFilter, type Filter, type SimpleFilter } from '../filters.js'
import { lacks, type RouterScope } from '../scope.js'
import type { CompiledRoute } from '../table.js'
import { inNamespace, quoted, someOf } from './wording.js'
import { XPathReasons } from './xpath-reasons.js'

export interface TriedRoute {
  /** Its name, or else its position in `routes`. */
  route: string | number
  matched: boolean
  why: string
}

type Finding = Omit<TriedRoute, 'route'>

export interface TraceSettings {
  namespaces: Namespaces | undefined
  contract: Contract | undefined
  scope: RouterScope | undefined
  /** False for the log: no text of the message, no header's value, and nothing that a filter compares them with. */
  showsValues: boolean
}

const redactor = new Redactor([])

const unless = (matched: boolean, wanted: string | string[]): string =>
  matched
    ? ''
    : `, not ${Array.isArray(wanted) && wanted.length > 1 ? 'one of ' : ''}${someOf(toArray(wanted).map(quoted))}`

export class Trace {
  readonly #tried: TriedRoute[] = []
  #xpath: XPathReasons | undefined

  constructor(
    private readonly message: Message,
    private readonly exchange: Exchange,
    private readonly settings: TraceSettings
  ) {}

  async matches({ id, when }: CompiledRoute): Promise<boolean> {
    const finding = when === undefined ? { matched: true, why: 'it has no filter' } : await this.#judge(when)
    this.#tried.push({ route: id, ...finding })
    return finding.matched
  }

  /** Drops what explaining has worked out, since the request may now wait for long. */
  finish(): TriedRoute[] {
    this.#xpath = undefined
    return this.#tried
  }

  async #judge(filter: Filter<never>): Promise<Finding> {
    if (typeof filter === 'object' && ('all' in filter || 'any' in filter)) {
      const [parts, decisive] = 'any' in filter ? [filter.any, true] : [filter.all, false]
      const reasons = new Set<string>()
      for (const part of parts) {
        const finding = await this.#judge(part)
        if (finding.matched === decisive) return finding
        reasons.add(finding.why)
      }
      return {
        matched: !decisive,
        why: [...reasons].join(', and ') || `the list of "${decisive ? 'any' : 'all'}" is empty`
      }
    }
    if (typeof filter === 'object' && 'not' in filter) {
      const { matched, why } = await this.#judge(filter.not)
      return { matched: !matched, why: `the filter in "not" ${matched ? 'matches' : 'does not match'}: ${why}` }
    }
    const matched = await compileFilter(filter, this.settings.namespaces, 'contentRouter')(this.message, this.exchange)
    return { matched, why: this.#why(filter, matched) }
  }

  #why(filter: SimpleFilter<never>, matched: boolean): string {
    const { message, exchange } = this
    if (typeof filter === 'function') return `the function gave a ${matched} result`
    if (typeof filter === 'string') return this.#whyXPath(filter)
    if ('httpHeader' in filter) return this.#whyHeader(filter, matched)
    if ('path' in filter) return `the path is ${quoted(exchange.path)}${unless(matched, filter.path)}`
    if ('action' in filter) {
      return message.action === null
        ? `the message has no action${matched ? '' : this.#likelyAction()}`
        : `the action is ${quoted(message.action)}${unless(matched, filter.action)}`
    }
    if ('element' in filter) {
      const found = message.bodyElement === null ? undefined : excerpt(formatName(message.bodyElement))
      if (matched) return `the body element is ${found}`
      const wanted = toArray(filter.element)
        .map(parseName)
        .map(({ namespace, localName }) => `${localName} ${inNamespace(namespace)}`)
      return `no body element ${someOf(wanted)}; ${found === undefined ? 'the Body is empty' : `there is ${found}`}`
    }
    if ('tenant' in filter) {
      if (exchange.tenant !== null) {
        return `the tenant is ${quoted(exchange.tenant.id)}${unless(matched, filter.tenant)}`
      }
      const { scope } = this.settings
      if (lacks(scope, 'tenantContext')) {
        return "the request has no tenant, as no tenantContext is in the router's scope"
      }
      return `the request has no tenant${scope === undefined ? ', which only a tenantContext before the router gives it' : ''}`
    }
    return this.#whyAddress(filter, matched)
  }

  #whyAddress(filter: { address: string } | { addressPrefix: string }, matched: boolean): string {
    const to = this.message.addressing?.to
    const [relation, address] = 'address' in filter ? ['', filter.address] : ['within ', filter.addressPrefix]
    const wanted = relation + quoted(comparableAddress(address))
    // An address may hold a credential, even in its path.
    if (to !== undefined && !this.settings.showsValues) return `the path of wsa:To is ${matched ? '' : 'not '}${wanted}`
    const found =
      to === undefined
        ? `the path of the request is ${quoted(this.exchange.path)}`
        : `the path of wsa:To is ${quoted(URL.parse(to)?.pathname ?? to)}`
    return matched ? found : `${found}, not ${wanted}`
  }

  #whyXPath(source: string): string {
    // On a copy, so that explaining spends none of the steps that routing is allowed.
    this.#xpath ??= new XPathReasons(this.message.copy().tree, this.settings.showsValues)
    try {
      return this.#xpath.why(parse(source, this.settings.namespaces))
    } catch (error) {
      return `the reason could not be worked out: ${messageOf(error)}`
    }
  }

  #whyHeader({ httpHeader: name, equals }: { httpHeader: string; equals?: string }, matched: boolean): string {
    const { headers, secrets } = this.exchange
    const value = headerText(headers, name.toLowerCase())
    if (value === undefined) {
      const present = Object.keys(headers).filter(other => headers[other] !== undefined)
      return `no HTTP header ${name}; there is ${nearest(name, present) ?? someOf(present)}`
    }
    if (equals === undefined) return `there is the HTTP header ${name}`
    const isSecret = redactor.isSecret(name) || secrets.some(secret => secret.toLowerCase() === name.toLowerCase())
    return this.settings.showsValues && !isSecret
      ? `the HTTP header ${name} is ${quoted(value)}${unless(matched, equals)}`
      : `the HTTP header ${name} has ${matched ? 'the' : 'another'} value`
  }

  #likelyAction(): string {
    const { message } = this
    const { bodyElement } = message
    if (bodyElement === null || message.version === null) return ''
    const [operation] = this.settings.contract?.withElement(bodyElement) ?? []
    const action = (operation && actionFor(operation, message)) ?? conventionalAction(bodyElement)
    return `; it needs a SOAPAction header, or soapAction before the router, which can give it one such as ${quoted(action)}`
  }
}
