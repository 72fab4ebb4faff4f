import { readFileSync } from 'node:fs'
import t from 'tap'
import { routingFromWcfConfig } from 'fastify-soap-kit'
import { scenario } from '../helpers/apps.js'
import { folderWith } from '../helpers/contracts.js'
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

const ROUTER = 'contract="System.ServiceModel.Routing.IRequestReplyRouter"'
const CLIENT = '<endpoint name="a" address="http://127.0.0.1:1/a" binding="basicHttpBinding" contract="*"/>'
const ENTRY = '<add filterName="f" endpointName="a"/>'

/** A configuration that loads, with any of its parts replaced. */
function routerConfig({
  listeners = `<endpoint name="in" binding="basicHttpBinding" ${ROUTER}/>`,
  clients = CLIENT,
  filters = '<filter name="f" filterType="MatchAll"/>',
  entries = ENTRY,
  tables = `<filterTables><filterTable name="t">${entries}</filterTable></filterTables>`,
  more = ''
} = {}) {
  const bases = '<add baseAddress="http://localhost/old/router"/><add baseAddress="net.tcp://localhost:1/router"/>'
  return config(
    `<services><service><host><baseAddresses>${bases}</baseAddresses></host>${listeners}</service></services><client>${clients}</client><routing><filters>${filters}</filters>${tables}</routing>${more}`
  )
}

const load = (text, options) => routingFromWcfConfig(text, { path: '/r', ...options })

const REFUSED_BINDINGS = {
  netTcpBinding: '',
  netNamedPipeBinding: '',
  netMsmqBinding: '',
  wsDualHttpBinding: '',
  wsHttpBinding: '',
  ws2007HttpBinding: '<security mode="None"/><reliableSession enabled="true"/>',
  basicHttpBinding: '<security mode="TransportWithMessageCredential"/>',
  customBinding: '<binaryMessageEncoding/><httpTransport/>'
}
const bindingsWith = (kind, content, attributes = '') =>
  `<bindings><${kind}><binding ${attributes}>${content}</binding></${kind}></bindings>`

t.test("a URL and a SOAP version replace a client endpoint's binding, and less does not", async t => {
  const replacement = { url: 'http://127.0.0.1:1/new', soapVersion: '1.1', addressing: 'none' }
  for (const [kind, content] of Object.entries(REFUSED_BINDINGS)) {
    const text = routerConfig({
      listeners: '',
      clients: CLIENT.replace('basicHttpBinding', kind),
      more: bindingsWith(kind, content)
    })
    for (const a of [undefined, { url: replacement.url }, { soapVersion: '1.1' }, { timeout: 5 }]) {
      const problems = problemsOf(text, { endpoints: a && { a } })
      t.strictSame(
        problems.map(problem => problem.endsWith('endpoints: { "a": { url, soapVersion } }')),
        [true],
        kind
      )
    }
    t.strictSame(load(text, { endpoints: { a: replacement } }).endpoints, { a: { ...replacement, rewriteTo: true } })
  }
})

t.test('only the option listeners puts a service endpoint on plain HTTP', async t => {
  const credentials = '<security mode="Transport"><transport clientCredentialType="Windows"/></security>'
  for (const [kind, content] of [...Object.entries(REFUSED_BINDINGS), ['basicHttpsBinding', credentials]]) {
    const text = routerConfig({
      listeners: `<endpoint name="in" binding="${kind}" bindingConfiguration="b" ${ROUTER}/><endpoint address="x" binding="netTcpBinding" contract="IDuplexSessionRouter"/>`,
      more: bindingsWith(kind, content, 'name="b" maxReceivedMessageSize="5000"')
    })
    const problems = problemsOf(text, { listeners: { x: 'http' } })
    t.strictSame(
      problems.map(problem => problem.endsWith(`listeners: { "in": 'http' }`)),
      [true],
      kind
    )
    t.match(load(text, { listeners: { in: 'http', x: 'http' } }), { oneWay: false, limits: { bodyLimit: 5000 } })
  }
  t.match(problemsOf(routerConfig(), { listeners: { inn: 'http' } }).join(), /"inn" is not defined.* can name "in"$/)
  t.throws(() => load(routerConfig(), { listeners: { in: true } }), /listeners\.in: expected "http"/)
})

scenario(t, 'a router that was on net.tcp routes below its new path', async (t, start) => {
  const service = await backend(t)
  const names = ['named', 'short', 'long', 'exact']
  const each = write => names.map(write).join('')
  const text = routerConfig({
    listeners: `<endpoint name="in" address="net.tcp://localhost:1/router/in" binding="netTcpBinding" ${ROUTER}/>`,
    clients: each(name => `<endpoint name="${name}" address="net.tcp://localhost:1/${name}" binding="netTcpBinding"/>`),
    filters: `<filter name="named" filterType="Endpoint" filterData="in"/>
      <filter name="short" filterType="AddressPrefix" filterData="http://localhost/old/router/p/"/>
      <filter name="long" filterType="PrefixEndpointAddress" filterData="http://localhost/old/router/p/q/"/>
      <filter name="exact" filterType="Address" filterData="net.tcp://localhost:1/router/e"/>`,
    entries: each(name => `<add filterName="${name}" endpointName="${name}"/>`)
  })
  const endpoints = Object.fromEntries(names.map(name => [name, { url: `${service.url}/${name}`, soapVersion: '1.2' }]))
  const { url } = await start({ contentRouter: load(text, { endpoints, listeners: { in: 'http' } }) })
  for (const path of ['in', 'p/x', 'p/q/x', 'e']) await call(`${url}/r/${path}`, order(1))
  await call(`${url}/r`, order(1), { header: wsa('To', 'http://localhost/old/router/p/q/x') })
  t.strictSame(
    service.calls.map(each => `${each.url} ${parse(each.text).version}`),
    [...names, 'long'].map(name => `/svc/${name} 1.2`)
  )
})

t.test('each way to write the same routing gives the same options', async t => {
  const backups = content =>
    `<backupLists><backupList name="l">${content}</backupList><backupList name="unused"><add endpointName="gone"/></backupList></backupLists>`
  const table = content => `<filterTables><table name="t">${content}</table></filterTables>`
  const variants = {
    entries: { tables: table(`<entries>${ENTRY}</entries>`) },
    routingTables: {
      tables:
        '<routingTables><table name="t"><entries><add filterName="f" endpoint="a"/></entries></table></routingTables>'
    },
    remove: { entries: `<add filterName="old" endpointName="a"/>${ENTRY}<remove filterName="old"/>` },
    'an unused backup list': { tables: table(ENTRY) + backups('') },
    'a name shared with a typed client': { clients: CLIENT.replace('*', 'IOrders').replace('/a', '/b') + CLIENT },
    'an unused behavior': {
      more: '<behaviors><serviceBehaviors><behavior name="old"><routing filterTableName="gone"/></behavior><behavior name=""><routing filterTableName="t"/></behavior></serviceBehaviors></behaviors>'
    }
  }
  const expected = load(routerConfig())
  for (const [name, parts] of Object.entries(variants)) t.strictSame(load(routerConfig(parts)), expected, name)

  const wrapped =
    table(ENTRY.replace('/>', ' backupList="l"/>')) + backups('<endpoints><add endpointName="a"/></endpoints>')
  t.strictSame(load(routerConfig({ tables: wrapped })).routes[0].backup, ['a'])
  const transport = '<httpTransport proxyAddress="http://127.0.0.1:1/" keepAliveEnabled="false"/>'
  const proxied = routerConfig({
    clients: CLIENT.replace('basicHttp', 'custom'),
    more: bindingsWith('customBinding', transport)
  })
  t.match(load(proxied).endpoints.a, { proxy: 'http://127.0.0.1:1/', keepAlive: false })
})

t.test('a section may be in a file of its own, in or below the folder', async t => {
  const using = source => routerConfig().replace(/<client>.*<\/client>/, `<client\nconfigSource="${source}"/>\n`)
  const client = `<?xml version="1.0"?>\n<client>\n${CLIENT}\n</client>`
  const at = folderWith(t, {
    'site/web.config': using('parts\\client.config'),
    'site/typo.config': using('parts/client.config').replace('MatchAll', 'All'),
    'site/outside.config': using('../client.config'),
    'site/parts/client.config': client,
    'client.config': client
  })
  t.strictSame(load(at('site/web.config')), load(routerConfig()))
  t.match(problemsOf(at('site/typo.config')).join(), /^3: the filterType "All" is unknown/)
  for (const source of [at('site/outside.config'), using('client.config')]) {
    t.match(problemsOf(source)[0], /<client> is in another file.*load the configuration by its path/)
  }
})

t.test('of several routing services, only that of the chosen table counts', async t => {
  const service = (name, binding, contract) =>
    `<service behaviorConfiguration="${name}"><endpoint name="${name}" binding="${binding}" contract="${contract}"/></service>`
  const each = write => ['t', 'u'].map(write).join('')
  const text = routerConfig({
    tables: `<filterTables>${each(name => `<filterTable name="${name}">${ENTRY}</filterTable>`)}</filterTables>`,
    more: `<behaviors><serviceBehaviors>${each(name => `<behavior name="${name}"><routing filterTableName="${name}"/></behavior>`)}</serviceBehaviors></behaviors>`
  }).replace(
    /<service>.*<\/service>/,
    service('t', 'basicHttpBinding', 'IRequestReplyRouter') + service('u', 'netMsmqBinding', 'ISimplexDatagramRouter')
  )
  t.equal(load(text, { filterTable: 't' }).oneWay, false)
  t.match(problemsOf(text, { filterTable: 'u' }).join(), /^1: the service endpoint "u" uses netMsmqBinding/)
  t.equal(load(text, { filterTable: 'u', listeners: { u: 'http' } }).oneWay, true)
})

t.test('the option that a problem names settles it', async t => {
  const url = 'http://127.0.0.1:1/new'
  const customFilters = { f: { action: 'urn:a' } }
  const twins = ['in', 'other'].map(name => `<endpoint name="${name}" binding="basicHttpBinding" ${ROUTER}/>`).join('')
  const byName = '<filter name="f" filterType="EndpointName" filterData="in"/>'
  for (const [parts, options, before] of [
    [{ clients: '' }, { endpoints: { a: { url } } }],
    [{ clients: CLIENT.replace('http://127.0.0.1:1', '') }, { endpoints: { a: { url } } }],
    [{ clients: CLIENT.replace('/>', '><headers><Key/></headers></endpoint>') }, { endpoints: { a: { headers: {} } } }],
    [
      { clients: CLIENT.replace('/>', ' behaviorConfiguration="gone"/>') },
      { endpoints: { a: { url, soapVersion: '1.1' } } }
    ],
    [{ filters: '' }, { customFilters }],
    [{ filters: '<filter name="f" filterType="Custom" customType="Shop.F, Shop"/>' }, { customFilters }],
    [{ filters: '<filter name="f" filterType="XPath" filterData="own:function()"/>' }, { customFilters }],
    [{ filters: byName, listeners: '' }, { customFilters }],
    [{ filters: byName, listeners: twins }, { customFilters }, { listeners: { other: 'http' } }],
    [{ listeners: twins.replace('RequestReply', 'SimplexDatagram') }, { oneWay: false }],
    [{ tables: `<filterTables><table name="t">${ENTRY}</table><table name="u"/></filterTables>` }, { filterTable: 't' }]
  ]) {
    const text = routerConfig(parts)
    const named = problemsOf(text, before).map(problem => /the option (\w+)/.exec(problem)?.[1])
    t.strictSame(named, Object.keys(options), JSON.stringify(parts))
    const { routes } = load(text, { ...before, ...options })
    t.strictSame(
      routes.map(route => route.when),
      [options.customFilters?.f ?? { all: [] }]
    )
  }
})
