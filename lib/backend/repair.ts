// Lets the app mend a reply's text before it is parsed.
import { forNewBody } from '../message/http/headers.js'
import { charsetOf, formatMediaType, isXmlType, parseMediaType } from '../message/http/media-type.js'
import type { HttpReply } from '../message/http/reply.js'
import { readMultipart, type Multipart } from '../message/mime/multipart.js'
import { contentTypeFor, isEnvelopeMarkup } from '../message/soap/envelope.js'
import { SOAP } from '../message/soap/namespaces.js'
import { repack } from '../message/soap/packaging.js'
import { REPLY_LIMITS } from '../message/soap/reply.js'
import { decodeLoosely } from '../message/xml/charset.js'
import { messageOf } from '../platform/errors/describe.js'
import { checkValue, check } from '../platform/options/check.js'
import type { Answer } from './answer.js'
import type { Call } from './call.js'
import type { EndpointOptions } from './options.js'

const resultRule = check('it to return a string', value => typeof value === 'string')

/** Of a multipart reply only the root is text. */
function readText(answer: Answer): { bytes: Buffer; multipart: Multipart | undefined; text: string } {
  const { mediaType } = answer
  try {
    const bytes = answer.inflated()
    const multipart =
      mediaType.type === 'multipart/related' ? readMultipart(bytes, mediaType, REPLY_LIMITS.parts) : undefined
    const charset = charsetOf(parseMediaType(multipart?.root.contentType ?? '')) ?? charsetOf(mediaType)
    return { bytes, multipart, text: decodeLoosely(multipart?.root.content ?? bytes, charset) }
  } catch (error) {
    throw answer.unreadable(messageOf(error))
  }
}

/** An HTML page may have been turned into an envelope. */
function typeOf(text: string, { mediaType }: Answer): string {
  if (isXmlType(mediaType.type) || !isEnvelopeMarkup(text)) {
    return formatMediaType({ ...mediaType, type: mediaType.type || 'text/xml' }, { charset: 'utf-8' })
  }
  return contentTypeFor(text.includes(SOAP['1.1'].envelope) ? '1.1' : '1.2')
}

/** A reply whose text comes back unchanged keeps its bytes. Any other is in UTF-8. */
export async function repaired(
  answer: Answer,
  call: Call,
  repair: NonNullable<EndpointOptions['repairReply']>
): Promise<HttpReply> {
  const { status, headers } = answer.http
  const { bytes, multipart, text } = readText(answer)
  if (text === '') return answer.http
  const result = await call.after('repairReply', () => repair(text, { status, headers }))
  checkValue('repairReply', result, resultRule)
  if (result === text) return answer.http

  const xml = Buffer.from(result.replace(/^(\s*<\?xml\s[^>]*?encoding\s*=\s*["'])[^"']*/, '$1utf-8'))
  const { bytes: body, contentType } =
    multipart === undefined
      ? { bytes: xml, contentType: typeOf(result, answer) }
      : repack({ bytes, xml, multipart, contentType: headers['content-type'] as string }, xml, { charset: 'utf-8' })
  return { status, headers: forNewBody(headers, contentType), body }
}
