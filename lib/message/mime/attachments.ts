// Writes multipart/related packages, as MTOM uses them.
import { randomUUID } from 'node:crypto'
import { isHeaderValue } from '../http/headers.js'
import { XOP } from '../soap/namespaces.js'

export interface OutgoingPart {
  contentId: string | null
  contentType: string | null
  content: Uint8Array
}

/** Only characters that a cid: URL need not escape, so that every reader finds the part. */
export const newContentId = (): string => `${randomUUID()}@fastify-soap-kit`

/** Gathers the binary values of one message while it is written. */
export class Attachments {
  readonly parts: OutgoingPart[] = []

  /** Returns the markup that stands for the bytes, or `undefined` if there are none to attach. */
  readonly sink = (content: Uint8Array, contentType?: string): string | undefined => {
    if (content.length === 0) return undefined
    const contentId = newContentId()
    // The type may come from users' data, and goes into a header.
    const isUsable = contentType !== undefined && contentType.includes('/') && isHeaderValue(contentType)
    this.parts.push({ contentId, contentType: isUsable ? contentType : 'application/octet-stream', content })
    return `<xop:Include xmlns:xop="${XOP}" href="cid:${contentId}"/>`
  }
}

/** The boundary is random and made after the content, so no content can have it. */
export function writeMultipart(parts: readonly OutgoingPart[]): { bytes: Buffer; boundary: string } {
  const boundary = `uuid:${randomUUID()}`
  const pieces = parts.flatMap(({ contentId, contentType, content }, i) => [
    Buffer.from(
      `${i === 0 ? '' : '\r\n'}--${boundary}\r\n` +
        (contentType === null ? '' : `Content-Type: ${contentType}\r\n`) +
        'Content-Transfer-Encoding: binary\r\n' +
        (contentId === null ? '' : `Content-ID: <${contentId}>\r\n`) +
        '\r\n',
      'latin1'
    ),
    content
  ])
  return { bytes: Buffer.concat([...pieces, Buffer.from(`\r\n--${boundary}--\r\n`)]), boundary }
}
