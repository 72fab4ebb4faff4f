// Messages of the shapes that real stacks send. Each has Total last, so that nothing can stop reading early.
import { randomBytes } from 'node:crypto'

const namespace = 'urn:o'

let seed = 7
const pick = list => list[(seed = (seed * 48271) % 2147483647) % list.length]

function fill(size, make) {
  const pieces = []
  for (let length = 0; length < size; length += Buffer.byteLength(pieces.at(-1))) pieces.push(make(pieces.length))
  return pieces.join('')
}

const submit = content => ({
  namespace,
  body: Buffer.from(
    '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Header></s:Header><s:Body>' +
      `<o:Submit xmlns:o="${namespace}">${content}<o:Total>1500</o:Total></o:Submit></s:Body></s:Envelope>`
  )
})

const row = i =>
  `<o:Line id="${i}"><o:Sku>SKU-${i}</o:Sku><o:Name>Widget &amp; part</o:Name><o:Qty>${i % 7}</o:Qty></o:Line>`
const escapedRow = i => `&lt;Row n=&quot;${i}&quot;&gt;value ${i}&lt;/Row&gt;`

const FIELDS = Array.from(
  { length: 60 },
  (_, i) => `${pick(['Billing', 'Ship', 'Last', 'Acct'])}${pick(['Street', 'Code', 'ModifiedDate', 'Id'])}${i}`
)
const TEXTS = [
  'Müller Straße 12',
  '東京都千代田区',
  'Москва',
  '2026-03-04T10:00:00Z',
  '42',
  'plain words here',
  'São Paulo'
]

function field() {
  const name = pick(FIELDS)
  return pick([
    `<a:${name} i:nil="true"/>`,
    `<a:${name} i:type="x:string">${pick(TEXTS)}</a:${name}>`,
    `<a:${name}>${pick(TEXTS)}</a:${name}>`
  ])
}

/** As WCF writes one: indented, with attributes, declarations and text beyond ASCII. */
const record = () =>
  '\r\n  <o:Record xmlns:a="http://schemas.datacontract.org/2004/07/Crm"' +
  ' xmlns:i="http://www.w3.org/2001/XMLSchema-instance" xmlns:x="http://www.w3.org/2001/XMLSchema">' +
  `${Array.from({ length: 12 }, () => `\r\n    ${field()}`).join('')}\r\n  </o:Record>`

export const SHAPES = {
  '1 KB rows': submit(fill(750, row)),
  '64 KB rows': submit(fill(64_000, row)),
  '64 KB records': submit(fill(64_000, record)),
  '64 KB escaped': submit(`<o:Xml>${fill(64_000, escapedRow)}</o:Xml>`),
  '256 KB records': submit(fill(256_000, record)),
  '900 KB base64': submit(`<o:File>${randomBytes(675_000).toString('base64')}</o:File>`)
}
