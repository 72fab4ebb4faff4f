import autocannon from 'autocannon'
import { signRequest } from 'fastify-soap-kit'
import { CONTENDERS } from './contenders.js'
import { KEY, ORIGIN } from './workload.js'

/**
 * Sends one message over and over, checks every reply, and returns what a request cost the server. `length` is
 * `{ duration }` in seconds or `{ amount }` in requests.
 */
export async function measure(name, server, message, length) {
  const { expects, isSigned } = CONTENDERS[name]
  const url = `${server.url}/orders`
  const { body } = message
  const headers = {
    'content-type': 'text/xml; charset=utf-8',
    soapaction: '"urn:example:orders/PlaceOrder"',
    origin: ORIGIN
  }
  const expected = expects(message)
  // Each request is signed afresh, or the replay check would refuse it.
  const setupRequest = request => ({
    ...request,
    headers: { ...headers, ...signRequest({ method: 'POST', url, headers, body }, KEY) }
  })

  const before = await server.usage()
  const result = await autocannon({
    url,
    method: 'POST',
    headers,
    body,
    connections: 16,
    ...length,
    sampleInt: 100,
    verifyBody: reply => reply.includes(expected),
    ...(isSigned && { requests: [{ setupRequest }] })
  })
  const after = await server.usage()
  const count = result['2xx']
  const wrong = result.errors + result.non2xx + result.mismatches
  if (wrong > 0 || count === 0) throw new Error(`${name}: ${wrong} wrong replies beside ${count} with status 2xx`)
  return {
    rate: count / result.duration,
    cpu: (after.microseconds - before.microseconds) / count,
    pageFaults: (after.pageFaults - before.pageFaults) / count,
    p99: result.latency.p99,
    memory: after.peakMegabytes
  }
}
