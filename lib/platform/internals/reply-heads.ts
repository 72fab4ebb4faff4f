// undici drops a connection on a "100 Continue" that it did not ask for, and on a repeated Content-Length or
// Transfer-Encoding, when the backend has already run the call. It has no option for either, so the head of each reply
// is mended on its way from the socket. This relies on Node handing a socket its bytes through `socket.push()`.
import { maxHeaderSize } from 'node:http'
import type { Socket } from 'node:net'

const END_OF_HEAD = Buffer.from('\r\n\r\n')
const INTERIM = /^(?:\r\n)*HTTP\/1\.\d 1(?!01)\d\d\b/
const FRAMING = /\r\n(?:content-length|transfer-encoding):[^\r\n]*/gi

/** Lines that disagree are left for undici to refuse. */
function withoutRepeatedFraming(head: string): string {
  const seen = new Set<string>()
  return head.replace(FRAMING, line => {
    const plain = line.toLowerCase().replace(/[ \t]/g, '')
    return seen.size === seen.add(plain).size ? '' : line
  })
}

/** What is no head is passed on at once, so that it is refused without a wait. */
function mayBecomeHead(bytes: Buffer): boolean {
  const start = bytes.toString('latin1', 0, 16).trimStart().slice(0, 5)
  return bytes.length <= maxHeaderSize && 'HTTP/'.startsWith(start) && !bytes.includes('\n\n')
}

/** Returns the function to call before each request is written. */
export function mendReplyHeads(socket: Socket): () => void {
  const push = socket.push.bind(socket)
  let isHeadDue = false
  let held: Buffer | undefined

  socket.push = (chunk: Buffer | null): boolean => {
    if (!isHeadDue || chunk === null) return push(chunk)
    let bytes = held === undefined ? chunk : Buffer.concat([held, chunk])
    held = undefined
    for (let end = bytes.indexOf(END_OF_HEAD); end >= 0; end = bytes.indexOf(END_OF_HEAD)) {
      const head = bytes.toString('latin1', 0, end)
      if (INTERIM.test(head)) {
        bytes = bytes.subarray(end + END_OF_HEAD.length)
        continue
      }
      isHeadDue = false
      if ((head.match(FRAMING)?.length ?? 0) < 2) return push(bytes)
      return push(Buffer.concat([Buffer.from(withoutRepeatedFraming(head), 'latin1'), bytes.subarray(end)]))
    }
    isHeadDue = mayBecomeHead(bytes)
    if (!isHeadDue) return push(bytes)
    held = bytes
    return true
  }

  return () => {
    isHeadDue = true
  }
}
