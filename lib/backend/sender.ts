import { BODY_DIGESTS, headerText, lowerCaseNames, type HttpHeaders } from '../message/http/headers.js'
import { readableCodings } from '../message/http/inflate.js'
import type { HttpReply } from '../message/http/reply.js'
import { observeOutside, outsideRequests } from '../pipeline/call-hooks.js'
import { createSigner, type Sign } from '../security/http-signatures/sign.js'
import type { SecurityClient } from '../security/ws-security/client.js'
import { Answer } from './answer.js'
import type { Call } from './call.js'
import { spellingsOf, type Delivery } from './delivery.js'
import type { EndpointOptions } from './options.js'
import type { Prepared } from './prepare.js'
import { repaired } from './repair.js'
import { openReply } from './secured.js'
import { securityClient } from './security-option.js'
import { inCharset } from './shape-request.js'
import { Statuses } from './statuses.js'
import { Transport } from './transport/transport.js'

/** The innermost step of a call: it signs what is final, sends it once, and judges what comes back. */
export class Sender {
  readonly authorization: string | undefined
  readonly security: SecurityClient | undefined
  readonly #transport: Transport
  readonly #statuses: Statuses
  readonly #sign: Sign | undefined
  readonly #readsReplies: boolean

  constructor(
    owner: string,
    private readonly options: EndpointOptions,
    private readonly name: string | undefined
  ) {
    const { basicAuth, hmac, security, session, inspectors, repairReply } = options
    this.authorization =
      basicAuth && `Basic ${Buffer.from(`${basicAuth.username}:${basicAuth.password}`).toString('base64')}`
    this.security = security && securityClient(`${owner}.security`, security)
    this.#transport = new Transport(options)
    this.#statuses = new Statuses(options.failoverOn)
    this.#sign = hmac && createSigner(`${owner}.hmac`, hmac)
    this.#readsReplies = (security ?? session ?? inspectors ?? repairReply) !== undefined
  }

  get(call: Call, url: URL): Promise<HttpReply> {
    // Computed headers are functions of a message, and here there is none.
    const own: HttpHeaders = {}
    for (const [name, value] of Object.entries(this.options.headers ?? {})) {
      if (typeof value === 'string') own[name] = value
    }
    const headers: HttpHeaders = { 'accept-encoding': 'gzip, deflate', ...lowerCaseNames(own) }
    headers['accept-encoding'] = readableCodings(headerText(headers, 'accept-encoding')!)
    if (this.authorization !== undefined) headers.authorization = this.authorization
    Object.assign(headers, lowerCaseNames(this.#sign?.({ method: 'GET', url, headers })))
    return this.#transport.send(call, { method: 'GET', url, headers, spellings: spellingsOf(own) })
  }

  close(): Promise<void> {
    return this.#transport.close()
  }

  post(call: Call, delivery: Delivery, prepared: Prepared, onReply?: (reply: HttpReply) => void): Promise<Answer> {
    const { exchange } = call.scope
    const trace = exchange === undefined ? outsideRequests.tracers.at(-1) : exchange.traceCall
    if (trace === undefined) return this.#post(call, delivery, prepared, onReply)
    const { target, message, headers } = prepared
    const { origin, pathname } = target.base
    const endpoint = this.name ?? (typeof this.options.url === 'function' ? undefined : origin + pathname)
    const attempt = { endpoint, url: target.url, operation: delivery.operation, message, headers }
    return trace(attempt, this.#post.bind(this, call, delivery, prepared, onReply))
  }

  async #post(
    call: Call,
    { isBlind, mayStream, upload }: Delivery,
    { target, message: plain, headers, spellings }: Prepared,
    onReply?: (reply: HttpReply) => void
  ): Promise<Answer> {
    const { url } = target
    const { exchange, tenantId } = call.scope
    const { charset, repairReply } = this.options
    // Last, since any change would break a signature. Only the charset may follow: the canonical form is signed.
    const secured = this.security?.secure(plain)
    const message = secured?.message ?? plain
    // Without its upload, a message that lacks its attachments throws here.
    const { bytes, contentType } = upload === undefined ? message : message.unpacked
    const recoded = charset === undefined ? undefined : inCharset(message, charset)
    const body = recoded?.bytes ?? bytes
    headers['content-type'] ??= recoded?.contentType ?? contentType
    if (upload !== undefined) headers['content-length'] = upload.lengthWith(body)?.toString()
    if (body !== exchange?.wire) {
      for (const name of BODY_DIGESTS) if (headers[name] !== undefined) headers[name] = undefined
    }
    if (headers['accept-encoding'] !== undefined && (isBlind !== true || this.#readsReplies)) {
      headers['accept-encoding'] = readableCodings(headerText(headers, 'accept-encoding') ?? '')
    }
    let secrets: string[] | undefined
    if (this.#sign !== undefined) {
      const signature = this.#sign({ method: 'POST', url, headers, body })
      Object.assign(headers, lowerCaseNames(signature))
      secrets = Object.keys(signature)
      exchange?.secrets.push(...secrets)
    }

    const observe =
      exchange === undefined && outsideRequests.observers.size > 0 ? observeOutside : exchange?.observeCall
    const report = observe?.({
      endpoint: this.name ?? url.origin + url.pathname,
      url,
      tenantId,
      message,
      headers,
      body,
      secrets
    })
    const streams = mayStream === true && !this.#readsReplies ? this.#statuses.isAnswer : undefined
    let reply
    try {
      reply = await this.#transport.send(call, { method: 'POST', url, headers, spellings, body, upload, streams })
    } catch (error) {
      report?.({ error })
      throw error
    }
    report?.({ reply })
    onReply?.(reply)

    const meaning = this.#statuses.meaningOf(reply)
    let answer = new Answer(reply, target, meaning)
    if (repairReply !== undefined) answer = new Answer(await repaired(answer, call, repairReply), target, meaning)
    if (secured !== undefined) await openReply(answer, secured, call)
    if (!this.#statuses.isAnswer(reply.status)) {
      call.failure = answer.statusError
      call.mayHaveRun = call.failure?.mayHaveRun ?? true
    }
    return answer
  }
}
