// Messages to send, and a reader of replies that shares no code with the kit.
import { DOMParser } from '@xmldom/xmldom'
import { fileURLToPath } from 'node:url'

export const ENVELOPE = {
  1.1: 'http://schemas.xmlsoap.org/soap/envelope/',
  1.2: 'http://www.w3.org/2003/05/soap-envelope'
}
export const CONTENT_TYPE = { 1.1: 'text/xml; charset=utf-8', 1.2: 'application/soap+xml; charset=utf-8' }
export const WSA = 'http://www.w3.org/2005/08/addressing'
export const WSSE = 'http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd'
export const CALC = 'http://example.org/calculator'
export const TENANT_HEADER = '{urn:example:tenancy}TenantID'

export const fixture = path => fileURLToPath(new URL(`../fixtures/${path}`, import.meta.url))
export const CALCULATOR_WSDL = fixture('wire/calculator.wsdl')

export const envelope = (body, { version = '1.1', header } = {}) =>
  `<e:Envelope xmlns:e="${ENVELOPE[version]}">${header === undefined ? '' : `<e:Header>${header}</e:Header>`}<e:Body>${body}</e:Body></e:Envelope>`

export const actionOf = operation => `${CALC}/ICalculator/${operation}`
export const add = (a = 2, b = 3, name = 'Add') => `<${name} xmlns="${CALC}"><a>${a}</a><b>${b}</b></${name}>`
export const echo = (text, name = 'Echo') => `<${name} xmlns="${CALC}"><text>${text}</text></${name}>`
export const tenantBlock = (id, attributes = '') =>
  `<TenantID xmlns="urn:example:tenancy"${attributes}>${id}</TenantID>`
export const wsa = (name, content, namespace = WSA) => `<w:${name} xmlns:w="${namespace}">${content}</w:${name}>`
export const fault11 = (code, reason, detail = '') =>
  envelope(`<e:Fault><faultcode>e:${code}</faultcode><faultstring>${reason}</faultstring>${detail}</e:Fault>`)

export const calculator = {
  Add: ({ args }) => ({ result: Number(args.a) + Number(args.b) }),
  Divide: ({ args }) => ({ result: Number(args.a) / Number(args.b) }),
  Echo: ({ args }) => ({ text: args.text }),
  Notify: { handler() {}, oneWay: true }
}

export function multipart(root, attachments = {}, { version = '1.1' } = {}) {
  const type = CONTENT_TYPE[version].split(';')[0]
  const pieces = [
    `--b1\r\nContent-ID: <root>\r\nContent-Type: application/xop+xml; charset=utf-8; type="${type}"\r\n\r\n${root}`
  ]
  for (const [id, content] of Object.entries(attachments)) {
    pieces.push(`\r\n--b1\r\nContent-ID: <${id}>\r\nContent-Type: application/octet-stream\r\n\r\n`, content)
  }
  return {
    body: Buffer.concat([...pieces, '\r\n--b1--\r\n'].map(piece => Buffer.from(piece))),
    headers: {
      'content-type': `multipart/related; type="application/xop+xml"; start="<root>"; start-info="${type}"; boundary=b1`
    }
  }
}

export const include = id => `<xop:Include xmlns:xop="http://www.w3.org/2004/08/xop/include" href="cid:${id}"/>`

export function parse(text) {
  const document = new DOMParser({
    onError: (level, message) => {
      if (level !== 'warning') throw new Error(message)
    }
  }).parseFromString(String(text), 'text/xml')
  const all = (name, namespace = '*') => [...document.getElementsByTagNameNS(namespace, name)]
  const root = document.documentElement
  return {
    document,
    all,
    text: name => all(name)[0]?.textContent,
    version: Object.keys(ENVELOPE).find(version => ENVELOPE[version] === root.namespaceURI)
  }
}

/** The fault in a reply, with SOAP 1.2's names for the codes. */
export function faultOf(reply) {
  const { all, text, version } = parse(reply.text)
  if (all('Fault').length === 0) throw new Error(`expected a fault, got ${reply.text}`)
  const local = value => value?.split(':').pop()
  if (version === '1.2') {
    return {
      status: reply.status,
      version,
      code: local(text('Value')),
      subcode: local(all('Value')[1]?.textContent),
      reason: text('Text')
    }
  }
  const written = local(text('faultcode'))
  const code = { Client: 'Sender', Server: 'Receiver' }[written] ?? written
  return {
    status: reply.status,
    version,
    code,
    subcode: local(text('Subcode')) ?? (code === written ? written : undefined),
    reason: text('faultstring')
  }
}
