import { readFileSync } from 'node:fs'
import t from 'tap'
import { SoapFault } from 'fastify-soap-kit'
import { toUtf8 } from '../../dist/lib/message/xml/charset.js'
import { scan } from '../../dist/lib/message/xml/scanner.js'
import { manifestOf, pathOf } from './files.js'

function isWellFormed(bytes) {
  try {
    return Boolean(scan(toUtf8(bytes)))
  } catch (error) {
    if (error instanceof SoapFault) return false
    throw error
  }
}

const cases = manifestOf('xml')
t.equal(cases.length, 221)
for (const { file, wellFormed } of cases) t.equal(isWellFormed(readFileSync(pathOf('xml', file))), wellFormed, file)
