// SEED and SHAPES (messages of each contract to try) widen the search.
import { dirname } from 'node:path'
import swagger from '@fastify/swagger'
import Ajv from 'ajv/dist/2020.js'
import Fastify from 'fastify'
import t from 'tap'
import { jsonGateway, schemaValidation } from 'fastify-soap-kit'
import { loadWsdl } from '../../dist/lib/contract/wsdl/load.js'
import { answer, backend } from '../helpers/http.js'
import { openApiErrors } from '../helpers/openapi.js'
import { envelope } from '../helpers/soap.js'
import { manifestOf, pathOf } from './files.js'
import { echoContract } from './generator/echo-contract.js'
import { Generator, TooDeep } from './generator/messages.js'
import { elementsOf, outline, parseTree, serialize } from './generator/tree.js'

const SEED = Number(process.env.SEED ?? 1)
const SHAPES = Number(process.env.SHAPES ?? 6)
/** ajv takes too long over the whole of a larger document. */
const MOST_COMPILED = 150

t.setTimeout(1_200_000)

const totals = { messages: 0, checkedByAjv: 0 }

async function checkDocuments(t, wsdl, endpoint) {
  const app = Fastify()
  t.teardown(() => app.close())
  await app.register(swagger, { openapi: {} })
  await app.register(jsonGateway, { path: '/api', wsdl, endpoint })
  const own = (await app.inject('/api/openapi.json')).json()
  t.equal(own.openapi, '3.1.0')
  t.strictSame(await openApiErrors(own), [], 'its own document is valid')
  const ajv = new Ajv()
  const wrong = Object.entries(own.components.schemas).filter(([, schema]) => !ajv.validateSchema(schema))
  t.strictSame(wrong, [], 'its schemas are JSON Schema')
  t.strictSame(await openApiErrors(app.swagger()), [], "@fastify/swagger's document is valid")
  t.strictSame(Object.keys(app.swagger().paths), Object.keys(own.paths).map(decodeURI))
}

/** /read answers with the backend's message as JSON, /write sends JSON to the backend, and /valid asks libxml2. */
async function echoGateways(t, source, contract, endpoint) {
  const withoutArguments = contract
    .replace(/(<w:input message="e:)\w+/g, '$1Nothing')
    .replace('<w:portType', '<w:message name="Nothing"/>$&')
  const app = Fastify()
  t.teardown(() => app.close())
  const options = { endpoint: { url: endpoint, port: 'Echoes' } }
  await app.register(jsonGateway, { ...options, path: '/read', wsdl: source(withoutArguments) })
  await app.register(jsonGateway, { ...options, path: '/write', wsdl: source(contract) })
  await app.register(async scope => {
    await scope.register(schemaValidation, { wsdl: source(contract) })
    scope.post('/valid', async () => '')
  })
  return app
}

function partsOf(generator, shape) {
  try {
    return shape.parts.map(part => generator.part(part))
  } catch (error) {
    if (!(error instanceof TooDeep)) throw error
  }
}

for (const [number, { file, importsByUrl, broken }] of manifestOf('contracts').entries()) {
  if (broken) continue
  t.test(file, { timeout: 300_000 }, async t => {
    const path = pathOf('contracts', file)
    const source = text => (importsByUrl ? { file: text, imports: dirname(path) } : text)
    let message
    const { url, calls } = await backend(t, response => answer(response, message))
    await checkDocuments(t, source(path), url)

    const { documents, operations } = loadWsdl(source(path))
    const texts = documents.map(({ index }) => index.bytes.toString('utf8', index.prologStart))
    const generator = new Generator(texts, SEED + number)
    const all = operations.flatMap(({ input, output }) => [input, output]).filter(shape => shape?.parts.length > 0)
    const shapes = generator.shuffle(all).slice(0, SHAPES)
    if (shapes.length === 0) return
    const app = await echoGateways(t, source, echoContract(path, shapes), url)
    const post = (url, payload, headers) =>
      app.inject({ method: 'POST', url, payload, headers: { 'content-type': 'application/json', ...headers } })
    const document = (await app.inject('/write/openapi.json')).json()
    const ajv = new Ajv({ strict: false, validateFormats: false, code: { optimize: false } }).addSchema(document, 'api')

    for (const [i, shape] of shapes.entries()) {
      const parts = partsOf(generator, shape)
      if (parts === undefined) continue
      const markup = parts.map(serialize).join('')
      message = envelope(shape.wrapper ? `<e:Echo${i} xmlns:e="urn:echo">${markup}</e:Echo${i}>` : markup)
      const read = await post(`/read/Echo${i}`, '{}')
      t.equal(read.statusCode, 200, 'a message becomes JSON', { markup })
      const isValid = async xml =>
        (await post('/valid', xml, { 'content-type': 'text/xml', soapaction: `urn:Echo${i}` })).statusCode === 200
      if (shape.encoded || !(await isValid(message))) continue

      totals.messages++
      const written = await post(`/write/Echo${i}`, read.body)
      if (!t.equal(written.body, read.body, 'the JSON is taken as input', { markup })) continue
      const { text } = calls.at(-1)
      t.ok(await isValid(text), 'and gives valid XML', { markup, text })
      const entries = elementsOf(elementsOf(parseTree(text), 'Body')[0])
      const lines = nodes => nodes.flatMap(node => outline(node, false)).join('\n')
      t.equal(lines(shape.wrapper ? elementsOf(entries[0]) : entries), lines(parts), 'which equals the message')

      if (Object.keys(document.components.schemas).length > MOST_COMPILED) continue
      const $ref = `api#/paths/~1write~1Echo${i}/post/requestBody/content/application~1json/schema`
      t.ok(ajv.validate({ $ref }, read.json()), 'and fits the document', { json: read.body, errors: ajv.errors })
      totals.checkedByAjv++
    }
  })
}

t.test('enough messages were tried', async t => {
  t.comment(JSON.stringify(totals))
  t.ok(totals.messages > 100)
  t.ok(totals.checkedByAjv > totals.messages / 2)
})
