// Writes the page. Every text passes through `text` on its way in.
import { printable } from '../../message/xml/markup.js'
import { escapeRegExp } from '../json-schema/pattern.js'
import type { Entry, Outline } from './outline.js'
import type { SampleRequest } from './sample-requests.js'
import { STYLE } from './style.js'

const LONGEST_NAME = 200
const LONGEST_PROSE = 4000
/** Characters of the page after which operations are only named. */
const ROOM = 2_000_000
const HEADER_NAMES: Record<string, string> = { 'content-type': 'Content-Type', soapaction: 'SOAPAction' }

export interface View {
  outline: Outline
  address: string
  hasWsdl: boolean
  hasSubPaths: boolean
  /** What the reader should know of how little there is to show. */
  note: string | undefined
}

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' }
const text = (plain: string): string => printable(plain).replace(/[&<>"]/g, character => ENTITIES[character])
const cut = (plain: string, length: number): string => (plain.length > length ? `${plain.slice(0, length)}...` : plain)
const forShell = (word: string): string => `'${word.replaceAll("'", "'\\''")}'`

function curlLine({ headers, lines }: SampleRequest, address: string): string {
  const options = Object.entries(headers).map(
    ([name, value]) => `-H ${forShell(`${HEADER_NAMES[name]}: ${String(value)}`)}`
  )
  const body = lines(address).map(line => line.trimStart())
  // curl reads brackets and braces in a URL as ranges.
  const command = /[[\]{}]/.test(address) ? 'curl --globoff' : 'curl'
  return [command, forShell(address), ...options, '--data-binary', forShell(body.join(''))].join(' ')
}

/** Generators name the service's own address in documentation, and that is a backend's. */
function backendMask({ outline, address }: View): (prose: string) => string {
  const hosts = [...new Set(outline.backends.map(({ hostname }) => escapeRegExp(hostname)))].join('|')
  if (hosts === '') return prose => prose
  // A host's name may be a plain word, such as "orders", so alone it counts only if it has a dot or a port.
  const mention = new RegExp(
    `(?<![\\w.-])([a-z.]{2,10}://(?:[^\\s/@]{1,200}@)?)?(${hosts})(?!\\.?[\\w-])(:\\d+)?(?:[/?][^\\s"'<>]*[^\\s"'<>.,;)]|/)?`,
    'gi'
  )
  return prose =>
    prose.replace(mention, (all, scheme: string | undefined, host: string, port: string | undefined) =>
      (scheme ?? port) !== undefined || /[.:]/.test(host) ? address : all
    )
}

function sampleOf({ sample, subPath = '' }: Entry, { address, hasSubPaths }: View): string {
  if (sample === undefined) return '<p class="note">No sample could be made of this request. The WSDL describes it.</p>'
  const target = hasSubPaths && !address.endsWith(subPath) ? address.replace(/\/$/, '') + subPath : address
  return `<h4>Sample request</h4>
<pre class="sample" tabindex="0">${text(sample.lines(target).join('\n'))}</pre>
<h4>Send it with curl</h4>
<pre class="curl" tabindex="0">${text(curlLine(sample, target))}</pre>`
}

export function writePage(view: View): string {
  const { outline, address, hasWsdl, note } = view
  const { entries, omitted } = outline
  const mask = backendMask(view)
  const nameOf = (name: string): string => text(cut(name, LONGEST_NAME))
  // Masked before it is cut to length, which could leave half an address.
  const prose = (documentation = ''): string => {
    const masked = mask(documentation.slice(0, 2 * LONGEST_PROSE)).replace(/(?<=\S)[ \t]*\n[ \t]*(?=[a-z])/g, ' ')
    return masked === '' ? '' : `<p class="prose">${text(cut(masked, LONGEST_PROSE))}</p>`
  }

  let sections = ''
  for (const [i, entry] of entries.entries()) {
    const tags = entry.tags.map(tag => ` <span class="tag">${text(tag)}</span>`).join('')
    const content =
      sections.length > ROOM
        ? '<p class="note">The page has no room for more than its name.</p>'
        : prose(entry.documentation) + sampleOf(entry, view)
    sections += `<section id="operation-${i + 1}">\n<h3>${nameOf(entry.name)}</h3>${tags}\n${content}\n</section>\n`
  }
  const links = entries.map(({ name }, i) => `<li><a href="#operation-${i + 1}">${nameOf(name)}</a></li>`)
  const title = nameOf(outline.title === undefined ? new URL(address).pathname : mask(outline.title))

  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="robots" content="noindex">
<title>${title}</title>
<style>${STYLE}</style>
</head>
<body>
<header>
<p class="kind">SOAP service</p>
<h1>${title}</h1>
${prose(outline.documentation)}
<dl>
<dt>Address</dt><dd><code>${text(address)}</code></dd>
${hasWsdl ? `<dt>WSDL</dt><dd><a href="${text(address)}?wsdl"><code>${text(address)}?wsdl</code></a></dd>` : ''}
</dl>
${note === undefined ? '' : `<p class="note">${text(note)}</p>`}
</header>
<main>
${entries.length === 0 ? '' : '<h2>Operations</h2>'}
${entries.length < 2 ? '' : `<nav aria-label="Operations"><ul>${links.join('')}</ul></nav>`}
${sections}${omitted === 0 ? '' : `<p class="note">${omitted} more operations are not shown.</p>`}
</main>
</body>
</html>
`
}
