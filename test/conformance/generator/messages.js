// Makes random messages straight from the text of XML Schemas. It shares no code with the kit's schema model.
import { samplesOf } from './texts.js'
import { elementsOf, ENCODING, nameOf, parseTree, split, XS, XSI } from './tree.js'

const PARTICLES = ['element', 'sequence', 'choice', 'all', 'group', 'any']
/** Dates and floats may have white space around them too, but libxml2 refuses that. */
const PADDED = /^(?:token|NMTOKEN|NCName|anyURI|boolean|int|long|decimal)$/
const ANY_TYPE = nameOf(XS, 'anyType')
const node = (name, children = [], attributes = {}) => ({ name, attributes, children })
const derivationOf = type =>
  elementsOf(type, 'simpleContent', 'complexContent').flatMap(content =>
    elementsOf(content, 'extension', 'restriction')
  )[0]

export class TooDeep extends Error {}

export class Generator {
  #globals = new Map()
  #derived = new Map()
  #seed
  #budget = 0
  #ids = 0

  constructor(texts, seed) {
    this.#seed = seed
    const schemas = texts
      .map(parseTree)
      .flatMap(root =>
        root.local === 'schema' ? root : elementsOf(root, 'types').flatMap(types => elementsOf(types, 'schema'))
      )
    for (const schema of schemas) {
      for (const child of elementsOf(schema).filter(({ attributes }) => attributes.name)) {
        const name = nameOf(schema.attributes.targetNamespace ?? '', child.attributes.name)
        const key = `${child.local.endsWith('Type') ? 'type' : child.local} ${name}`
        if (this.#globals.has(key)) continue
        this.#globals.set(key, child)
        const derivation = derivationOf(child)
        const parent = child.attributes.substitutionGroup
          ? `element ${child.resolve(child.attributes.substitutionGroup)}`
          : derivation && `type ${derivation.resolve(derivation.attributes.base)}`
        if (parent) this.#derived.set(parent, [...(this.#derived.get(parent) ?? []), name])
      }
    }
  }

  /** Mulberry32. */
  random() {
    this.#seed = (this.#seed + 0x6d2b79f5) | 0
    let bits = Math.imul(this.#seed ^ (this.#seed >>> 15), 1 | this.#seed)
    bits = (bits + Math.imul(bits ^ (bits >>> 7), 61 | bits)) ^ bits
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32
  }

  pick(list) {
    return list[Math.floor(this.random() * list.length)]
  }

  shuffle(list) {
    return list
      .map(item => [this.random(), item])
      .sort(([a], [b]) => a - b)
      .map(([, item]) => item)
  }

  /** The element for a part of a WSDL message. */
  part({ name, element, type }) {
    this.#budget = 60
    const written = qname => nameOf(qname.namespace, qname.localName)
    if (element === undefined) return this.#typed(nameOf('', name), type ? written(type) : ANY_TYPE, 1)
    return this.#global(written(element), 0)
  }

  /** A component, and all that derive from it and can be used. */
  #family(kind, name) {
    const family = [name]
    for (const member of family) family.push(...(this.#derived.get(`${kind} ${member}`) ?? []))
    const usable = family.filter(member => this.#globals.get(`${kind} ${member}`)?.attributes.abstract !== 'true')
    return usable[0] === name && this.random() < 0.5 ? name : (this.pick(usable) ?? name)
  }

  #nameOf(declaration) {
    let schema = declaration
    while (schema.local !== 'schema') schema = schema.parent
    const form = declaration.attributes.form ?? schema.attributes[`${declaration.local}FormDefault`]
    const isQualified = declaration.parent === schema || form === 'qualified'
    return nameOf(isQualified ? (schema.attributes.targetNamespace ?? '') : '', declaration.attributes.name)
  }

  #typeIn(holder, attribute) {
    const { [attribute]: written, substitutionGroup: head } = holder.attributes
    const own = elementsOf(holder, 'simpleType', 'complexType')[0] ?? (written && holder.resolve(written))
    return own ?? (head ? this.#typeIn(this.#globals.get(`element ${holder.resolve(head)}`), 'type') : ANY_TYPE)
  }

  #definition(type) {
    if (typeof type !== 'string') return type
    return [XS, ENCODING].includes(split(type)[0]) ? undefined : this.#globals.get(`type ${type}`)
  }

  #global(name, depth) {
    const declaration = name.startsWith(`{${XS}}`) ? undefined : this.#globals.get(`element ${name}`)
    return declaration === undefined
      ? node(name, [node(nameOf(split(name)[0], 'annotation'))])
      : this.#element(declaration, depth)
  }

  #element(declaration, depth) {
    const { nillable, fixed, default: preset } = declaration.attributes
    const name = this.#nameOf(declaration)
    if (fixed !== undefined) return node(name, [fixed])
    const made = this.#typed(name, this.#typeIn(declaration, 'type'), depth)
    if (nillable === 'true' && depth > 0 && (this.#budget < 0 || this.random() < 0.15)) {
      return { ...node(name, [], { ...made.attributes, [nameOf(XSI, 'nil')]: 'true' }), implied: made.implied }
    }
    return preset !== undefined && made.children[0] === '' ? node(name, [preset]) : made
  }

  #typed(name, declared, depth) {
    if (depth > 30) throw new TooDeep()
    this.#budget--
    const made = { ...node(name), implied: [] }
    if (declared === ANY_TYPE) return this.#anything(made)
    const isOpenToSubtypes = typeof declared === 'string' && this.#definition(declared)?.local === 'complexType'
    const type = isOpenToSubtypes ? this.#family('type', declared) : declared
    if (type !== declared) made.attributes[nameOf(XSI, 'type')] = type
    this.#fill(made, type, depth)
    return made
  }

  #anything(made) {
    const builtin = this.pick(['int', 'long', 'decimal', 'dateTime', 'boolean', 'string', 'base64Binary', null, null])
    if (builtin === null) return { ...this.#foreign(made.name), attributes: {} }
    return node(made.name, [this.pick(samplesOf(builtin, {}))], { [nameOf(XSI, 'type')]: nameOf(XS, builtin) })
  }

  #foreign(name) {
    const children = [
      node('{urn:wild}a', ['1']),
      node('{}b', samplesOf('QName', {}).slice(0, 1)),
      node('{urn:other}a', ['2'], { [nameOf(XSI, 'type')]: nameOf(XS, 'int') }),
      node('{urn:wild}c', [], { href: '#x', '{urn:other}id': 'x' })
    ]
    return node(name, this.shuffle(children).slice(this.pick([0, 2, 3])), { '{urn:wild}flag': 'on' })
  }

  #fill(made, type, depth, onlyAttributes = false) {
    const definition = this.#definition(type)
    if (definition?.local !== 'complexType') {
      if (onlyAttributes || type === ANY_TYPE || type === nameOf(ENCODING, 'Array')) return
      const { text, mayPad } = this.#text(type)
      made.children.push(text)
      if (mayPad && /^[\w.:+-]+$/.test(text) && this.random() < 0.2) made.padded = `\n ${text}\t`
      return
    }
    const derivation = derivationOf(definition)
    const base = derivation?.resolve(derivation.attributes.base)
    if (base === nameOf(ENCODING, 'Array')) return this.#array(made, derivation, depth)
    const body = derivation ?? definition
    const isRestated = derivation?.local === 'restriction' && derivation.parent.local === 'complexContent'
    if (base !== undefined) this.#fill(made, base, depth, onlyAttributes || isRestated)
    this.#attributes(made, body)
    if (onlyAttributes) return
    const children = elementsOf(body, ...PARTICLES).flatMap(particle => this.#particle(particle, depth + 1))
    const isMixed = (definition.attributes.mixed ?? derivation?.parent.attributes.mixed) === 'true'
    made.children.push(...children.flatMap(child => (isMixed ? [child, this.pick([' ', 'and & ', ''])] : child)))
    if (isMixed && typeof made.children[0] !== 'string') made.children.unshift('mixed ')
  }

  #array(made, restriction, depth) {
    const stated = elementsOf(restriction, 'attribute')
      .map(attribute => [attribute, attribute.attributes['{http://schemas.xmlsoap.org/wsdl/}arrayType']])
      .find(([, arrayType]) => arrayType)
    if (stated === undefined) {
      return void made.children.push(
        ...elementsOf(restriction, ...PARTICLES).flatMap(particle => this.#particle(particle, depth + 1))
      )
    }
    const [type, ...ranks] = stated[1].split('[')
    const items = rank =>
      Array.from({ length: this.#budget > 0 ? this.pick([0, 1, 2]) : 0 }, () =>
        rank > 1 ? node('{}item', items(rank - 1)) : this.#typed('{}item', stated[0].resolve(type), depth + 1)
      )
    made.children.push(...items(ranks.length))
  }

  #attributes(made, holder) {
    for (const use of elementsOf(holder, 'attribute', 'attributeGroup', 'anyAttribute')) {
      const { ref, namespace = '##any', processContents } = use.attributes
      const declaration = ref ? this.#globals.get(`${use.local} ${use.resolve(ref)}`) : use
      if (declaration === undefined) continue
      if (use.local === 'attributeGroup') this.#attributes(made, declaration)
      else if (use.local === 'attribute') this.#attribute(made, use, declaration)
      else if (processContents && /##(?:any|other)/.test(namespace) && this.random() < 0.3) {
        made.attributes['{urn:wild}note'] = 'n'
      }
    }
  }

  #attribute(made, use, declaration) {
    const name = this.#nameOf(declaration).replace('{}', '')
    const { use: need, fixed, default: preset = fixed } = { ...declaration.attributes, ...use.attributes }
    const isGiven = need === 'required' || (need !== 'prohibited' && this.random() < 0.6)
    delete made.attributes[name]
    made.implied = made.implied.filter(other => other !== name)
    if (isGiven) made.attributes[name] = fixed ?? this.#text(this.#typeIn(declaration, 'type')).text
    else if (preset !== undefined) {
      made.attributes[name] = preset
      made.implied.push(name)
    }
  }

  #text(type, facets = {}) {
    const definition = this.#definition(type)
    if (definition === undefined) {
      const builtin = split(type)[1]
      const samples = facets.enumeration ?? (builtin === 'ID' ? [`id${this.#ids++}`] : samplesOf(builtin, facets))
      return { text: this.pick(samples), mayPad: PADDED.test(builtin) }
    }
    const [derivation] = elementsOf(definition, 'restriction', 'list', 'union')
    if (derivation === undefined) return { text: 'text' }
    if (derivation.local === 'list') {
      const items = [1, 2].map(() => this.#text(this.#typeIn(derivation, 'itemType')).text)
      return { text: items.join(' ').trim().split(/\s+/).join(' ') }
    }
    if (derivation.local === 'union') {
      const named = derivation.attributes.memberTypes?.match(/\S+/g).map(derivation.resolve) ?? []
      return { text: this.#text(this.pick([...named, ...elementsOf(derivation, 'simpleType')]), facets).text }
    }
    const own = Object.fromEntries(elementsOf(derivation).map(facet => [facet.local, facet.attributes.value]))
    if ('enumeration' in own) {
      own.enumeration = elementsOf(derivation, 'enumeration').map(({ attributes }) => attributes.value)
    }
    return this.#text(this.#typeIn(derivation, 'base'), { ...own, ...facets })
  }

  #particle(particle, depth) {
    const { minOccurs = '1', maxOccurs = '1' } = particle.attributes
    const isStrict = particle.local === 'any' && (particle.attributes.processContents ?? 'strict') === 'strict'
    const more = this.#budget > 0 && depth < 7 && !isStrict ? this.pick([0, 1, 1, 3]) : 0
    const count = Math.min(Number(minOccurs) + more, maxOccurs === 'unbounded' ? Infinity : Number(maxOccurs))
    return Array.from({ length: count }, () => this.#once(particle, depth)).flat()
  }

  #once(particle, depth) {
    const { ref, namespace = '##any' } = particle.attributes
    const inside = elementsOf(
      ref && particle.local === 'group' ? this.#globals.get(`group ${particle.resolve(ref)}`) : particle,
      ...PARTICLES
    )
    switch (particle.local) {
      case 'element':
        return ref
          ? this.#global(this.#family('element', particle.resolve(ref)), depth)
          : this.#element(particle, depth)
      case 'any': {
        const [first] = namespace.split(' ')
        const own = split(this.#nameOf({ ...particle, attributes: { form: 'qualified' } }))[0]
        const chosen = {
          '##any': 'urn:wild',
          '##other': this.pick(['urn:wild', 'urn:other']),
          '##targetNamespace': own,
          '##local': ''
        }
        return this.#foreign(nameOf(chosen[first] ?? first, this.pick(['extra', 'more'])))
      }
      case 'choice':
        return inside.length === 0 ? [] : this.#particle(this.pick(inside), depth)
      default:
        return (particle.local === 'all' ? this.shuffle(inside) : inside).flatMap(inner => this.#particle(inner, depth))
    }
  }
}
