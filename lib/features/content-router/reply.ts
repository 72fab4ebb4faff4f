import type { Answer } from '../../backend/answer.js'
import { EMPTY } from '../../message/http/body.js'
import { endToEndHeaders, forNewBody, headerText } from '../../message/http/headers.js'
import type { HttpReply } from '../../message/http/reply.js'
import type { Exchange } from '../../pipeline/exchange.js'
import { publicLocation } from './addresses.js'
import type { ContentRouterOptions } from './options.js'

const ADDRESS_HEADERS = ['location', 'content-location']

/** A backend's reply as the caller gets it. */
export function replyForCaller(answer: Answer, exchange: Exchange, options: ContentRouterOptions<never>): HttpReply {
  const { status, headers: given, body } = answer.toHttp()
  let headers = endToEndHeaders(given)
  // Node garbles or refuses a Content-Disposition that is not ASCII once it knows the length.
  const disposition = headers['content-disposition']
  if (disposition !== undefined) headers = { 'content-disposition': disposition, ...headers }

  for (const name of ADDRESS_HEADERS) {
    const location = headerText(headers, name)
    if (location !== undefined) headers[name] = publicLocation(location, answer.target, exchange, options)
  }
  if (status < 300 || status > 399 || headers.location === given.location) return { status, headers, body }
  // The page that comes with a redirect repeats the address.
  answer.discard()
  return { status, headers: forNewBody(headers, undefined), body: EMPTY }
}
