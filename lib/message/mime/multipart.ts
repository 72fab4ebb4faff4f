// multipart/related (RFC 2387), as MTOM and SOAP with Attachments use it.
import type { MediaType } from '../http/media-type.js'
import { decodeContent, malformed, type Part } from './part.js'
import { PartScanner } from './part-scanner.js'

export interface Multipart {
  root: Part
  first: Part
  attachments: Part[]
  /** Where the root part, with its headers, lies in the body. */
  rootStart: number
  rootEnd: number
  boundary: string
}

/** A body that `isPartial` ends where its second part would start, and its first part is known to be the root. */
export function readMultipart(body: Buffer, mediaType: MediaType, maxParts: number, isPartial = false): Multipart {
  const scanner = new PartScanner(mediaType, maxParts)
  scanner.push(body, !isPartial)
  const { spans, boundary } = scanner
  const root = scanner.root ?? spans[0]
  const parts = spans.map(({ head, contentStart, end }) => ({
    ...head,
    content: decodeContent(head, body.subarray(contentStart, end))
  }))
  return {
    root: parts[spans.indexOf(root)],
    first: parts[0],
    attachments: parts.filter((_, i) => spans[i] !== root),
    rootStart: root.start,
    rootEnd: root.end,
    boundary
  }
}

/** Returns the body with another root part. Attachments keep their bytes. */
export function replaceRoot(body: Buffer, multipart: Multipart, contentType: string, content: Buffer): Buffer {
  // A value that a rewrite unescaped or inserted must not be able to end the part.
  if (content.includes(`\n--${multipart.boundary}`, 0, 'latin1')) {
    throw malformed('the rewritten message contains its own boundary')
  }
  let head = `Content-Type: ${contentType}\r\nContent-Transfer-Encoding: binary\r\n`
  for (const [name, value] of Object.entries(multipart.root.headers)) {
    if (!/^content-(?:type|transfer-encoding|length|md5)$/.test(name)) {
      head += `${name === 'content-id' ? 'Content-ID' : name}: ${value}\r\n`
    }
  }
  return Buffer.concat([
    body.subarray(0, multipart.rootStart),
    Buffer.from(`${head}\r\n`, 'latin1'),
    content,
    body.subarray(multipart.rootEnd)
  ])
}
