import { fileURLToPath } from 'node:url'
import t from 'tap'
import { post } from '../helpers/http.js'
import { launch } from '../helpers/processes.js'

/** What each printed curl command must get. The PostgreSQL example needs a server, so it is among the interop tests. */
const EXAMPLES = {
  gateway: ['<HandledBy>main<', '<HandledBy>bulk<', '<HandledBy>main<'],
  express: ['<HandledBy>bulk<', '{"tenant":"acme","note":{"text":"hello"}}'],
  'wcf-routing': ['<HandledBy>main<', '<HandledBy>bulk<']
}

for (const [name, expected] of Object.entries(EXAMPLES)) {
  t.test(`the commands that examples/${name} prints work`, async t => {
    const program = fileURLToPath(new URL(`../../examples/${name}/index.js`, import.meta.url))
    const { output } = await launch(t, process.execPath, [program], new RegExp(`(\ncurl [^]*){${expected.length}}\n`), {
      env: { ...process.env, PORT: '0' }
    })
    const commands = [...output().matchAll(/^curl -s (\S+) (.*) --data-binary '(.*)'$/gm)]
    t.equal(commands.length, expected.length)
    for (const [i, [, url, options, body]] of commands.entries()) {
      const headers = Object.fromEntries(
        [...options.matchAll(/-H '(.*?): (.*?)'/g)].map(([, header, value]) => [header.toLowerCase(), value])
      )
      t.match(await post(url, body, headers), { status: 200, text: expected[i] })
    }
  })
}
