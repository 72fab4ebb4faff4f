// Stand-ins for services that you cannot change.
import { once } from 'node:events'
import http from 'node:http'

const envelope = body =>
  `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>${body}</s:Body></s:Envelope>`

/** With `needsAction`, it refuses a request without SOAPAction, as WCF does. */
export async function startBackend(name, { needsAction = false } = {}) {
  const server = http.createServer((request, response) =>
    request.resume().on('end', () => {
      const isRefused = needsAction && ['', '""'].includes(request.headers.soapaction ?? '')
      response
        .writeHead(isRefused ? 500 : 200, { 'content-type': 'text/xml; charset=utf-8' })
        .end(
          envelope(
            isRefused
              ? '<s:Fault><faultcode>s:Client</faultcode><faultstring>ActionNotSupported</faultstring></s:Fault>'
              : `<PlaceOrderResponse xmlns="urn:example:orders"><HandledBy>${name}</HandledBy></PlaceOrderResponse>`
          ) + '\n'
        )
    })
  )
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return `http://127.0.0.1:${server.address().port}`
}
