// MTOM uploads that a test sends piece by piece, and a backend that shows how far each has come.
import http from 'node:http'
import { answer, listen, requireLoopback } from './http.js'
import { envelope } from './soap.js'

export const MTOM =
  'multipart/related; type="application/xop+xml"; boundary=edge; start="<root>"; start-info="text/xml"'
export const PUT =
  '<Put xmlns="urn:files"><file><Include xmlns="http://www.w3.org/2004/08/xop/include" href="cid:file"/></file></Put>'
export const CLOSING = '\r\n--edge--\r\n'

export const partHead = (id, more = '') => `\r\n--edge\r\nContent-ID: <${id}>\r\n${more}\r\n`
export const rootPart = (xml = envelope(PUT)) =>
  partHead('root', 'Content-Type: application/xop+xml; type="text/xml"\r\n') + xml
/** A body up to the content of its attachment. */
export const opening = xml => rootPart(xml) + partHead('file')

/** Starts a request. Its `reply` is a promise of `{ status, text }`. */
export function startUpload(url, headers) {
  const outgoing = http.request(requireLoopback(url), {
    method: 'POST',
    agent: false,
    headers: { 'content-type': MTOM, ...headers }
  })
  const reply = new Promise(resolve => outgoing.on('response', resolve).on('error', resolve)).then(async response =>
    response instanceof Error
      ? { status: response.code }
      : { status: response.statusCode, text: Buffer.concat(await response.toArray()).toString() }
  )
  return Object.assign(outgoing, { reply })
}

/** Each of its `calls` has the `text` that has come so far, and a `state`: open, complete or aborted. */
export async function watchingBackend(t) {
  const calls = []
  const server = http.createServer((incoming, response) => {
    const call = { headers: incoming.headers, text: '', state: 'open' }
    calls.push(call)
    incoming
      .on('data', chunk => (call.text += chunk.toString('latin1')))
      .on('error', () => (call.state = 'aborted'))
      .on('end', () => {
        call.state = 'complete'
        answer(response)
      })
  })
  return { url: await listen(t, server), calls }
}
