// Reads the page that a browser gets.
import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { DOMParser } from '@xmldom/xmldom'
import { request } from './http.js'

export const BROWSER = { accept: 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8' }

export async function visit(url, { headers, ...options } = {}) {
  const reply = await request(url, { headers: { ...BROWSER, ...headers }, ...options })
  if (!reply.text.includes('SOAP service')) return { ...reply, isPage: false }
  const document = new DOMParser().parseFromString(reply.text, 'text/html')
  const all = (name, parent = document) => [...parent.getElementsByTagName(name)]
  const operations = all('section').map(section => {
    const [sample, curl] = all('pre', section).map(pre => pre.textContent)
    return { name: all('h3', section)[0].textContent, text: section.textContent, sample, curl }
  })
  return { ...reply, isPage: true, all, operations }
}

/** Runs a curl line as one who pastes it would, once it is known to go where it should. */
export async function paste(line, url) {
  if (!line.startsWith(`curl '${url}' `)) throw new Error(`${line} is not for ${url}`)
  return (await promisify(execFile)('sh', ['-c', line], { env: { PATH: process.env.PATH } })).stdout
}
