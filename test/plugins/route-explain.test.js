import t from 'tap'
import { currentTenant, contentRouter, soapAction, xml } from 'fastify-soap-kit'
import { fastifyApp, serve } from '../helpers/apps.js'
import { backend, call, post } from '../helpers/http.js'
import { NOWHERE, routerScenario } from '../helpers/routers.js'
import { actionOf, add, CALC, CALCULATOR_WSDL, envelope, faultOf, wsa } from '../helpers/soap.js'

const namespaces = { c: CALC, slash: `${CALC}/` }
const table = (when, more) => ({
  namespaces,
  endpoints: { one: NOWHERE, rest: NOWHERE },
  routes: [{ name: 'wanted', when, to: 'one' }, { to: 'rest' }],
  ...more
})

routerScenario(t, 'each of five plausible wrong filters is named by explain() and by a warning', async (t, start) => {
  const headers = { SOAPAction: `"${actionOf('Add')}"` }
  const { url } = await backend(t)
  for (const [when, why, warning] of [
    [
      '//slash:Add',
      `no Add in ${CALC}/; there is {${CALC}}Add`,
      `the WSDL has no namespace "${CALC}/", for Add; it has "${CALC}"`
    ],
    [
      '//a',
      `no a in no namespace; there is {${CALC}}a`,
      `the WSDL has no element a in no namespace; it has {${CALC}}a`
    ],
    [
      { element: 'Add' },
      `no body element Add in no namespace; there is {${CALC}}Add`,
      `the WSDL has no body element Add in no namespace; it has {${CALC}}Add`
    ],
    [
      { action: 'Add' },
      `the action is "${actionOf('Add')}", not "Add"`,
      `the WSDL has no action "Add"; it has "${actionOf('Add')}"`
    ],
    [
      { tenant: 'acme' },
      "the request has no tenant, as no tenantContext is in the router's scope",
      "its { tenant } can never match, as no tenantContext is in the router's scope"
    ]
  ]) {
    const app = await start(table(when, { wsdl: CALCULATOR_WSDL, endpoints: { one: url, rest: url } }))
    for (let i = 0; i < 2; i++) await call(app.url, add(), { headers })
    t.strictSame(await app.router.explain(envelope(add()), { headers }), {
      route: 1,
      endpoints: ['rest'],
      tried: [
        { route: 'wanted', matched: false, why },
        { route: 1, matched: true, why: 'it has no filter' }
      ]
    })
    t.strictSame(app.warnings(), [`contentRouter.routes[0] ("wanted"): ${warning}`])
  }
})

routerScenario(t, 'why says what was there, for every kind of filter', async (t, start) => {
  const { router } = await start(table(undefined, { subPaths: true }))
  const message = envelope(`<Add xmlns="${CALC}" id="7"><a>2</a><b>3</b><b>4</b></Add>`, {
    header: wsa('To', 'http://user:pw@host/Svc/eu?key=1')
  })
  const options = { headers: { 'X-Region': 'eu', 'X-Api-Key': 'k1' }, path: '/svc/eu?x=1', tenant: 'acme' }
  const c = name => `{${CALC}}${name}`
  for (const [when, matched, why] of [
    ['//c:a', true, `there is ${c('a')}`],
    ['//c:a > 10', false, 'a is "2", so a > 10 is false'],
    ['//c:b = 4', true, 'b is "3", "4", so b = 4 is true'],
    ['//a = 2', false, `no a in no namespace; there is ${c('a')}`],
    ['/s11:Envelope/s11:Body/c:Divide/c:a', false, `no Divide in ${CALC}; there is ${c('Add')}`],
    [
      '/s12:Envelope/s12:Body',
      false,
      /^no Envelope in http:\/\/www.w3.org\/2003\S+; there is \{http:\/\/schemas\S+\}Envelope$/
    ],
    ['/c:Add', false, `no Add in ${CALC} at that step; there is ${c('Add')} inside Body`],
    ['//c:add', false, `no add in ${CALC}; there is ${c('Add')}`],
    ['//c:a/c:z', false, `no z in ${CALC}; there is nothing at that step`],
    ['//c:Add/@c:id', false, `no @id in ${CALC}; there is id`],
    ['//c:Add[c:a = 5]/c:b', false, `there is ${c('Add')}, but there: a is "2", so a = 5 is false`],
    ['//c:b[. = 9]', false, `there are 2 of ${c('b')}, but at the first: the node is "3", so the node = 9 is false`],
    ['(//c:b)[3]', false, `there are 2 of ${c('b')}, but none at that position`],
    ['count(//c:b) = 1', false, 'count(b) is 2, so count(b) = 1 is false'],
    ['count(//b) > 0', false, `no b in no namespace; there is ${c('b')}`],
    ['starts-with(//c:a, "x")', false, 'a is "2", so starts-with(a) is false'],
    ['//c:a and //b', false, `no b in no namespace; there is ${c('b')}`],
    ['//a | //b', false, `no a in no namespace; there is ${c('a')}, and no b in no namespace; there is ${c('b')}`],
    ['not(//c:a)', false, `there is ${c('a')}`],
    ['sm:body()/Add', false, `no Add in no namespace; there is ${c('Add')}`],
    ['//comment()', false, 'no comment() there'],
    [{ element: '{*}Add' }, true, `the body element is ${c('Add')}`],
    [
      { action: 'x' },
      false,
      /^the message has no action; it needs a SOAPAction header, or soapAction .*calculator\/Add"$/
    ],
    [{ tenant: ['a', 'b'] }, false, 'the tenant is "acme", not one of "a", "b"'],
    [{ path: '/svc' }, false, 'the path is "/svc/eu", not "/svc"'],
    [{ address: '/svc' }, false, 'the path of wsa:To is "/Svc/eu", not "/svc/"'],
    [{ addressPrefix: '/svc' }, true, 'the path of wsa:To is "/Svc/eu"'],
    [{ httpHeader: 'X-Regoin' }, false, 'no HTTP header X-Regoin; there is x-region'],
    [{ httpHeader: 'X-Region', equals: 'us' }, false, 'the HTTP header X-Region is "eu", not "us"'],
    [{ httpHeader: 'X-Api-Key', equals: 'k2' }, false, 'the HTTP header X-Api-Key has another value'],
    [{ all: ['//c:a', { tenant: 'b' }] }, false, 'the tenant is "acme", not "b"'],
    [{ any: [] }, false, 'the list of "any" is empty'],
    [{ not: '//c:a' }, false, `the filter in "not" matches: there is ${c('a')}`],
    [
      async ({ args }, request) =>
        [args.a, request.query.x, request.headers['x-region'], currentTenant().id].join() === '2,1,eu,acme',
      true,
      'the function gave a true result'
    ]
  ]) {
    router.update(table(when))
    const [first] = (await router.explain(message, options)).tried
    t.equal(first.matched, matched, String(why))
    t[typeof why === 'string' ? 'equal' : 'match'](first.why, why)
  }
})

routerScenario(t, 'explain() agrees with routing, and sends nothing', async (t, start) => {
  const servers = { x: await backend(t), y: await backend(t), z: await backend(t) }
  const { url, router } = await start({
    namespaces,
    match: 'all',
    oneWay: '//c:b = 1',
    endpoints: Object.fromEntries(Object.entries(servers).map(([name, { url }]) => [name, url])),
    routes: [
      { name: 'small', when: '//c:a < 10', to: 'x' },
      { name: 'even', when: '//c:a mod 2 = 0', to: 'y' },
      { name: 'huge', when: '//c:a > 99', to: { balance: ['y', 'z'] }, priority: 1 }
    ]
  })
  const reached = () => Object.keys(servers).filter(name => servers[name].calls.splice(0).length > 0)
  for (const [body, expected, endpoints] of [
    [add(3), { route: 'small', endpoints: ['x'] }, ['x']],
    [add(2), { route: 'small', endpoints: [], fault: 'MultipleRoutes' }, []],
    [add(2, 1), { route: 'small', endpoints: ['x', 'y'], oneWay: true }, ['x', 'y']],
    [add(11), { route: null, endpoints: [], fault: 'NoRoute' }, []],
    [add(100), { route: 'huge', endpoints: ['y', 'z'] }, ['y']],
    [add(100), { route: 'huge', endpoints: ['z', 'y'] }, ['z']]
  ]) {
    const { tried, ...decision } = await router.explain(envelope(body))
    t.strictSame([decision, reached()], [expected, []])
    t.strictSame(
      tried.map(({ route }) => route),
      expected.route === 'huge' ? ['huge'] : ['huge', 'small', 'even']
    )
    const reply = await call(url, body)
    t.strictSame([reached(), reply.status > 202 ? faultOf(reply).subcode : undefined], [endpoints, expected.fault])
  }
})

routerScenario(t, 'explain() gives a message the action that soapAction would', async (t, start, framework) => {
  const one = await backend(t)
  const app = await start(table({ action: actionOf('Add') }, { endpoints: { one: one.url, rest: NOWHERE } }), {
    soapAction: { wsdl: CALCULATOR_WSDL }
  })
  // Middleware learns what is before it from a request.
  t.equal((await app.router.explain(envelope(add()))).route, framework === 'fastify' ? 'wanted' : 1)
  t.equal((await call(app.url, add())).status, 200)
  t.equal((await app.router.explain(envelope(add()))).route, 'wanted')
  await t.rejects(app.router.explain(envelope('<Other/>')), { subcode: /UnknownOperation/ })
})

t.test("explain() knows the router's prefix, and does not fetch a backend's WSDL", async t => {
  const one = await backend(t)
  const app = fastifyApp(t).register(soapAction)
  const options = table({ path: '/v1/svc' }, { endpoints: { one: one.url, rest: NOWHERE }, wsdl: { endpoint: 'one' } })
  await app.register(contentRouter, { path: '/svc', prefix: '/v1', ...options }).ready()
  for (const path of [undefined, '/svc', '/v1/svc']) {
    t.equal((await app.contentRouters.get('/svc').explain(envelope(add()), { path })).route, 'wanted')
  }
  t.equal(one.calls.length, 0)
})

routerScenario(
  t,
  'explain() takes text, bytes and markup, and rejects what a caller could not send',
  async (t, start) => {
    const { router } = await start(table('//a = "é"', { limits: { depth: 5 } }))
    const latin = '<?xml version="1.0" encoding="ISO-8859-1"?><a>é</a>'
    for (const message of [
      latin,
      Buffer.from(latin, 'latin1'),
      xml`<a>é</a>`,
      envelope('<a>é</a>', { version: '1.2' })
    ]) {
      t.equal((await router.explain(message)).route, 'wanted')
    }
    await t.rejects(router.explain('<a>'), { name: 'SoapFault' })
    await t.rejects(router.explain('<a>'.repeat(6) + '</a>'.repeat(6)), { subcode: /LimitExceeded/ })
    await t.rejects(router.explain({}), /explain: expected a message/)
    await t.rejects(router.explain('<a/>', { header: {} }), /Did you mean "headers"/)
    router.update(table(() => Promise.reject(new Error('broken filter'))))
    await t.rejects(router.explain('<a/>'), /broken filter/)
  }
)

routerScenario(
  t,
  'each decision has a debug line, without the text of messages, headers or filters',
  async (t, start) => {
    let runs = 0
    const whens = [
      '//c:a = "wanted-1"',
      '//c:Add[contains(c:a, "wanted-2")]',
      { httpHeader: 'x-plain', equals: 'wanted-3' },
      { address: '/elsewhere' },
      () => void runs++,
      '//c:b = "hidden-2"'
    ]
    const routes = whens.map(when => ({ when, to: 'one' }))
    const app = await start({ namespaces, endpoints: { one: (await backend(t)).url }, routes }, {}, 'debug')
    const header = wsa('To', 'http://u:hidden-4@host/svc;id=hidden-6?key=hidden-5')
    await call(app.url, add('hidden-1', 'hidden-2'), { header, headers: { 'x-plain': 'hidden-3' } })
    await call(app.url, add())
    const lines = app.lines.filter(line => line.tried)
    t.strictSame(
      lines.map(({ level, route, endpoints, tried }) => [level, route, endpoints, tried.length]),
      [
        [20, 5, ['one'], 6],
        [20, null, [], 6]
      ]
    )
    t.equal(lines[0].tried[0].why, 'the comparison of a is false')
    t.notMatch(JSON.stringify(app.lines), /hidden-|wanted-/)
    t.equal(runs, 2, 'a function runs once for each message')
  }
)

t.test('the debug line changes no decision, however many steps explaining takes', async t => {
  const one = (await backend(t)).url
  const routes = [
    { when: '/r/i[. = "x"]/j', to: 'one' },
    { when: '/r/i', to: 'one' }
  ]
  const outcomes = { info: [], debug: [] }
  for (const level of Object.keys(outcomes)) {
    const app = fastifyApp(t)
    app.log.level = level
    const budgets = [500, 2000, 4000, 8000, 16_000, 64_000]
    for (const steps of budgets) {
      app.register(contentRouter, { path: `/${steps}`, endpoints: { one }, routes, limits: { steps } })
    }
    const url = await serve(app)
    for (const steps of budgets) {
      outcomes[level].push((await post(`${url}/${steps}`, `<r>${'<i>y</i>'.repeat(100)}</r>`)).status)
    }
    t.equal(
      app.lines.some(line => line.tried),
      level === 'debug'
    )
  }
  t.strictSame(outcomes.debug, outcomes.info)
  t.strictSame([outcomes.info[0] === 200, outcomes.info.at(-1)], [false, 200])
})
