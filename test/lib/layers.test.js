import { readdirSync } from 'node:fs'
import { createRequire } from 'node:module'
import { ESLint } from 'eslint'
import t from 'tap'
import typescript from 'typescript-eslint'

const eslint = new ESLint({ overrideConfig: typescript.configs.disableTypeChecked })

t.test('ESLint refuses an import from a higher layer, another feature or a framework', async t => {
  for (const [filePath, source, isAllowed] of [
    ['lib/platform/a.ts', '../message/soap/message.js', false],
    ['lib/message/xml/a.ts', '../../security/redact.js', false],
    ['lib/security/a.ts', '../contract/operations.js', false],
    ['lib/contract/wsdl/a.ts', '../../pipeline/exchange.js', false],
    ['lib/pipeline/a.ts', '../backend/endpoint.js', false],
    ['lib/backend/a.ts', '../features/hmac-auth/hmac-auth.js', false],
    ['lib/backend/a.ts', '../public.js', false],
    ['lib/features/hmac-auth/a.ts', '../soap-auth/soap-auth.js', false],
    ['lib/features/content-router/wcf/a.ts', '../../soap-auth/soap-auth.js', false],
    ['lib/features/hmac-auth/a.ts', 'fastify', false],
    ['plugins/express/a.ts', '../fastify/app.js', false],
    ['lib/backend/a.ts', '../pipeline/exchange.js', true],
    ['lib/features/content-router/wcf/a.ts', '../filters.js', true]
  ]) {
    const code = `import '${source}'\nexport * from '${source}'\nexport type A = import('${source}').A\n`
    const [{ messages }] = await eslint.lintText(code, { filePath })
    t.equal(
      messages.filter(({ ruleId }) => ruleId === 'no-restricted-syntax').length,
      isAllowed ? 0 : 3,
      `${filePath}: ${source}`
    )
  }
})

// CommonJS makes a getter of each, and V8 then finds every export of the module by a hash look-up.
t.test('no inner module exports again what it imports', async t => {
  const require = createRequire(new URL('../../dist/lib/', import.meta.url))
  const files = readdirSync(new URL('../../dist/lib', import.meta.url), { recursive: true })
  const withGetters = files
    .filter(file => file.endsWith('.js'))
    .filter(file => Object.values(Object.getOwnPropertyDescriptors(require(`./${file}`))).some(({ get }) => get))
  t.strictSame(withGetters, ['public.js'])
})
