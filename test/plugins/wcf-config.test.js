import { readFileSync } from 'node:fs'
import t from 'tap'
import { routingFromWcfConfig } from 'fastify-soap-kit'
import { scenario } from '../helpers/apps.js'
import { backend, call } from '../helpers/http.js'
import { faultOf, parse, wsa } from '../helpers/soap.js'

const sample = readFileSync(new URL('../../examples/wcf-routing/web.config', import.meta.url), 'utf8')
const order = total => `<Order xmlns="urn:example:orders"><Total>${total}</Total></Order>`
const config = content => `<configuration><system.serviceModel>${content}</system.serviceModel></configuration>`

function problemsOf(text, options) {
  try {
    routingFromWcfConfig(text, { path: '/', ...options })
  } catch (error) {
    return error.problems.map(({ line, message }) => `${line}: ${message}`)
  }
  return []
}

scenario(t, 'a web.config routes as it did in WCF', async (t, start) => {
  const service = await backend(t)
  const { url } = await start({
    contentRouter: routingFromWcfConfig(sample.replaceAll('http://127.0.0.1:9001', service.url), { path: '/router' })
  })
  const reached = async (path, total) => [
    (await call(url + path, order(total), { headers: { soapaction: 'urn:a' } })).status,
    ...service.calls
      .splice(0)
      .map(each => `${each.url} ${parse(each.text).version}`)
      .sort()
  ]
  t.strictSame(await reached('/router', 5), [200, '/svc/main 1.1'])
  t.strictSame(await reached('/router', 5000), [200, '/svc/bulk 1.2'])
  t.strictSame(await reached('/router/events', 5), [202, '/svc/bulk 1.2', '/svc/main 1.1'])
})

scenario(t, 'every filter type keeps its meaning', async (t, start) => {
  const service = await backend(t)
  const filters = {
    action: 'filterType="Action" filterData="urn:a"',
    exact: 'filterType="EndpointAddress" filterData="http://elsewhere/R/Exact"',
    short: 'filterType="PrefixEndpointAddress" filterData="http://elsewhere/r/p/"',
    long: 'filterType="EndpointAddressPrefix" filterData="http://elsewhere/r/p/long"',
    custom: 'filterType="Custom" customType="Shop.Filters.Above, Shop" filterData="100"',
    both: 'filterType="And" filter1="action" filter2="custom"'
  }
  const each = write => Object.keys(filters).map(write).join('')
  const text =
    config(`<client>${each(name => `<endpoint name="${name}" address="${service.url}/${name}" binding="basicHttpBinding"/>`)}</client><routing>
    <filters>${each(name => `<filter name="${name}" ${filters[name]}/>`)}</filters>
    <filterTables><table name="t"><filters>${each(name => `<add filterName="${name}" endpointName="${name}" priority="${name === 'both' ? 1 : 0}"/>`)}</filters></table></filterTables></routing>`)
  const customFilters = { 'Shop.Filters.Above': limit => message => Number(message.args.Total) > Number(limit) }
  const { url } = await start({ contentRouter: routingFromWcfConfig(text, { path: '/r', customFilters }) })
  const reached = async (path, total, options) => {
    const reply = await call(url + path, order(total), options)
    return reply.status === 200 ? service.calls.pop().url.slice('/svc/'.length) : faultOf(reply).subcode
  }
  const headers = { soapaction: 'urn:a' }
  t.strictSame(
    [
      await reached('/r', 1, { headers }),
      await reached('/r/exact', 1),
      await reached('/r', 1, { header: wsa('To', 'https://other:1/r/EXACT') }),
      await reached('/r/p/x', 1),
      await reached('/r/p/long/x', 1),
      await reached('/r', 500),
      await reached('/r', 500, { headers }),
      await reached('/r/exact', 1, { headers }),
      await reached('/r', 1)
    ],
    ['action', 'exact', 'exact', 'short', 'long', 'custom', 'both', 'MultipleRoutes', 'NoRoute']
  )
})

t.test('a file loads however it was saved', async t => {
  const expected = routingFromWcfConfig(sample, { path: '/r' })
  t.match(expected.endpoints.bulk, { soapVersion: '1.2', addressing: '1.0', timeout: 5000, rewriteTo: true })
  const directory = t.testdir({
    bom: `\uFEFF${sample.replaceAll('\n', '\r\n')}`,
    wide: Buffer.from(`\uFEFF${sample}`, 'utf16le'),
    namespaced: sample
      .replace(
        '<configuration>',
        '<configuration xmlns="http://schemas.microsoft.com/.NetConfiguration/v2.0"><location path=".">'
      )
      .replace('</configuration>', '</location></configuration>')
  })
  for (const name of ['bom', 'wide', 'namespaced']) {
    t.strictSame(routingFromWcfConfig(`${directory}/${name}`, { path: '/r' }), expected, name)
  }
})

t.test('every problem is reported at once, with its line', async t => {
  const problems = problemsOf(
    config(`
    <client>
      <endpoint name="tcp" address="net.tcp://host/a" binding="netTcpBinding"/>
      <endpoint name="ws" address="http://127.0.0.1:1/a" binding="wsHttpBinding"/>
      <endpoint name="ws" address="http://127.0.0.1:1/b" binding="basicHttpBinding"/>
      <endpoint name="near" address="/a" binding="basicHttpBinding" bindingConfiguration="gone"/>
    </client>
    <routing><filters>
      <filter name="a" filterType="MatchAll"/><filter name="a" filterType="MatchAll"/>
      <filter name="b" filterType="EndpointAddress" filterData="calc"/>
      <filter name="c" filterType="XPath" filterData="//x:y"/>
      <filter name="d" filterType="And" filter1="d" filter2="none"/>
      <filter name="e" filterType="Custom" customType="X"/>
    </filters><filterTables><filterTable name="t">
      <add filterName="d" endpointName="tcp" backupList="none"/>
      <add filterName="e" endpointName="ws" prority="1"/>
      <add filterName="z" endpointName="near"/><add filterName="a" endpointName="z"/>
    </filterTable></filterTables></routing>`)
  )
  const expected = [
    /^3: .*net\.tcp address/,
    /^3: .*netTcpBinding/,
    /^4: .*message security/,
    /^5: duplicate client endpoint "ws"/,
    /^6: .*relative address/,
    /^6: the basicHttpBinding "gone" is not defined/,
    /^9: duplicate filter "a"/,
    /^10: the address "calc" is relative/,
    /^11: .*prefix "x"/,
    /^12: the filter "none" is not defined/,
    /^12: .*refers to itself/,
    /^13: .*customFilters/,
    /^15: the backup list "none"/,
    /^16: .*unknown attribute prority/,
    /^17: the filter "z"/,
    /^17: the client endpoint "z"/
  ]
  t.match(problems, expected)
  t.equal(problems.length, expected.length)
})

t.test('credentials are never dropped silently', async t => {
  const secured = sample.replace(
    '<security mode="None" />',
    '<security mode="Transport"><transport clientCredentialType="Basic"/></security>'
  )
  t.match(problemsOf(secured), [/"bulk" needs Basic credentials/])
  t.strictSame(problemsOf(secured, { endpoints: { bulk: { basicAuth: { username: 'a', password: 'b' } } } }), [])
  t.match(
    problemsOf(
      secured.replace('address="" binding="basicHttpBinding"', 'binding="wsHttpBinding" bindingConfiguration="open"'),
      { endpoints: { bulk: {} } }
    ),
    [/"requests" demands Basic credentials/]
  )
  t.match(problemsOf(sample, { filterTable: 'other' }), [/filter table "other" is not defined/])
})
