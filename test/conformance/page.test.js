import { dirname } from 'node:path'
import t from 'tap'
import { FRAMEWORKS } from '../helpers/apps.js'
import { post } from '../helpers/http.js'
import { visit } from '../helpers/page.js'
import { manifestOf, pathOf } from './files.js'

t.setTimeout(300_000)

/** The first two need an attachment, and the element of the third is in no schema. */
const IMPOSSIBLE = ['UpgradeSystemFirmware', 'RestoreSystem', 'GetRecipientVerificationStatus']

for (const { file, importsByUrl } of manifestOf('contracts').filter(({ broken }) => !broken)) {
  t.test(`the samples for ${file} are valid`, async t => {
    const path = pathOf('contracts', file)
    const wsdl = importsByUrl ? { file: path, imports: dirname(path) } : path
    const reached = new Set()
    const fallback = ({ operation }) => void reached.add(operation)
    const { url } = await FRAMEWORKS.fastify(t, {
      schemaValidation: { wsdl },
      soapService: { path: '/s', wsdl, operations: {}, fallback }
    })
    const { operations } = await visit(`${url}/s`)
    const problems = []
    for (const { name, sample, curl, text } of operations) {
      if (text.includes('no room') || IMPOSSIBLE.includes(name)) continue
      const headers = Object.fromEntries(
        [...(curl?.matchAll(/-H '([\w-]+): ([^']*)'/g) ?? [])].map(([, key, value]) => [key.toLowerCase(), value])
      )
      const reply = sample && (await post(`${url}/s`, sample, headers))
      if (!reached.has(name)) problems.push(`${name}: ${reply?.text.slice(100, 600) ?? 'no sample'}`)
    }
    t.same(problems, [])
  })
}
