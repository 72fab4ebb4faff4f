import fc from 'fast-check'
import t from 'tap'
import { canonicalForm, EXCLUSIVE } from '../../../dist/lib/message/xml/canonical.js'
import { scan } from '../../../dist/lib/message/xml/scanner.js'
import { canonicalAgreesWithLibxml2 } from '../../fuzz/canonical.js'
import { seeded } from '../../fuzz/generate.js'

const exclusive = text => canonicalForm(scan(Buffer.from(text)), 1, EXCLUSIVE).toString()

t.test('every form of an element equals that of libxml2', async t => {
  let compared = 0
  fc.assert(
    fc.property(fc.noBias(fc.noShrink(fc.nat())), seed => void (compared += canonicalAgreesWithLibxml2(seeded(seed)))),
    { seed: 20, numRuns: 3000 }
  )
  t.ok(compared > 1500, `${compared} were compared`)
})

t.test('a namespace that libxml2 would not take is written as an attribute value is', async t => {
  t.equal(exclusive(`<a xmlns='relative?a&amp;b="é"'/>`), '<a xmlns="relative?a&amp;b=&quot;é&quot;"></a>')
})

t.test('a form that is written in several pieces is whole', async t => {
  t.equal(exclusive(`<a>${'<é/>>'.repeat(30_000)}</a>`), `<a>${'<é></é>&gt;'.repeat(30_000)}</a>`)
})

t.test('a small message cannot have a vast canonical form', async t => {
  t.throws(() => exclusive(`<a xmlns:p="urn:${'x'.repeat(2000)}">${'<p:b/>'.repeat(5000)}</a>`), /over 32 times/)
})
