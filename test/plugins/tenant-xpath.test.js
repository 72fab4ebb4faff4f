import t from 'tap'
import { soapEndpoint, xml } from 'fastify-soap-kit'
import { scenario } from '../helpers/apps.js'
import { backend, call } from '../helpers/http.js'
import { add, faultOf } from '../helpers/soap.js'

t.setTimeout(300_000)

const namespaces = { t: 'urn:t' }
const tenant = content => `<Tenant xmlns="urn:t">${content}</Tenant>`

/** Sends a header, and gives what the app saw of the tenant, or the reason of the fault. */
async function reader(start, tenantContext, pick = ({ id }) => id) {
  const { url } = await start({ tenantContext })
  return async header => {
    const reply = await call(`${url}/own`, add(), { header })
    return reply.status === 200 ? pick(JSON.parse(reply.text).tenant) : faultOf(reply).reason
  }
}

scenario(t, 'however an XPath takes the text of a tenant, repeats and split text are refused', async (t, start) => {
  for (const xpath of [
    '//t:Tenant',
    'string(//t:Tenant)',
    'normalize-space(//t:Tenant)',
    'concat("", //t:Tenant)',
    'substring-after(concat("x:", //t:Tenant), ":")',
    'substring-before(concat(//t:Tenant, ":"), ":")',
    'substring(//t:Tenant, 1, 4)',
    'translate(//t:Tenant, "A", "a")',
    '//t:Tenant/text()',
    '//t:Tenant/text()[1]',
    'string(//t:Tenant/text() | //t:Other)',
    '//t:Tenant[not(lang("x"))]',
    'string(//t:Tenant[namespace::xml] | //processing-instruction("none"))',
    'string(sm:body()/preceding-sibling::*/t:Tenant)'
  ]) {
    const read = await reader(start, { from: { xpath, namespaces } })
    for (const content of ['acme', '<![CDATA[acme]]>', '&#97;cme']) t.equal(await read(tenant(content)), 'acme', xpath)
    for (const second of ['globex', 'acme', '']) {
      t.equal(await read(tenant('acme') + tenant(second)), 'The tenant is repeated in the message', xpath)
    }
    for (const content of ['acme<!-- -->x', '<!-- -->acme', 'acme<?x?>x', 'acme<![CDATA[x]]>', 'acme<b/>x']) {
      t.match(await read(tenant(content)), /^The tenant (must be plain text|is repeated)/, `${xpath} on ${content}`)
    }
  }
})

scenario(t, 'an empty first copy does not make a request one without a tenant', async (t, start) => {
  for (const xpath of ['string(//t:Tenant)', '//t:Tenant/text()', 'number(//t:Tenant)']) {
    const read = await reader(start, { from: { xpath, namespaces }, required: false })
    t.equal(await read(tenant('') + tenant('7')), 'The tenant is repeated in the message', xpath)
  }
})

scenario(t, 'each part of a tenant that is put together is checked, and so are fields', async (t, start) => {
  const read = await reader(
    start,
    {
      from: { xpath: 'concat(//Org/@id, "-", //Site)' },
      fields: {
        user: { xpath: 'string(//User)' },
        admin: { xpath: '//Role = "admin"' },
        roles: { xpath: 'count(//Role)' }
      }
    },
    ({ id, fields }) => [id, fields]
  )
  const header = '<Org id="a"/><Site>1</Site><User>ann</User><Role>clerk</Role><Role>admin</Role>'
  t.strictSame(await read(header), ['a-1', { user: 'ann', admin: 'true', roles: '2' }])
  t.equal(await read(`${header}<Org id="b"/>`), 'The tenant is repeated in the message')
  t.equal(await read(header.replace('>1<', '>1<!---->0<')), 'The tenant must be plain text')
  t.equal(await read(`${header}<User>root</User>`), 'The field user is repeated in the message')
  t.equal(await read(header.replace('admin', 'ad<!---->min')), 'The field admin must be plain text')
})

scenario(t, 'nodes that a predicate passes over are no repeat, and names must agree', async (t, start) => {
  const byKey = await reader(start, { from: { xpath: 'string(//Entry[Key = "tenant"]/Value)' } })
  const entry = (key, value) => `<Entry><Key>${key}</Key><Value>${value}</Value></Entry>`
  t.equal(await byKey(entry('user', 'a<!---->nn') + entry('tenant', 'acme')), 'acme')

  const byName = await reader(start, { from: { xpath: 'namespace-uri(sm:header()/*)' } })
  t.equal(await byName(tenant('<a/>') + tenant('')), 'urn:t')
  t.equal(await byName(`${tenant('')}<b xmlns="urn:b"/>`), 'The tenant is repeated in the message')
})

scenario(t, 'a node goes on to backends only if all its text is the verified value', async (t, start) => {
  const stock = await backend(t)
  const endpoint = soapEndpoint(stock.url)
  t.teardown(() => endpoint.close())
  for (const xpath of ['string(//t:Tenant)', 'substring-before(//t:Tenant, ":")']) {
    const { url } = await start(
      { tenantContext: { from: { xpath, namespaces } } },
      { own: async () => (await endpoint.call(xml`<Level/>`)).text() }
    )
    await call(`${url}/own`, add(), { header: tenant('acme:root') })
  }
  t.same(
    stock.calls.map(({ text }) => text.includes('acme:root')),
    [true, false]
  )
})

scenario(t, 'nested tenantContexts that read parts of one header block send one block', async (t, start) => {
  const stock = await backend(t)
  const endpoint = soapEndpoint(stock.url)
  t.teardown(() => endpoint.close())
  const from = { xpath: '//Context/Id' }
  const { url } = await start(
    {
      tenantContext: [
        { from, fields: { site: { xpath: '//Context/Site/text()' } } },
        { from, fields: { user: { xpath: '//Context/User' }, tier: { xpath: '//Context/@tier' } } }
      ]
    },
    { own: async () => (await endpoint.call(xml`<Level/>`)).text() }
  )
  const verified = '<Context tier="gold"><User>ann</User><Id>acme</Id><Site>7</Site></Context>'
  await call(`${url}/own`, add(), { header: verified.replace('<Id>', '<Role>root</Role>$&') })
  t.equal(stock.calls[0].text.match(/<Context.*<\/Context>/)[0].replace(/ xmlns:\w+="[^"]*"/g, ''), verified)
})
