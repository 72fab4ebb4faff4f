import { readFileSync } from 'node:fs'
import t from 'tap'
import { contentRouter, hmacAuth, routingFromWcfConfig, tenantContext } from 'fastify-soap-kit'
import { fastifyApp, startupError } from '../helpers/apps.js'
import { answer, backend, call, request } from '../helpers/http.js'
import { NOWHERE, routerScenario } from '../helpers/routers.js'
import { actionOf, add, CALC, CALCULATOR_WSDL } from '../helpers/soap.js'

const namespaces = { c: CALC, k: CALC, t: 'urn:example:tenancy', wrong: 'urn:calculator' }
const base = { namespaces, endpoints: { one: NOWHERE }, routes: [{ to: 'one' }] }
const routesOf = whens => whens.map(when => ({ to: 'one', ...(when?.route ?? { when }) }))
const route = members => ({ route: members })

/** Gives the warnings of each table that a running router is updated to. */
async function warner(start, options) {
  const { router, lines, warnings } = await start({ ...base, ...options })
  return (whens, more) => {
    lines.length = 0
    router.update({ routes: routesOf(whens), match: 'first', oneWay: false, ...more })
    return warnings().map(text => text.replace('contentRouter.', ''))
  }
}

routerScenario(t, 'a route that can never match or be reached is warned of', async (t, start) => {
  const warningsOf = await warner(start)
  const [a, b] = [{ action: 'a' }, { action: 'b' }]
  const never = /^routes\[0\]: it can never match/
  const taken = /^routes\[1\]: it is never reached, as every message .* by routes\[0\]$/
  for (const [whens, expected, more] of [
    [[undefined, a], /^routes\[1\]: it is never reached, as routes\[0\] comes first and matches every message$/],
    [
      [a, route({ name: 'all', when: 'true()', priority: 1 })],
      /^routes\[0\]: it is never reached, as routes\[1\] \("all"\)/
    ],
    [['//c:a > 1', '//k:a>1'], taken],
    [[{ action: ['a', 'b'] }, b], taken],
    [[a, { all: [a, '//c:a'] }], taken],
    [[{ not: a }, { not: a }], taken],
    [[{ element: '{*}Add' }, { element: '{urn:x}Add' }], taken],
    [[{ addressPrefix: '/svc' }, { address: '/SVC/eu' }], taken],
    [[{ httpHeader: 'X-A' }, { httpHeader: 'x-a', equals: '1' }], taken],
    [[a, b, { any: [a, b] }], /^routes\[2\]: .* by routes\[0\] or routes\[1\]$/],
    [[{ any: [] }], never],
    [[{ not: { all: [] } }], never],
    [[{ all: [a, b] }], never],
    [[{ all: ['//c:a', { not: '//c:a' }] }], never],
    [['false()'], never],
    [[{ action: '"a"' }], /can never match, as a message's is read without quotes/],
    [[{ path: '/other' }], /the path "\/other" is outside the router's/],
    [[route({ priority: 1 }), a], /^routes\[1\]: it is never reached/, { match: 'all' }],
    [[a, undefined], /^routes\[0\]: it can never reply, as routes\[1\] .*MultipleRoutes$/, { match: 'all' }]
  ]) {
    const warnings = warningsOf(whens, more)
    t.equal(warnings.length, 1, JSON.stringify(whens))
    t.match(warnings[0], expected)
  }
})

routerScenario(t, 'a correct table has no warning', async (t, start) => {
  const warningsOf = await warner(start, { wsdl: CALCULATOR_WSDL, subPaths: true })
  const [a, b] = [{ action: actionOf('Add') }, { action: actionOf('Divide') }]
  const sometimes = () => Math.random() < 0.5
  for (const [whens, more] of [
    [[undefined, route({ when: a, priority: 1 })]],
    [[{ all: [a, '//c:a > 1'] }, a, { any: [a, b] }, { action: '' }, undefined]],
    [[sometimes, sometimes, { not: sometimes }]],
    [[{ element: `{${CALC}}Add` }, { element: '{*}Add' }]],
    [[{ addressPrefix: '/svc/eu' }, { addressPrefix: '/svc/e' }, { addressPrefix: '/svc' }]],
    [[{ all: [{ path: '/svc/a' }, { path: '/v1/svc/a' }] }]],
    [[{ httpHeader: 'x-a', equals: '1' }, { httpHeader: 'x-a', equals: '2' }, { httpHeader: 'x-a' }]],
    [[undefined, a, a], { match: 'all', oneWay: true }],
    [[{ addressPrefix: '/svc' }, { addressPrefix: '/svc/eu' }], { match: 'all' }],
    [['/s11:Envelope/s11:Body/c:Add[c:a > 1]/c:b', 'sm:body()/c:*', '//*[local-name() = "a"]', '//@id']],
    [['//t:TenantID', '//wrong:Routing/Region', 'sm:header()/c:Ticket', '/*/s11:Header/Plain', '//wsa10:To']],
    [['/*/*[local-name() = "Header"]/c:Ticket', `sm:action() = "${actionOf('Add')}"`]]
  ]) {
    t.strictSame(warningsOf(whens, more), [], JSON.stringify(whens))
  }
})

routerScenario(t, 'a name or action that the WSDL lacks is warned of, wherever it stands', async (t, start) => {
  const warningsOf = await warner(start, { wsdl: CALCULATOR_WSDL })
  for (const [when, expected] of [
    ['//c:Devide/c:a', `no element Devide in ${CALC}; it has {${CALC}}Divide`],
    ['count(//c:Add[b > 1]) = 1', `no element b in no namespace; it has {${CALC}}b`],
    ['//wrong:Add', `no element Add in urn:calculator; it has {${CALC}}Add`],
    ['sm:body()/t:Other', 'no element Other in urn:example:tenancy'],
    ['/Envelope/Body', 'write s11:Envelope or s12:Envelope'],
    ['sm:action() = "Add"', 'no action "Add"'],
    ['//wsa10:Action = "Add"', 'no action "Add"'],
    [{ not: { any: [{ action: [actionOf('Add'), actionOf('Ad')] }] } }, `no action "${actionOf('Ad')}"`],
    [{ element: `{${CALC}}AddResponse` }, 'no body element AddResponse']
  ]) {
    const warnings = warningsOf([when])
    t.equal(warnings.length, 1, expected)
    t.match(warnings[0], expected)
  }
  t.match(warningsOf([undefined], { oneWay: { action: 'Notify' } })[0], /^oneWay: the WSDL has no action "Notify"/)
})

routerScenario(t, 'a schema that allows any element may have names that it does not list', async (t, start) => {
  const wsdl = readFileSync(CALCULATOR_WSDL, 'utf8').replace(/<(\w+:)?sequence>/, '$&<$1any/>')
  const warningsOf = await warner(start, { wsdl })
  t.strictSame(warningsOf(['//Extra', '//wrong:a']), [])
  t.equal(warningsOf(['//c:Extra']).length, 1)
})

routerScenario(t, "a backend's WSDL is compared with the table when it first comes", async (t, start) => {
  const one = await backend(t, response => answer(response, readFileSync(CALCULATOR_WSDL)))
  const app = await start({
    endpoints: { one: one.url },
    wsdl: { endpoint: 'one' },
    routes: routesOf([{ action: 'Add' }])
  })
  t.strictSame([app.warnings(), one.calls.length], [[], 0])
  await request(`${app.url}?wsdl`)
  t.strictSame(app.warnings(), [`contentRouter.routes[0]: the WSDL has no action "Add"; it has "${actionOf('Add')}"`])
})

const byTenant = { endpoints: { one: NOWHERE }, routes: routesOf([{ tenant: 'acme' }]) }
const fromHeader = { from: { httpHeader: 'x-tenant' } }

routerScenario(t, '{ tenant } is no mistake with a tenantContext', async (t, start) => {
  const options = { ...byTenant, endpoints: { one: (await backend(t)).url } }
  const app = await start(options, { tenantContext: fromHeader })
  t.equal((await call(app.url, add(), { headers: { 'x-tenant': 'acme' } })).status, 200)
  app.router.update(options)
  t.strictSame(app.warnings(), [])
})

t.test('a tenantContext counts only where it covers the router', async t => {
  const app = fastifyApp(t)
  const named = name => ({ ...byTenant, path: `/${name}`, routes: [{ ...byTenant.routes[0], name }] })
  app.register(contentRouter, named('beside'))
  app.register(async scope => {
    scope.register(async inner => inner.register(contentRouter, named('below')))
    scope.register(contentRouter, { ...named('exempt'), config: { tenantContext: false } })
    scope.register(tenantContext, fromHeader)
  })
  await app.ready()
  t.strictSame(app.lines.map(({ msg }) => /"(\w+)".*no tenantContext/.exec(msg)[1]).sort(), ['beside', 'exempt'])
})

t.test('the routes of a web.config go by the names of their filters', async t => {
  const config = `<configuration><system.serviceModel>
    <client><endpoint name="one" address="${NOWHERE}" binding="basicHttpBinding" contract="*"/></client>
    <routing>
      <filters><filter name="Adding" filterType="Action" filterData="a"/><filter name="Rest" filterType="MatchAll"/></filters>
      <filterTables><filterTable name="t">
        <add filterName="Rest" endpointName="one"/><add filterName="Adding" endpointName="one" priority="1"/>
      </filterTable></filterTables>
    </routing></system.serviceModel></configuration>`
  const app = await fastifyApp(t).register(contentRouter, routingFromWcfConfig(config, { path: '/' }))
  const { tried } = await app.contentRouters.get('/').explain('<a/>')
  t.strictSame([tried.map(({ route }) => route), app.lines], [['Adding', 'Rest'], []])
})

t.test('an unknown key is named, with the nearest right one', async t => {
  for (const [members, expected] of [
    [
      { when: { acton: 'x' } },
      /when: expected an XPath or .*, got an object with the unknown key "acton". Did you mean "action"\?$/
    ],
    [
      { when: { all: [{ header: 'x', equals: 'y' }] } },
      /all\[0\]: expected a filter, .*"header". Did you mean "httpHeader"\?$/
    ],
    [{ when: { soapAction: 'x' } }, /Did you mean "action"\?$/],
    [{ when: { httpHeader: 'x', equal: 'y' } }, /unknown option "equal"; .*Did you mean "equals"\?$/],
    [{ when: { colour: 'x' } }, /with the unknown key "colour"$/],
    [{ to: { balanced: ['one'] } }, /Did you mean "balance"\?$/],
    [{ oneway: true }, /unknown option "oneway"; expected one of name, .*Did you mean "oneWay"\?$/]
  ]) {
    t.match(await startupError(contentRouter, { ...base, path: '/', routes: [{ to: 'one', ...members }] }), expected)
  }
  t.match(await startupError(hmacAuth, { kyes: {} }), /^hmacAuth: unknown option "kyes"; .*Did you mean "keys"\?$/)
})
