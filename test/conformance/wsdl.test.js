import { readFileSync } from 'node:fs'
import t from 'tap'
import { soapService } from 'fastify-soap-kit'
import { fastifyApp, serve, startupError } from '../helpers/apps.js'
import { post, request } from '../helpers/http.js'
import { faultOf, parse } from '../helpers/soap.js'
import { manifestOf, pathOf } from './files.js'

const DEFECTS = { '28-getAvailability': /imported\.wsdl, line 13: the operation "doIt" is not in the portType/ }

const leavesOf = value =>
  typeof value === 'object' && value !== null && !Buffer.isBuffer(value)
    ? Object.values(value).flatMap(leavesOf)
    : [value]

/** Whether a typed value says what the request's text does. */
function says(value, text) {
  if (Buffer.isBuffer(value)) return value.equals(Buffer.from(text, 'base64'))
  if (typeof value === 'boolean') return (value ? ['true', '1'] : ['false', '0']).includes(text)
  return typeof value === 'string' ? value.trim() === text : Number(value) === Number(text)
}

const cases = manifestOf('wsdl')
t.equal(cases.length, 30)

for (const { folder, operation, requestMatchesWsdl } of cases) {
  t.test(folder, async t => {
    let args
    const options = {
      path: '/',
      wsdl: pathOf('wsdl', folder, 'soap.wsdl'),
      operations: { [operation]: call => void (args = call.args) }
    }
    if (folder in DEFECTS) return t.match(await startupError(soapService, options), DEFECTS[folder])

    const url = await serve(await fastifyApp(t).register(soapService, options))
    const published = parse((await request(`${url}/?wsdl`)).text)
    t.same(
      published
        .all('address')
        .map(address => address.getAttribute('location'))
        .filter(location => location !== `${url}/`),
      [],
      'every address is ours'
    )

    const body = readFileSync(pathOf('wsdl', folder, 'request.xml'))
    const reply = await post(url, body)
    if (!requestMatchesWsdl && args === undefined) {
      return t.match(faultOf(reply), { code: 'Sender', subcode: 'UnknownOperation' })
    }
    t.ok([200, 202].includes(reply.status), reply.status === 500 ? reply.text : 'answered')

    const values = leavesOf(args)
    for (const element of parse(body).all('Body')[0].getElementsByTagName('*')) {
      const text = element.textContent.trim()
      if (element.getElementsByTagName('*').length > 0 || text === '') continue
      const at = values.findIndex(value => says(value, text))
      t.ok(at >= 0, `${element.localName} reaches the handler`)
      values.splice(at, 1)
    }
  })
}
