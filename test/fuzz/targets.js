// One case of each parser. A target throws on a crash or a disagreement; a clear refusal is a pass.
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import xpath from 'xpath'
import { routingFromWcfConfig, signRequest, SoapFault } from 'fastify-soap-kit'
import { Redactor } from '../../dist/lib/security/redact.js'
import { createSoapService } from '../../dist/lib/features/soap-service/service.js'
import { hmacOf, keyFrom } from '../../dist/lib/security/http-signatures/scheme.js'
import { resolveScheme } from '../../dist/lib/security/http-signatures/schemes.js'
import { bridge } from '../../dist/lib/message/soap/bridge.js'
import { read } from '../helpers/messages.js'
import { envelope, fixture, include, multipart } from '../helpers/soap.js'
import { canonicalAgreesWithLibxml2 } from './canonical.js'
import { mutate, NAMESPACES, pick, XML_PIECES, xmlDocument, xpathExpression } from './generate.js'
import { indexAgreesWithXpath, scannerAgreesWithSaxes } from './oracles.js'

/** Runs `parse`, and lets only the errors that `isClear` accepts pass. */
function refusing(isClear, parse) {
  try {
    return parse()
  } catch (error) {
    if (!isClear(error)) throw error
  }
}
const isFault = error => error instanceof SoapFault

/** Changes values and whole elements, so that most cases are still XML and reach the reader behind the scanner. */
function mutateStructure(random, text) {
  const values = [...text.matchAll(/"([^"]*)"/g)]
  const elements = [...text.matchAll(/<[^<>]*\/>/g)]
  const [value, element] = [pick(random, values), pick(random, elements)]
  const put = (match, replacement) =>
    text.slice(0, match.index) + replacement + text.slice(match.index + match[0].length)
  return pick(random, [
    () => put(value, pick(random, values)[0]),
    () =>
      put(
        value,
        `"${pick(random, ['', ' ', '__proto__', 'constructor', 'x:y', '-1', 'unbounded', 'And', 'Custom', 'rpc', 'encoded'])}"`
      ),
    () => put(element, ''),
    () => put(element, element[0] + pick(random, elements)[0]),
    () => mutate(random, text, XML_PIECES)
  ])()
}

const withoutImport = text => text.replace(/<xs:import[^>]*>/, '')
const common = readFileSync(fixture('shop/types/common.xsd'), 'utf8').replace(/<xs:include[^>]*>/, '')
const WSDLS = [
  readFileSync(fixture('wire/calculator-rpc.wsdl'), 'utf8'),
  withoutImport(readFileSync(fixture('shop/shop.wsdl'), 'utf8')).replace('</types>', `${common}</types>`)
]
const CONFIG = readFileSync(new URL('../../examples/wcf-routing/web.config', import.meta.url), 'utf8')
const MTOM = multipart(
  envelope(`<Op><f>${include('a')}</f><r href="#1"/></Op><v id="1">x</v>`, {
    header: '<H e:mustUnderstand="1" e:actor="urn:a"/>'
  }),
  { a: 'bytes', b: '--b' }
)
const MIME_PIECES = [
  '\r\n',
  '\n',
  '--',
  '--b1',
  '\r\n--b1\r\n',
  ':',
  ';',
  '"',
  '\\',
  '=',
  ' ',
  'Content-Transfer-Encoding: base64\r\n',
  'Content-ID: <root>\r\n',
  'action=',
  'charset=utf-16'
]
const redactor = new Redactor([])

export const TARGETS = {
  canonical: canonicalAgreesWithLibxml2,

  xml(random) {
    const text = mutate(random, xmlDocument(random), XML_PIECES)
    scannerAgreesWithSaxes(text)
    assert.doesNotMatch(redactor.xml(`<a><Password>${text.replaceAll('Password', '')}SECRET</Password></a>`), /SECRET/)
  },

  xpath(random) {
    const text = xmlDocument(random)
    const source = mutate(random, xpathExpression(random), [
      '(',
      ')',
      '[',
      ']',
      '/',
      '//',
      '@',
      '*',
      '|',
      ' ',
      '"',
      '.',
      '-',
      ',',
      '::',
      ' and ',
      ' div ',
      '1',
      'p:'
    ])
    const message = refusing(isFault, () => read(text))
    if (
      message === undefined ||
      refusing(
        error => /^Invalid XPath/.test(error.message),
        () => message.select(source, NAMESPACES)
      ) === undefined
    ) {
      return
    }
    // The package refuses some valid forms, such as "*" after a comma.
    if (
      refusing(
        () => true,
        () => xpath.parse(source)
      ) !== undefined
    ) {
      indexAgreesWithXpath(text, source)
    }
  },

  multipart(random) {
    const [body, type] = [MTOM.body.toString('latin1'), MTOM.headers['content-type']]
    const isHeader = random() < 0.2
    refusing(isFault, () => {
      const message = read(
        Buffer.from(isHeader ? body : mutate(random, body, MIME_PIECES), 'latin1'),
        isHeader ? mutate(random, type, MIME_PIECES) : type
      )
      if (!message?.version) return
      const before = [message.args, message.attachments]
      bridge(message, '1.2')
      const after = read(message.bytes, message.contentType)
      assert.deepEqual([after.version, after.args, after.attachments], ['1.2', ...before])
    })
  },

  /** No change to the headers may make another body pass. */
  signature(random) {
    const name = pick(random, ['rfc9421', 'rfc9421', 'standard-webhooks', 'amx'])
    const scheme = resolveScheme('fuzz', name)
    const request = { method: 'POST', url: 'http://127.0.0.1/a?b=c', body: Buffer.from('signed') }
    const headers = signRequest(request, { keyId: 'k', secret: 'a2V5', scheme: name, timestamp: 1e9, nonce: 'n' })
    const header = pick(random, Object.keys(headers))
    headers[header] = mutate(random, headers[header], [
      ';',
      ',',
      ':',
      '"',
      '(',
      ')',
      '=',
      ' ',
      '?1',
      ';key="a"',
      ';created=1',
      '\\',
      ';sf',
      '"@query-param";name="b"',
      '"__proto__"',
      '0',
      '.',
      'é'
    ])
    const passes = body =>
      [
        refusing(
          error =>
            error.constructor === Error ||
            /is not valid base64$/.test(error.message) ||
            /^(Parse|Serialize)Error$/.test(error.constructor.name),
          () => scheme.read({ ...request, headers, body })
        ) ?? []
      ]
        .flat()
        .some(claim =>
          claim.signatures.some(signature => signature.equals(hmacOf(scheme, keyFrom(scheme, 'a2V5'), claim.content)))
        )
    passes(request.body)
    assert.equal(passes(Buffer.from(pick(random, ['', 'forged']))), false)
  },

  wsdl(random) {
    const wsdl = mutateStructure(random, pick(random, WSDLS))
    refusing(
      error => /^(Cannot read |the XML text, line \d+: |soapService\.wsdl: expected)/.test(error.message),
      () => createSoapService({ path: '/', wsdl, operations: {} })
    )
  },

  wcfConfig(random) {
    const text = Buffer.from(mutateStructure(random, CONFIG))
    refusing(
      error => error.code === 'SOAP_KIT_WCF_CONFIG' || /^Cannot read /.test(error.message),
      () => routingFromWcfConfig(text, { path: '/' })
    )
  }
}
