// A small XML tree on saxes, so that neither the schemas nor the replies are read by the code under test.
import { SaxesParser } from 'saxes'

export const XS = 'http://www.w3.org/2001/XMLSchema'
export const XSI = 'http://www.w3.org/2001/XMLSchema-instance'
export const ENCODING = 'http://schemas.xmlsoap.org/soap/encoding/'

export const nameOf = (namespace, local) => `{${namespace}}${local}`
export const split = name => /^\{(.*)\}(.*)$/.exec(name).slice(1)

/** Each node has `name`, `local`, `attributes` by name, `children` with text among them, and `resolve(qname)`. */
export function parseTree(text) {
  const parser = new SaxesParser({ xmlns: true })
  let open = { children: [], scope: { '': '', xml: 'http://www.w3.org/XML/1998/namespace' } }
  const addText = piece => {
    if (typeof open.children.at(-1) === 'string') open.children[open.children.length - 1] += piece
    else open.children.push(piece)
  }
  parser.on('opentag', ({ uri, local, attributes, ns }) => {
    const scope = Object.keys(ns).length === 0 ? open.scope : { ...open.scope, ...ns }
    const node = { name: nameOf(uri, local), local, attributes: {}, children: [], parent: open, scope }
    node.resolve = written => {
      const [name, prefix = ''] = written.trim().split(':').reverse()
      return nameOf(scope[prefix] ?? 'unbound', name)
    }
    for (const attribute of Object.values(attributes)) {
      if (attribute.uri === 'http://www.w3.org/2000/xmlns/') continue
      node.attributes[attribute.uri ? nameOf(attribute.uri, attribute.local) : attribute.local] = attribute.value
    }
    open.children.push(node)
    open = node
  })
  parser.on('closetag', () => (open = open.parent))
  parser.on('text', addText)
  parser.on('cdata', addText)
  parser.write(text).close()
  return elementsOf(open)[0]
}

export const elementsOf = (node, ...locals) =>
  node.children.filter(child => typeof child !== 'string' && (locals.length === 0 || locals.includes(child.local)))

export const escape = text => text.replace(/[&<>"\r\n\t]/g, character => `&#${character.charCodeAt(0)};`)

/** Generated QNames have local names that start with this, which is how they are told from other text. */
export const QNAME = 'qname'
const TYPE = nameOf(XSI, 'type')

/** Writes a generated node, with every prefix declared on the outermost element. */
export function serialize(root) {
  const prefixes = new Map()
  const written = name => {
    const [namespace, local] = name.startsWith('{') ? split(name) : ['', name]
    if (namespace === 'http://www.w3.org/XML/1998/namespace') return `xml:${local}`
    if (namespace !== '' && !prefixes.has(namespace)) prefixes.set(namespace, `g${prefixes.size}`)
    return namespace === '' ? local : `${prefixes.get(namespace)}:${local}`
  }
  const text = value => escape(value.replace(new RegExp(`\\{[^}]*\\}${QNAME}`, 'g'), written))
  function write(node) {
    if (typeof node === 'string') return text(node)
    const attributes = Object.entries(node.attributes)
      .filter(([name]) => !node.implied?.includes(name))
      .map(([name, value]) => ` ${written(name)}="${name === TYPE ? written(value) : text(value)}"`)
    const content = node.padded ?? node.children.map(write).join('')
    const declarations = node === root ? ' \0' : ''
    return `<${written(node.name)}${attributes.join('')}${declarations}>${content}</${written(node.name)}>`
  }
  return write(root).replace('\0', () =>
    [...prefixes].map(([uri, prefix]) => `xmlns:${prefix}="${escape(uri)}"`).join(' ')
  )
}

/** One line for each element, text and attribute, whatever the prefixes are. */
export function outline(node, isEncoded, path = '') {
  const text = value =>
    JSON.stringify(node.resolve ? value.replace(new RegExp(`(?:\\w+:)?${QNAME}`, 'g'), node.resolve) : value)
  const here = `${path}/${node.name}`
  const attributes = Object.entries(node.attributes)
    // SOAP encoding states types and sizes that the generator leaves out.
    .filter(([name]) => !isEncoded || !(name === TYPE || name.startsWith('{http://schemas.xmlsoap.org/soap/')))
    .map(([name, value]) => `${here} @${name}=${name === TYPE ? (node.resolve?.(value) ?? value) : text(value)}`)
  const inside = node.children
    .filter(child => child !== '')
    .flatMap(child =>
      typeof child === 'string'
        ? `${here} ${text(child)}`
        : outline(child, isEncoded, `${path}/${node.local ?? split(node.name)[1]}`)
    )
  return [here, ...attributes.sort(), ...inside]
}
