// Times start-up on a large WSDL, against node-soap. Each run has a process to itself, with its modules loaded first.
// It takes the path of a WSDL, or else writes its own in the manner of ASMX, in two sizes.
import { execFileSync } from 'node:child_process'
import { mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { median, printTable } from './report.js'

const RUNS = 3

async function kit(...names) {
  const [{ default: Fastify }, plugins] = await Promise.all([import('fastify'), import('fastify-soap-kit')])
  return async wsdl => {
    const app = Fastify()
    for (const name of names) {
      await app.register(plugins[name], name === 'soapService' ? { path: '/', wsdl, operations: {} } : { wsdl })
    }
    await app.ready()
  }
}

const CONTENDERS = {
  'node-soap, createClient': async () => (await import('soap')).createClientAsync,
  soapAction: () => kit('soapAction'),
  soapService: () => kit('soapService'),
  schemaValidation: () => kit('schemaValidation'),
  'all three': () => kit('soapAction', 'soapService', 'schemaValidation')
}

function wsdlOf(count) {
  const each = write => Array.from({ length: count }, (_, i) => write(`Operation${i}`)).join('\n')
  const field = (name, type) => `<s:element minOccurs="0" maxOccurs="1" name="${name}" type="${type}"/>`
  const sequence = (...fields) => `<s:sequence>${fields.join('')}</s:sequence>`
  const element = (name, content) => `<s:element name="${name}"><s:complexType>${content}</s:complexType></s:element>`
  const types = name =>
    `<s:complexType name="${name}Data">${sequence(field('Id', 's:int'), field('Name', 's:string'), field('Date', 's:dateTime'))}</s:complexType>` +
    element(name, sequence(field('data', `t:${name}Data`))) +
    element(`${name}Response`, sequence(field('result', `t:${name}Data`)))
  const message = name => `<message name="${name}"><part name="parameters" element="t:${name}"/></message>`
  const binding = soap =>
    `<binding name="${soap}" type="t:Port"><${soap}:binding transport="http://schemas.xmlsoap.org/soap/http"/>${each(name => `<operation name="${name}"><${soap}:operation soapAction="urn:large/${name}" style="document"/><input><${soap}:body use="literal"/></input><output><${soap}:body use="literal"/></output></operation>`)}</binding>`
  const port = soap =>
    `<port name="${soap}" binding="t:${soap}"><${soap}:address location="http://127.0.0.1:1/"/></port>`
  return `<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/" xmlns:soap12="http://schemas.xmlsoap.org/wsdl/soap12/" xmlns:s="http://www.w3.org/2001/XMLSchema" xmlns:t="urn:large" targetNamespace="urn:large">
<types><s:schema elementFormDefault="qualified" targetNamespace="urn:large">${each(types)}</s:schema></types>
${each(name => message(name) + message(`${name}Response`))}
<portType name="Port">${each(name => `<operation name="${name}"><input message="t:${name}"/><output message="t:${name}Response"/></operation>`)}</portType>
${binding('soap')}${binding('soap12')}<service name="Large">${port('soap')}${port('soap12')}</service></definitions>`
}

function compare(files) {
  const time = (name, file) => JSON.parse(execFileSync(process.execPath, [fileURLToPath(import.meta.url), file, name]))
  const rows = files.flatMap(file => {
    const names = Object.keys(CONTENDERS)
    const runs = Array.from({ length: RUNS }, () => names.map(name => time(name, file)))
    const cells = (i, measure) => {
      const [own, theirs] = [i, 0].map(at => median(runs.map(run => run[at][measure])))
      return [own.toFixed(0), (own / theirs).toFixed(2)]
    }
    const size = `${(statSync(file).size / 1e6).toFixed(1)} MB`
    return names.map((name, i) => [size, name, ...cells(i, 'elapsed'), ...cells(i, 'cpu')])
  })
  printTable(['WSDL', 'Start-up of', 'Elapsed, ms', 'Ratio', 'CPU of all threads, ms', 'Ratio'], rows)
}

const [given, contender] = process.argv.slice(2)
if (contender !== undefined) {
  const start = await CONTENDERS[contender]()
  const [began, before] = [performance.now(), process.cpuUsage()]
  await start(given)
  const { user, system } = process.cpuUsage(before)
  console.log(JSON.stringify({ elapsed: performance.now() - began, cpu: (user + system) / 1000 }))
} else if (given !== undefined) {
  compare([given])
} else {
  const folder = mkdtempSync(join(tmpdir(), 'contract-bench-'))
  try {
    const counts = [2200, 8800]
    const files = counts.map(count => join(folder, `${count}.wsdl`))
    files.forEach((file, i) => writeFileSync(file, wsdlOf(counts[i])))
    compare(files)
  } finally {
    rmSync(folder, { recursive: true })
  }
}
