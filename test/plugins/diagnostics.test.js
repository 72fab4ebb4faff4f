// What the kit says when a setup or a request is plausible but wrong.
import t from 'tap'
import { hmacAuth, signRequest } from 'fastify-soap-kit'
import { fastifyApp, scenario, serve } from '../helpers/apps.js'
import { call, post } from '../helpers/http.js'
import { nested } from '../helpers/nesting.js'
import { add, TENANT_HEADER } from '../helpers/soap.js'

async function warningsOf(start, plugin) {
  const { lines } = await start([[plugin]])
  return lines.splice(0).map(({ msg }) => msg)
}

nested(t, 'a CORS origin that no browser sends starts, with the right spelling in a warning', async (t, start) => {
  const origin = [
    'https://a.example/app',
    ['https://b.example/'],
    'https://C.example:443',
    'https://d.example:8443',
    'app://e',
    /f/
  ]
  const warnings = await warningsOf(start, ['responseHeaders', { cors: { origin } }])
  t.strictSame(
    warnings.map(text => /Write "(.*)"/.exec(text)[1]),
    ['https://a.example', 'https://b.example', 'https://c.example']
  )
})

nested(t, 'a tolerance that looks like milliseconds starts, with a warning', async (t, start) => {
  for (const [name, options] of [
    ['hmacAuth', { keys: { k: 's' } }],
    ['soapAuth', { from: 'basic', verify() {} }],
    ['wsSecurity', { certificates() {} }]
  ]) {
    t.strictSame(await warningsOf(start, [name, { ...options, tolerance: 300_000 }]), [
      `${name}.tolerance is in seconds, so 300000 is 83.3 hours. If you meant milliseconds, write 300`
    ])
    for (const tolerance of [300, 3600, 86_400]) {
      t.strictSame(await warningsOf(start, [name, { ...options, tolerance }]), [])
    }
  }
})

scenario(t, 'the log says when a missing tenant header is there in another namespace', async (t, start) => {
  const { url, lines } = await start({ tenantContext: { from: { soapHeader: TENANT_HEADER } } })
  await call(`${url}/own`, add(), { header: '<TenantID xmlns="urn:example:tenancy/">acme</TenantID>' })
  await call(`${url}/own`, add(), { header: '<Other/>' })
  t.strictSame(
    lines.filter(line => line.subcode === 'MissingTenant').map(line => line.cause),
    [`there is no ${TENANT_HEADER}, but there is {urn:example:tenancy/}TenantID`, undefined]
  )
})

t.test('a signature that does not match logs what was covered, at debug and without secrets', async t => {
  const body = '{"password":"hidden1"}'
  for (const [scheme, require, covered] of [
    [
      'rfc9421',
      ['@method', '@target-uri', 'authorization', 'content-digest'],
      /^"@method": POST\|"@target-uri": http.*\/\?token=\*\*\*&page=2\|"authorization": \*\*\*\|"content-digest": \*\*\*\|"@signature-params": \(/
    ],
    ['standard-webhooks', undefined, /^msg_.*\.\d+\.\|22 bytes$/],
    ['amx', undefined, /the URL/],
    [{ header: 'X-Signature' }, undefined, /^22 bytes$/]
  ]) {
    const app = fastifyApp(t)
    app.log.level = 'debug'
    await app.register(hmacAuth, { keys: { k: btoa('hidden2') }, scheme })
    const url = `${await serve(app)}/?token=hidden3&page=2`
    const headers = { authorization: 'Bearer hidden4' }
    const signature = signRequest(
      { method: 'POST', url, headers, body },
      { keyId: 'k', secret: btoa('other'), scheme, require }
    )
    t.equal((await post(url, body, { ...headers, ...signature })).status, 401)
    const lines = app.lines.filter(line => line.covered)
    t.strictSame(
      lines.map(({ level, bodyBytes }) => [level, bodyBytes]),
      [[20, 22]]
    )
    t.match(lines[0].covered.join('|'), covered)
    t.notMatch(JSON.stringify(lines), /hidden/)
  }
})
