import { execFileSync } from 'node:child_process'
import { chromium } from 'playwright-core'

export async function openChromium(t) {
  const browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim(),
    // No name resolves, which keeps the browser's own traffic off the network.
    args: ['--disable-gpu', '--disable-quic', '--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1']
  })
  t.teardown(() => browser.close())
  return browser
}
