// SEED and SHAPES (messages of each contract to try) widen the search.
import { dirname } from 'node:path'
import Fastify from 'fastify'
import t from 'tap'
import { schemaValidation, soapService } from 'fastify-soap-kit'
import { codecFor } from '../../dist/lib/contract/schema/codec.js'
import { generateTypes } from '../../dist/lib/contract/typescript/generate.js'
import { loadWsdl } from '../../dist/lib/contract/wsdl/load.js'
import { envelope } from '../helpers/soap.js'
import { literalOf, typeErrors } from '../helpers/typescript.js'
import { manifestOf, pathOf } from './files.js'
import { echoContract } from './generator/echo-contract.js'
import { Generator, TooDeep } from './generator/messages.js'
import { elementsOf, outline, parseTree, serialize } from './generator/tree.js'

const SEED = Number(process.env.SEED ?? 1)
const SHAPES = Number(process.env.SHAPES ?? 20)
const ROUNDS = 2

t.setTimeout(1_200_000)

const contracts = manifestOf('contracts').filter(({ broken }) => !broken)
const totals = { messages: 0, literal: 0, valid: 0 }
const programs = {}

/** Serves echoes at /plain, and behind libxml2 at /checked. */
async function echoService(t, wsdl, count) {
  const seen = { args: undefined, warnings: [] }
  const app = Fastify({ logger: { level: 'warn', stream: { write: line => seen.warnings.push(JSON.parse(line)) } } })
  t.teardown(() => app.close())
  const echo = ({ args }) => (seen.args = args)
  const operations = Object.fromEntries(Array.from({ length: count }, (_, i) => [`Echo${i}`, echo]))
  await app.register(soapService, { path: '/plain', wsdl, operations })
  await app.register(async scope => {
    await scope.register(schemaValidation, { wsdl })
    await scope.register(soapService, { path: '/checked', wsdl, operations })
  })
  await app.ready()
  return async (i, body) => {
    const headers = { 'content-type': 'text/xml', soapaction: `urn:Echo${i}` }
    const send = url => {
      seen.warnings = []
      return app.inject({ method: 'POST', url, headers, payload: envelope(body) })
    }
    const checked = await send('/checked')
    const isValid = !/SchemaViolation|InvalidReference/.test(checked.body)
    const reply = isValid ? checked : await send('/plain')
    return { ...seen, isValid, status: reply.statusCode, text: reply.body }
  }
}

function generateParts(generator, shape) {
  for (let attempt = 1; ; attempt++) {
    try {
      return shape.parts.map(part => generator.part(part))
    } catch (error) {
      if (!(error instanceof TooDeep) || attempt === 20) throw error
    }
  }
}

for (const [number, { file, importsByUrl }] of contracts.entries()) {
  t.test(file, { timeout: 300_000 }, async t => {
    const path = pathOf('contracts', file)
    const source = text => (importsByUrl ? { file: text, imports: dirname(path) } : text)
    const { documents, operations } = loadWsdl(source(path))
    const codec = codecFor(documents)
    const generator = new Generator(
      documents.map(({ index }) => index.bytes.toString('utf8', index.prologStart)),
      SEED + number
    )
    const all = operations.flatMap(binding => [
      { binding, shape: binding.input, value: 'args' },
      { binding, shape: binding.output, value: 'result' }
    ])
    const sample = generator.shuffle(all.filter(({ shape }) => shape?.parts.length > 0)).slice(0, SHAPES)
    const echo = await echoService(
      t,
      source(
        echoContract(
          path,
          sample.map(({ shape }) => shape)
        )
      ),
      sample.length
    )

    const assignments = []
    for (const [i, { binding, shape, value }] of sample.entries()) {
      for (let round = 0; round < ROUNDS; round++) {
        const parts = generateParts(generator, shape)
        const markup = parts.map(serialize).join('')
        const reply = await echo(i, shape.wrapper ? `<e:Echo${i} xmlns:e="urn:echo">${markup}</e:Echo${i}>` : markup)
        const label = `${binding.name} ${value}`
        if (!t.equal(reply.status, 200, label, { reply: reply.text, log: reply.warnings, markup })) continue

        const lines = nodes => nodes.flatMap(node => outline(node, shape.encoded))
        const partsIn = text => {
          const entries = elementsOf(elementsOf(parseTree(text), 'Body')[0])
          return shape.wrapper ? elementsOf(entries[0]) : entries
        }
        t.strictSame(lines(partsIn(reply.text)), lines(parts), `${label} comes back equal`)
        totals.messages++
        if (!shape.encoded) totals.literal++
        if (!reply.isValid) continue

        if (!shape.encoded) totals.valid++
        t.strictSame(reply.warnings, [], `${label} gives no warning`)
        const sent = envelope(codec.writeArgs({ ...binding, version: '1.1', input: shape }, reply.args)).replace(
          '>',
          ' xmlns:s="http://schemas.xmlsoap.org/soap/envelope/">'
        )
        t.strictSame(lines(partsIn(sent)), lines(parts), `a client sends ${label} unchanged`)
        const operation = `Contract[${JSON.stringify(binding.name)}]`
        const name = `value${assignments.length}`
        assignments.push(
          `export const ${name}: ${operation}['${value}'] = ${literalOf(reply.args)}\n` +
            `export const echo${name} = (read: ${operation}['${value}']): ${operation}['input']['${value}'] => read`
        )
      }
    }
    programs[`contract${number}.ts`] = generateTypes(codec, operations)
    programs[`values${number}.ts`] = [`import type { Contract } from './contract${number}.js'`, ...assignments].join(
      '\n'
    )
  })
}

t.test('libxml2 agrees that most of the messages were valid', async t => {
  t.comment(JSON.stringify(totals))
  t.ok(totals.messages > 500)
  t.ok(totals.valid > 0.9 * totals.literal)
})

t.test("every contract's types compile, and take the values that were read", { timeout: 600_000 }, async t => {
  t.equal(Object.keys(programs).length, 2 * contracts.length)
  t.strictSame(await typeErrors(t, programs), [])
})
