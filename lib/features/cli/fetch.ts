// Saves a WSDL and its imports as files that refer to each other by name.
import { join } from 'node:path'
import { unescape } from 'node:querystring'
import { readDefinitions } from '../../contract/wsdl/definitions.js'
import {
  isStandardLocation,
  isWsdl,
  requireContractDocument,
  withImports,
  type ContractDocument,
  type Import
} from '../../contract/wsdl/documents.js'
import { XSD } from '../../message/soap/namespaces.js'
import { applySplices, removeAttribute, setAttribute } from '../../message/xml/edit.js'
import { messageOf } from '../../platform/errors/describe.js'
import { readArguments, UsageError, type Command, type Output } from './command.js'
import { Downloader, withoutUser } from './download.js'
import { replaceFile } from './write-file.js'

const help = `fetch URL --out DIR
  Saves a WSDL and all that it imports, ready to load, and prints their paths, the WSDL's first.
  --out DIR               The folder to write to
  --allow-origin ORIGIN   Also follow imports and redirects to this origin. May be repeated
  --header "Name: value"  Send this to the URL's own origin. May be repeated
  --timeout SECONDS       The limit for the whole command. Default 60
`

function httpUrl(text: string, what: string): URL {
  const url = URL.parse(text)
  if (url === null || !/^https?:$/.test(url.protocol)) {
    throw new UsageError(`${what} must start with http:// or https://`)
  }
  return url
}

function headersFrom(lines: string[], { username, password }: URL): Headers {
  const headers = new Headers()
  if (username !== '' || password !== '') {
    headers.set(
      'authorization',
      `Basic ${Buffer.from(`${unescape(username)}:${unescape(password)}`).toString('base64')}`
    )
  }
  for (const line of lines) {
    const [, name = '', value = ''] = /^([^:]*):(.*)$/.exec(line) ?? []
    try {
      headers.append(name, value)
    } catch {
      throw new UsageError('--header must be written "Name: value"')
    }
  }
  return headers
}

/** Mono imports XML Schema's own namespace, from an address that gives its help page. */
const isOfXsd = ({ index }: ContractDocument, { element }: Import): boolean =>
  index.attribute(element, 'namespace') === XSD

async function collect(start: URL, downloader: Downloader, output: Output): Promise<ContractDocument[]> {
  const documents: ContractDocument[] = []
  const known = new Map<string, ContractDocument>()

  async function load(url: URL): Promise<ContractDocument> {
    const fetched = known.get(url.href) ?? withImports(await downloader.get(url))
    requireContractDocument(fetched)
    // One document often has several URLs, such as ?wsdl and ?WSDL, and must be saved once.
    const folder = new URL('.', fetched.url).href
    const same = documents.find(
      ({ index, url: other, imports }) =>
        index.bytes.equals(fetched.index.bytes) &&
        (new URL('.', other).href === folder || imports.every(({ location }) => URL.canParse(location)))
    )
    if (same === undefined) documents.push(fetched)
    known.set(url.href, same ?? fetched)
    return same ?? fetched
  }

  const main = await load(start).catch((error: unknown) => {
    const mayBeHelpPage = start.search === '' && !/\.(?:wsdl|xsd|xml)$/i.test(start.pathname)
    throw mayBeHelpPage ? new Error(`${messageOf(error)} (most services give their WSDL at ?wsdl)`) : error
  })
  for (const document of documents) {
    for (const link of document.imports.filter(one => !isOfXsd(document, one))) {
      const written = URL.parse(link.location, document.url.href)
      if (written === null) throw new Error(`${document.label} imports "${link.location}", which is not a URL`)
      const url = withoutUser(written)
      const isForeign = !downloader.allows(url)
      if (isForeign && isStandardLocation(url)) {
        output.warn(`${url.href} was not saved; to save it too, add --allow-origin ${url.origin}`)
      } else if (isForeign && url.search !== '' && url.pathname.toLowerCase() === main.url.pathname.toLowerCase()) {
        // WCF writes its machine's name into the imports that the service itself serves.
        link.target = await load(new URL(main.url.origin + url.pathname + url.search)).catch((error: unknown) => {
          throw new Error(`${messageOf(error)}; to ask ${url.host} for it, add --allow-origin ${url.origin}`)
        })
      } else {
        link.target = await load(url)
      }
    }
  }
  return documents
}

/** Only letters, digits, "_" and "-" come from the URL, so a name cannot leave the folder. */
function fileNames(documents: ContractDocument[]): Map<ContractDocument, string> {
  const names = new Map<ContractDocument, string>()
  const taken = new Set<string>()
  for (const document of documents) {
    const { pathname, searchParams } = document.url
    const last = unescape(pathname.split('/').findLast(Boolean) ?? '').replace(/\.\w+$/, '')
    // The first URL's query may hold a key.
    const query = names.size === 0 ? [] : [searchParams.get('wsdl'), searchParams.get('xsd')]
    const words = [last, ...query].join(' ').match(/\w+/g) ?? ['service']
    const stem = words
      .join('-')
      .slice(0, 80)
      .replace(/^(?:con|prn|aux|nul|com\d|lpt\d)$/i, '$&-file')
    const extension = isWsdl(document) ? '.wsdl' : '.xsd'
    let name = stem + extension
    for (let i = 2; taken.has(name.toLowerCase()); i++) name = `${stem}-${i}${extension}`
    taken.add(name.toLowerCase())
    names.set(document, name)
  }
  return names
}

async function run(args: string[], output: Output): Promise<void> {
  const [address, options] = readArguments(args, 'URL', {
    out: { type: 'string' },
    'allow-origin': { type: 'string', multiple: true },
    header: { type: 'string', multiple: true },
    timeout: { type: 'string' }
  })
  const url = httpUrl(address, 'the URL')
  const seconds = Number(options.timeout ?? 60)
  if (!options.out) throw new UsageError('--out DIR is required')
  if (!(seconds > 0 && seconds <= 86_400)) throw new UsageError('--timeout must be a number of seconds, up to 86400')
  const downloader = new Downloader({
    origin: url.origin,
    headers: headersFrom(options.header ?? [], url),
    otherOrigins: (options['allow-origin'] ?? []).map(origin => httpUrl(origin, '--allow-origin').origin),
    seconds
  })

  const documents = await collect(withoutUser(url), downloader, output)
  if (isWsdl(documents[0])) readDefinitions(documents).warnings.forEach(output.warn)

  const names = fileNames(documents)
  for (const [document, name] of names) {
    const { index } = document
    const splices = document.imports.flatMap(link => {
      if (link.target !== undefined) return setAttribute(index, link.attribute, names.get(link.target)!)
      return isOfXsd(document, link) ? removeAttribute(index, link.attribute) : []
    })
    const path = join(options.out, name)
    replaceFile(path, `<?xml version="1.0" encoding="utf-8"?>\n${applySplices(index, splices).toString()}`)
    output.print(`${path}\n`)
  }
}

export const fetchCommand: Command = { help, run }
