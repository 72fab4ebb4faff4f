// SCREENSHOTS names a folder to save what the browser shows in.
import { execFileSync } from 'node:child_process'
import { join } from 'node:path'
import swagger from '@fastify/swagger'
import swaggerUi from '@fastify/swagger-ui'
import { chromium } from 'playwright-core'
import t from 'tap'
import { jsonGateway } from 'fastify-soap-kit'
import { fastifyApp, serve } from '../helpers/apps.js'
import { echoBackend, WSDL } from '../helpers/json-gateway.js'

t.setTimeout(300_000)

const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM ?? execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim(),
  // No name resolves, which keeps the browser's own traffic off the network.
  args: [
    '--disable-gpu',
    '--disable-quic',
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
    '--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1'
  ]
})
t.teardown(() => browser.close())

for (const [name, uiConfig] of Object.entries({
  swagger: {},
  own: { urls: [{ name: 'Gateway', url: '/api/openapi.json' }] }
})) {
  t.test(`Swagger UI shows the ${name} document, and calls an operation`, { timeout: 120_000 }, async t => {
    const { url: endpoint, calls } = await echoBackend(t)
    const app = fastifyApp(t)
    await app.register(swagger, { openapi: {} })
    await app.register(swaggerUi, { routePrefix: '/docs', validatorUrl: false, uiConfig })
    await app.register(jsonGateway, { path: '/api', wsdl: WSDL, endpoint })
    const origin = await serve(app)

    const page = await browser.newPage({ viewport: { width: 1100, height: 900 } })
    t.teardown(() => page.close())
    const asked = []
    page.on('request', request => asked.push(request.url()))
    await page.goto(`${origin}/docs`)
    const put = page.locator('.opblock', { hasText: '/api/Put' })
    await put.locator('.opblock-summary-control').click()
    await put.getByRole('button', { name: 'Try it out' }).click()
    const input = put.locator('textarea')
    t.match(
      JSON.parse(await input.inputValue()),
      { long: '1', size: 'S', pet: { name: 'string' } },
      'references resolve'
    )

    const args = { long: '9007199254740993', string: '<b>&' }
    await input.fill(JSON.stringify(args))
    await put.getByRole('button', { name: 'Execute' }).click()
    const shown = put.locator('.live-responses-table tbody')
    t.equal(await shown.locator('.response-col_status').innerText(), '200')
    t.strictSame(JSON.parse(await shown.locator('.highlight-code pre').innerText()), args)
    if (process.env.SCREENSHOTS) {
      await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`), fullPage: true })
    }

    t.equal(calls.length, 1)
    t.equal(await page.locator('.errors-wrapper').count(), 0)
    t.equal(asked.includes(`${origin}/api/openapi.json`), name === 'own')
    t.strictSame(
      asked.filter(url => !url.startsWith(origin) && !url.startsWith('data:')),
      []
    )
  })
}
