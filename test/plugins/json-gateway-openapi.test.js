import swagger from '@fastify/swagger'
import Ajv from 'ajv/dist/2020.js'
import t from 'tap'
import { jsonGateway } from 'fastify-soap-kit'
import { fastifyApp, scenario } from '../helpers/apps.js'
import { request } from '../helpers/http.js'
import { WSDL } from '../helpers/json-gateway.js'
import { openApiErrors } from '../helpers/openapi.js'

const endpoint = 'http://127.0.0.1:1/svc'

scenario(t, 'the document is valid, and its schemas say what the gateway takes', async (t, start) => {
  const { url } = await start({ jsonGateway: { path: '/:shop/api', wsdl: WSDL, endpoint, operations: ['Put'] } })
  const { text } = await request(`${url}/acme/api/openapi.json?a=/b`)
  const document = JSON.parse(text)
  t.equal(document.openapi, '3.1.0')
  t.strictSame(await openApiErrors(document), [])
  t.strictSame(Object.keys(document.paths), ['/acme/api/Put'])
  t.notMatch(text, /127\.0\.0\.1|Delete/)
  t.equal(document.components.schemas.Pet.description, 'An animal at home.')

  const ajv = new Ajv({ strict: false, validateFormats: false, ownProperties: true }).addSchema(document, 'api')
  const takes = ajv.compile({ $ref: 'api#/components/schemas/Put' })
  const good = [
    { long: '1', double: 'NaN', nil: null, code: 'AZ', zip: 'none', pay: { card: 'a' }, few: { n: ['1'] } },
    { pet: { $type: '{urn:t}Dog', name: 'a', friend: { name: 'b' } } },
    { price: { $attributes: { currency: 'EUR' }, $value: null } }
  ]
  const bad = [
    ...[{ nope: 1 }, { long: 1 }, { int: null }, { code: 'AI' }, { zip: '1' }, { size: 'L' }, { percent: 0 }],
    ...[{ pay: {} }, { pay: { card: 'a', iban: 'b' } }, { few: { n: ['1', '2', '3'] } }, { price: { $value: '1' } }],
    { pet: { $type: '{urn:t}Dog', name: 'a', lives: 1 } }
  ]
  t.strictSame(
    [...good, ...bad].filter(value => takes(value)),
    good
  )
})

for (const version of [undefined, '3.1.0']) {
  t.test(`@fastify/swagger shows two gateways beside the app's own routes, in OpenAPI ${version ?? '3.0'}`, async t => {
    const app = fastifyApp(t)
    await app.register(swagger, { openapi: { openapi: version, components: { schemas: { Put: { type: 'string' } } } } })
    await app.register(jsonGateway, { path: '/api', wsdl: WSDL, endpoint })
    await app.register(jsonGateway, { prefix: '/v2', path: '/api', wsdl: WSDL, endpoint, operations: ['Put'] })
    app.get('/own', async () => '')
    await app.ready()
    const document = app.swagger()
    t.strictSame(await openApiErrors(document), [])
    t.strictSame(Object.keys(document.paths), ['/api/Put', '/api/Delete', '/v2/api/Put', '/own'])
    const { operationId, requestBody, responses } = document.paths['/v2/api/Put'].post
    t.equal(operationId, 'v2.api.Put')
    t.strictSame(requestBody.content['application/json'].schema, { $ref: '#/components/schemas/v2.api.Put' })
    t.strictSame(Object.keys(responses[422].content), ['application/problem+json'])
    t.equal(document.components.schemas['v2.api.Put'].properties.int.type, 'integer')
    t.strictSame(document.components.schemas.Put, { type: 'string' })
    t.match(app.swagger({ yaml: true }), '\n    v2.api.Pet:', 'a second document has the components too')
  })
}

t.test('Swagger 2 gets the routes without their schemas', async t => {
  const app = fastifyApp(t)
  await app.register(swagger)
  await app.register(jsonGateway, { path: '/api', wsdl: WSDL, endpoint })
  await app.ready()
  t.strictSame(await openApiErrors(app.swagger()), [])
  t.strictSame(Object.keys(app.swagger().paths), ['/api/Put', '/api/Delete'])
})
