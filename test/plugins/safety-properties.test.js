// The two promises of docs/reference/security.md, on setups that a seeded generator draws. SEED and RUNS draw others.
import fc from 'fast-check'
import t from 'tap'
import { EndpointError, memoryReplayStore, signRequest, soapEndpoint, xml } from 'fastify-soap-kit'
import { answer, backend, deadUrl, request } from '../helpers/http.js'
import { nested } from '../helpers/nesting.js'
import {
  actionOf,
  add,
  CALCULATOR_WSDL,
  ENVELOPE,
  envelope,
  fault11,
  TENANT_HEADER,
  tenantBlock
} from '../helpers/soap.js'

t.setTimeout(Number(process.env.RUNS ?? 100) * 3000)
const settings = {
  seed: Number(process.env.SEED ?? 20_240_611),
  numRuns: Number(process.env.RUNS ?? 40),
  endOnFailure: true
}

/** Mostly the first value, so that many requests get past several guards. */
const mostly = (usual, ...others) =>
  fc.oneof({ arbitrary: fc.constant(usual), weight: 4 }, { arbitrary: fc.constantFrom(...others), weight: 1 })

/** Runs a property whose apps close with each draw. */
const forAll = (start, arbitrary, check) =>
  fc.assert(
    fc.asyncProperty(arbitrary, async drawn => {
      const apps = []
      try {
        await check(drawn, async levels => apps[apps.push(await start(levels)) - 1].url)
      } finally {
        await Promise.all(apps.map(app => app.close()))
      }
    }),
    settings
  )

const TENANT_OF = { ann: 'acme', bob: 'globex' }
const replayStore = memoryReplayStore()
const failOn = (name, result) => (_, request) => {
  if (request.headers['x-break'] === name) throw Object.create(null)
  return result
}
const basic = (principal, authorize) => [
  'soapAuth',
  { from: 'basic', verify: ({ username, passwordMatches }) => passwordMatches('pw') && principal(username), authorize }
]
const GUARDS = {
  boundKey: [
    'hmacAuth',
    { keys: { ann: { secret: 's', tenant: 'acme' }, bob: { secret: 's', tenant: 'globex' } }, replayStore }
  ],
  freeKey: ['hmacAuth', { keys: async (keyId, request) => failOn('keys', 's')(keyId, request), replayStore }],
  boundUser: basic(name => ({ name, tenant: TENANT_OF[name] })),
  freeUser: basic(name => ({ name })),
  clerk: basic(
    name => ({ name, roles: ['clerk'] }),
    (principal, operation) => !principal.roles.includes('clerk') || operation !== 'Divide'
  ),
  manager: basic(
    name => ({ name, roles: ['manager'] }),
    async () => true
  ),
  httpTenant: ['tenantContext', { from: { httpHeader: 'X-Tenant' }, resolve: async id => id !== 'unknown' }],
  soapTenant: ['tenantContext', { from: { soapHeader: TENANT_HEADER }, required: false }],
  contract: ['soapAction', { wsdl: CALCULATOR_WSDL }],
  convention: ['soapAction', {}],
  inspector: ['messageInspector', { afterReceive: failOn('inspector') }],
  log: ['messageLog', { sink() {} }]
}

const requests = fc.record({
  keyId: mostly('ann', 'bob'),
  secret: mostly('s', 'wrong'),
  user: mostly('ann:pw', 'bob:pw', 'ann:wrong'),
  httpTenant: mostly('acme', 'globex', 'unknown', undefined),
  soapTenant: mostly('acme', 'globex', undefined),
  operation: mostly('Add', 'Divide', 'Unlisted'),
  action: mostly(undefined, 'Add', 'Divide'),
  defect: mostly(undefined, 'namespace', 'type', 'second operation', 'keys', 'inspector')
})

async function isLetIn(url, { keyId, secret, user, httpTenant, soapTenant, operation, action, defect }) {
  const content = add(2, 3, operation) + (defect === 'second operation' ? add(2, 3, 'Divide') : '')
  let body = envelope(content, { header: soapTenant && tenantBlock(soapTenant) })
  if (defect === 'namespace') body = body.replace(ENVELOPE['1.1'], ENVELOPE['1.1'].slice(0, -1))
  const headers = {
    ...signRequest({ method: 'PUT', url: `${url}/own`, body }, { keyId, secret }),
    'content-type': defect === 'type' ? 'text/plain' : 'text/xml',
    soapaction: action === undefined ? '""' : actionOf(action),
    authorization: `Basic ${btoa(user)}`,
    'x-tenant': httpTenant,
    'x-break': defect
  }
  return (await request(`${url}/own`, { method: 'PUT', body, headers })).status === 200
}

/** The tenants that the guards bind the caller to, or read from the request. */
function tenantsOf(names, { keyId, user, httpTenant, soapTenant }) {
  const tenants = { boundKey: TENANT_OF[keyId], boundUser: TENANT_OF[user.split(':')[0]], httpTenant, soapTenant }
  return new Set(names.map(name => tenants[name]).filter(Boolean))
}

nested(
  t,
  'no nesting or order of guards lets in what one of them refuses alone, or crosses tenants',
  async (t, start) => {
    const alone = {}
    for (const [name, guard] of Object.entries(GUARDS)) alone[name] = (await start([[guard]])).url
    const seen = { admitted: 0, refused: 0 }
    const levels = fc.array(fc.array(fc.constantFrom(...Object.keys(GUARDS)), { minLength: 1, maxLength: 3 }), {
      minLength: 1,
      maxLength: 3
    })
    await forAll(
      start,
      fc.tuple(levels, fc.array(requests, { minLength: 8, maxLength: 8 })),
      async ([names, sent], open) => {
        const url = await open(names.map(level => level.map(name => GUARDS[name])))
        const used = [...new Set(names.flat())]
        for (const each of sent) {
          const isIn = await isLetIn(url, each)
          seen[isIn ? 'admitted' : 'refused']++
          if (!isIn) continue
          if (tenantsOf(used, each).size > 1) throw new Error(`tenants were crossed by ${JSON.stringify(each)}`)
          for (const name of used) {
            if (!(await isLetIn(alone[name], each))) throw new Error(`${name} alone refuses ${JSON.stringify(each)}`)
          }
        }
      }
    )
    t.ok(
      seen.admitted > settings.numRuns && seen.refused > settings.numRuns,
      `both outcomes are common: ${JSON.stringify(seen)}`
    )
  }
)

/** How a backend answers. All but the first two have run the call by then. */
const BEHAVIOURS = {
  unavailable: response => answer(response, 'down', 503, { 'content-type': 'text/html' }),
  missing: response => answer(response, '', 404, { 'content-type': 'text/html' }),
  ok: response => answer(response),
  fault: response => answer(response, fault11('Server', 'no'), 503),
  reset: response => response.destroy(),
  cut: response => response.writeHead(503, { 'content-length': 99 }).write('a', () => response.destroy()),
  silent() {},
  badGateway: response => answer(response, '', 502, { 'content-type': 'text/html' }),
  garbage: response => answer(response, '<a')
}

nested(t, 'no failure of backends or callbacks runs a call twice', async (t, start) => {
  const runs = []
  const { url: served } = await backend(t, (response, { url, text }) => {
    const behaviour = url.split('/').pop()
    if (behaviour !== 'unavailable' && behaviour !== 'missing') runs[/<a>(\d+)/.exec(text)[1]].push(behaviour)
    BEHAVIOURS[behaviour](response)
  })
  const dead = await deadUrl()
  const audit = soapEndpoint(dead)
  t.teardown(() => audit.close())
  const FAILURES = {
    none() {},
    nestedCall: () => audit.call(xml`<Audit/>`),
    forged: () =>
      Promise.reject(new EndpointError('SOAP_KIT_ENDPOINT_UNREACHABLE', 'never sent', { mayHaveRun: false })),
    odd: () => Promise.reject(Object.create(null)),
    hang: () => new Promise(() => {})
  }
  const HOOKS = {
    afterReply: fail => ({ inspectors: [{ afterReply: fail }] }),
    onError: fail => ({ inspectors: [{ onError: fail }] }),
    beforeSend: fail => ({ inspectors: [{ beforeSend: fail }] }),
    headers: fail => ({ headers: fail }),
    isExpired: fail => ({ session: { login() {}, isExpired: fail } }),
    login: fail => ({ session: { login: fail, isExpired: () => false } })
  }
  const endpoint = fc.record({
    behaviour: fc.constantFrom('dead', ...Object.keys(BEHAVIOURS)),
    hook: fc.constantFrom(...Object.keys(HOOKS)),
    failure: fc.constantFrom(...Object.keys(FAILURES))
  })
  let failedOver = 0
  await forAll(
    start,
    fc.tuple(fc.array(endpoint, { minLength: 2, maxLength: 4 }), fc.boolean()),
    async ([drawn, oneWay], open) => {
      const endpoints = drawn.map(({ behaviour, hook, failure }) => ({
        url: behaviour === 'dead' ? dead : `${served}/${behaviour}`,
        timeout: 100,
        ...HOOKS[hook](FAILURES[failure])
      }))
      const [to, ...backup] = Object.keys(endpoints)
      const url = await open([
        [['contentRouter', { path: '/', endpoints: { ...endpoints }, routes: [{ to, backup, oneWay }], cooldown: 0 }]]
      ])
      const id = runs.push([]) - 1
      await request(url, { method: 'POST', body: envelope(add(id)), headers: { 'content-type': 'text/xml' } })
      if (runs[id].length > 1) throw new Error(`the call ran on ${runs[id].join(' and ')}`)
      if (runs[id].length === 1 && runs[id][0] !== drawn[0].behaviour) failedOver++
    }
  )
  t.strictSame(
    runs.filter(ran => ran.length > 1),
    [],
    'nor does one arrive late'
  )
  t.ok(failedOver > 0, `backups took ${failedOver} calls`)
})
