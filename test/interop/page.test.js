import t from 'tap'
import { soapService } from 'fastify-soap-kit'
import { fastifyApp, serve } from '../helpers/apps.js'
import { openChromium } from '../helpers/chromium.js'
import { calculator, CALCULATOR_WSDL } from '../helpers/soap.js'

t.test('Chromium shows the page styled, within the screen, and asks for nothing else', async t => {
  const app = fastifyApp(t)
  await app.register(soapService, { path: '/calc', wsdl: CALCULATOR_WSDL, operations: calculator })
  const url = `${await serve(app)}/calc`
  const page = await (await openChromium(t)).newPage()
  const [requests, complaints] = [new Set(), []]
  page.on('request', request => requests.add(request.url())).on('console', message => complaints.push(message.text()))
  for (const [width, colorScheme, background] of [
    [1280, 'light', 'rgb(251, 251, 250)'],
    [320, 'dark', 'rgb(17, 20, 24)']
  ]) {
    await page.setViewportSize({ width, height: 800 })
    await page.emulateMedia({ colorScheme })
    await page.goto(url)
    t.equal(await page.evaluate('getComputedStyle(document.body).backgroundColor'), background)
    t.equal(await page.evaluate('document.documentElement.scrollWidth'), width)
  }
  await page.locator('.curl').first().click()
  t.match(await page.evaluate('getSelection().toString().trim()'), /^curl '.*Envelope>'$/, 'one click selects a line')
  t.same([[...requests], complaints], [[url], []])
})
