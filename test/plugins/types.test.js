// Compiles programs against the package's declarations and generated types. Each @ts-expect-error fails if it is unused.
import t from 'tap'
import { codecFor } from '../../dist/lib/contract/schema/codec.js'
import { generateTypes } from '../../dist/lib/contract/typescript/generate.js'
import { loadWsdl } from '../../dist/lib/contract/wsdl/load.js'
import { CALCULATOR_WSDL, fixture } from '../helpers/soap.js'
import { typeErrors } from '../helpers/typescript.js'
import { complex, element, optional, putWsdl, restricted, sequence } from '../helpers/values.js'

t.setTimeout(300_000)

function typesOf(wsdl) {
  const { documents, operations } = loadWsdl(wsdl)
  return generateTypes(codecFor(documents), operations)
}

const documented = text => `<xs:annotation><xs:documentation>${text}</xs:documentation></xs:annotation>`
const ODD = putWsdl(
  sequence(
    `<xs:element name="first-name" type="xs:string" minOccurs="0">${documented('Ends */ here.\n @ts-expect-error')}</xs:element>` +
      optional('color', 'own:color') +
      optional('level', 'own:Level') +
      optional('a', 'own:Contract') +
      optional('b', 'own:Date') +
      optional('c', 'own:class') +
      optional('Put', 'own:Open') +
      '<xs:element ref="own:tree" minOccurs="0"/>'
  ),
  restricted(
    'color',
    'xs:string',
    String.raw`<xs:enumeration value="red"/><xs:enumeration value="it's \&quot;&#10;"/>`
  ) +
    restricted('Level', 'xs:long', '<xs:enumeration value="1"/>') +
    complex('Contract', documented('A deal.') + sequence(element('on', 'xs:date'))) +
    complex('Date', sequence(element('n', 'xs:int', 'maxOccurs="2" nillable="true"'))) +
    complex('class', '<xs:attribute name="n" type="xs:int" default="1"/>') +
    complex('Open', sequence('<xs:any namespace="##other" minOccurs="0"/>')) +
    `<xs:element name="tree"><xs:complexType>${sequence('<xs:element ref="own:tree" minOccurs="0"/>')}</xs:complexType></xs:element>`
)
  .replace('<portType', '<message name="H"><part name="h" element="t:tree"/></message><portType')
  .replaceAll('<soap:body', '<soap:header message="t:H" part="h" use="literal"/><soap:body')

const handlers = (entry, mount) => `
import { soapService, xml, type Handlers } from '${entry}'
import type { Contract } from './calculator.js'
import type { Contract as Shop } from './shop.js'
import type { Contract as Odd } from './odd.js'

const operations: Handlers<Contract> = { Add: ({ args }) => ({ result: args.a + args.b }) }
${mount("{ path: '/calculator', wsdl: './calculator.wsdl', operations }")}

export const right: Handlers<Contract> = {
  Add: { beforeCall: ({ args }) => ({ ...args, a: 1 }), handler: async ({ args, request }) => ({ result: args.a + request.url.length }) },
  Divide: () => xml\`<a/>\`,
  Notify() {}
}
declare function wrong(operations: Handlers<Contract>): void
// @ts-expect-error
wrong({ Add: ({ args }) => ({ reslt: args.nope }) })
// @ts-expect-error
wrong({ Add: ({ args }) => ({ reslt: args.a }) })
// @ts-expect-error
wrong({ Add: async ({ args }) => ({ reslt: args.a }) })
// @ts-expect-error
wrong({ Add: { handler: ({ args }) => ({ reslt: args.a }) } })
// @ts-expect-error
wrong({ Add: ({ args }) => ({ result: args.nope }) })
// @ts-expect-error
wrong({ Add: () => ({ result: 'five' }) })
// @ts-expect-error
wrong({ Add() {} })
// @ts-expect-error
wrong({ Subtract: () => ({}) })

const shop: Handlers<Shop> = {
  Place: ({ args }) => {
    const staff: number = args.party?.$type === '{urn:common}Company' ? args.party.staff : args.sku.length
    // @ts-expect-error
    args.party?.staff
    // @ts-expect-error
    args.id + 1
    // @ts-expect-error
    args.due?.length satisfies string
    return staff > 0 ? args : { id: 1, due: new Date(), price: 1.5, scan: new Uint8Array() }
  }
}
${mount("{ path: '/', operations: shop }")}

declare function odd(operations: Handlers<Odd>): void
odd({ Put: ({ args }) => args })
odd({ Put() {} })
odd({ Put: ({ args }) => ({ color: 'red', level: args.level ?? 1, a: { on: new Date() }, b: [args.c?.$attributes.n ?? null], c: {} }) })
odd({ Put: ({ headerParts }) => ({ Put: { '{urn:x}a': 1 }, $headers: { tree: { tree: headerParts().tree } } }) })
// @ts-expect-error
odd({ Put: () => ({ colour: 'red' }) })
// @ts-expect-error
odd({ Put: async () => ({ colour: 'red' }) })
// @ts-expect-error
odd({ Put: () => ({ color: 'green' }) })
// @ts-expect-error
odd({ Put: () => ({ level: 2n }) })
// @ts-expect-error
odd({ Put: () => ({ a: {} }) })
// @ts-expect-error
odd({ Put: () => ({ $headers: { bush: {} } }) })
// @ts-expect-error
odd({ Put: ({ headerParts }) => void headerParts().bush })

interface Pair { a: number; b: number }
${mount(`{
  path: '/',
  beforeCall: ({ args }: { args: Pair }) => args,
  operations: {
    Add: ({ args }: { args: Pair }) => ({ result: args.a + args.b }),
    Divide: { handler: ({ args, operation }: { args: Pair; operation: string }) => ({ [operation]: args.a }) },
    Loose: ({ args, instance, request }) => Object.values(args).map(value => value.any + instance?.toString() + request.url),
    // @ts-expect-error
    Wrong: ({ operation }: { operation: number }) => operation
  }
}`)}
`

const declared = (entry, mount) => `
import { currentTenant, messageInspector, soapAuth, soapService, tenantContext } from '${entry}'

declare module '${entry}' {
  interface AppTypes {
    tenantConfig: { pool: string }
    instance: { count: number }
    inspectorState: Date
  }
  interface Principal {
    id: number
  }
}

export const pool: string | undefined = currentTenant()?.config.pool
// @ts-expect-error
currentTenant()?.config.nope
${mount("{ from: { httpHeader: 'x' }, resolve: async id => (id ? { pool: id } : null), dispose: config => config.pool.length }", 'tenantContext')}
// @ts-expect-error
${mount("{ from: { httpHeader: 'x' }, resolve: () => ({ pool: 1 }) }", 'tenantContext')}
${mount('{ afterReceive: () => new Date(), beforeReply: (_, state) => state.getTime() }', 'messageInspector')}
// @ts-expect-error
${mount('{ beforeReply: (_, state) => state.nope }', 'messageInspector')}
${mount("{ from: 'basic', verify: () => ({ name: 'a', id: 1 }), authorize: ({ id }) => id > 0 }", 'soapAuth')}
// @ts-expect-error
${mount("{ from: 'basic', verify: () => ({ name: 'a' }) }", 'soapAuth')}
${mount(`{
  path: '/',
  instance: { create: async () => ({ count: 0 }), release: instance => instance.count },
  operations: {
    Right: ({ instance, request }) => instance.count + request.principal!.id + request.tenant!.config.pool.length,
    // @ts-expect-error
    Instance: ({ instance }) => instance.nope,
    // @ts-expect-error
    Tenant: ({ request }) => request.tenant!.config.nope
  }
}`)}
`

const FRAMEWORKS = {
  fastify: [
    'fastify-soap-kit',
    (options, plugin = 'soapService') => `await app.register(${plugin}, ${options})`,
    "import('fastify').FastifyInstance"
  ],
  express: [
    'fastify-soap-kit/express',
    (options, plugin = 'soapService') => `app.use(${plugin}(${options}))`,
    "import('express').Express"
  ]
}
const program = (write, [entry, mount, app]) => `${write(entry, mount)}\ndeclare const app: ${app}\n`

t.test('handlers are typed by a generated contract, or by their own annotations', async t => {
  const errors = await typeErrors(t, {
    'calculator.ts': typesOf(CALCULATOR_WSDL),
    'shop.ts': typesOf(fixture('shop/shop.wsdl')),
    'odd.ts': typesOf(ODD),
    'on-fastify.ts': program(handlers, FRAMEWORKS.fastify),
    'on-express.ts': program(handlers, FRAMEWORKS.express)
  })
  t.strictSame(errors, [])
})

for (const [name, framework] of Object.entries(FRAMEWORKS)) {
  t.test(`an app declares its own types on ${name}`, async t => {
    t.strictSame(await typeErrors(t, { 'app.ts': program(declared, framework) }), [])
  })
}

t.test('the text has the documentation, and names that do not clash', async t => {
  const text = typesOf(ODD)
  t.match(text, '/** A deal. */\nexport interface Contract2 {\n  /** xs:date */\n  on: string\n}')
  t.match(text, String.raw`export type Color = 'red' | 'it\'s \\"\n'`)
  t.equal(typesOf(ODD.replace('<types>', '<!-- saved again -->\r\n<types>')), text)
})
