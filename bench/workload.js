export const HOST = '127.0.0.1'
export const NAMESPACES = { o: 'urn:example:orders' }
export const KEY = { keyId: 'acme-1', secret: 'a key for the benchmark' }
export const ORIGIN = 'https://portal.example'

export const envelope = (body, header = '') =>
  `<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">${header}<soap:Body>${body}</soap:Body></soap:Envelope>`

/** A number that depends on every argument. */
export function checksum({ Region, Item, Total }) {
  let sum = Region.length + Number(Total)
  for (const item of Item) sum += item.Sku.length + item.Description.length + Number(item.Quantity) * Number(item.Price)
  return String(sum)
}

/** An order of at least `size` bytes. Total comes last, so that nothing can stop reading early. */
export function order(size) {
  const args = { Region: 'r99', Item: [], Total: 1500 }
  const write = items =>
    '<?xml version="1.0" encoding="utf-8"?>' +
    envelope(
      `<o:PlaceOrder xmlns:o="${NAMESPACES.o}"><o:Region>${args.Region}</o:Region>${items}<o:Total>${args.Total}</o:Total></o:PlaceOrder>`,
      '<soap:Header><TenantID xmlns="urn:example:tenancy">acme</TenantID></soap:Header>'
    )
  const room = size - write('').length
  let items = ''
  for (let i = 0; items.length < room; i++) {
    const item = {
      Sku: `SKU-${10_000 + i}`,
      Description: `Replacement part number ${i}`,
      Quantity: 1 + (i % 9),
      Price: 4.25 + (i % 50)
    }
    args.Item.push(item)
    items += `<o:Item>${Object.entries(item)
      .map(([name, value]) => `<o:${name}>${value}</o:${name}>`)
      .join('')}</o:Item>`
  }
  return { args, body: Buffer.from(write(items)), checksum: checksum(args), namespace: NAMESPACES.o }
}
