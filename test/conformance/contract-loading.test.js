import { dirname } from 'node:path'
import t from 'tap'
import { schemaValidation, soapAction, soapService } from 'fastify-soap-kit'
import { bodyElements } from '../../dist/lib/contract/wsdl/definitions.js'
import { loadWsdl } from '../../dist/lib/contract/wsdl/load.js'
import { FRAMEWORKS, startupError } from '../helpers/apps.js'
import { call, request } from '../helpers/http.js'
import { faultOf } from '../helpers/soap.js'
import { manifestOf, pathOf } from './files.js'

const CAUSES = {
  'sekken/daisycon.wsdl': /line 3: expected WSDL 1\.1 definitions, got <definitions> in ""/,
  'sekken/juniper.wsdl': /line 5: .*the import "SystemService\?xsd=xsd0\.xsd".*\{ file, imports \}/
}

t.setTimeout(300_000)

const signatures = ({ operations }) =>
  operations.map(({ name, soapAction, input }) => JSON.stringify([name, soapAction, bodyElements(input)])).sort()

for (const { file, importsByUrl, broken } of manifestOf('contracts')) {
  t.test(file, async t => {
    const path = pathOf('contracts', file)
    const wsdl = importsByUrl ? { file: path, imports: dirname(path) } : path
    const service = { path: '/s', wsdl, operations: {} }
    if (broken) {
      t.match(await startupError(soapService, service), CAUSES[file])
      return t.match(await startupError(schemaValidation, { wsdl }), CAUSES[file])
    }
    t.equal(await startupError(soapAction, { wsdl }), 'started')
    const { url } = await FRAMEWORKS.fastify(t, { schemaValidation: { wsdl }, soapService: service })

    const contract = loadWsdl(wsdl)
    const { input, soapAction: soapaction } = contract.operations.find(operation => operation.input.parts.length > 0)
    const [{ namespace, localName }] = bodyElements(input)
    const invalid = `<o:${localName} xmlns:o="${namespace}">text where elements belong</o:${localName}>`
    t.match(faultOf(await call(`${url}/s`, invalid, { headers: { soapaction } })), {
      subcode: input.encoded ? 'InvalidValue' : 'SchemaViolation',
      reason: localName
    })

    const { text } = await request(`${url}/s?singleWsdl`)
    const single = loadWsdl(text)
    t.strictSame([single.documents.length, signatures(single)], [1, signatures(contract)], '?singleWsdl is the same')
    if (contract.documents.length > 1) t.equal(await startupError(schemaValidation, { wsdl: text }), 'started')
  })
}
