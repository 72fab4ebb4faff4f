import t from 'tap'
import { soapService, xml } from 'fastify-soap-kit'
import { scenario, startupError } from '../helpers/apps.js'
import { answer, backend, call, post } from '../helpers/http.js'
import { CONTENT_TYPE, envelope, faultOf, fixture, include, multipart, parse, wsa } from '../helpers/soap.js'

const FILE = Buffer.from(Array.from({ length: 3000 }, (_, i) => i % 256))
const OTHER = Buffer.from('\r\n--other\r\n')
const WSDL = fixture('files.wsdl')
const XMIME = 'http://www.w3.org/2005/05/xmlmime'

/** Reads a multipart body with none of the kit's code. */
function unpack({ headers, bytes }) {
  const boundary = /boundary="([^"]+)"/.exec(headers['content-type'])[1]
  const [root, ...parts] = `\r\n${bytes.toString('latin1')}`
    .split(`\r\n--${boundary}`)
    .slice(1, -1)
    .map(part => ({
      id: /Content-ID: <(.*)>/.exec(part)[1],
      type: /Content-Type: (.*)/.exec(part)[1],
      content: Buffer.from(part.slice(part.indexOf('\r\n\r\n') + 4), 'latin1')
    }))
  const document = parse(root.content)
  const included = document.all('Include').map(element => {
    const { type, content } = parts.find(({ id }) => `cid:${id}` === element.getAttribute('href'))
    return [element.parentNode.localName, type, content]
  })
  return { root, parts, document, included }
}

const OCTETS = 'application/octet-stream'
const reverse = content => `<Reverse xmlns="urn:files"><name>a</name><content>${content}</content></Reverse>`
const send = (url, { body, headers }) => post(url, body, headers)

scenario(t, "a typed result's base64Binary is an attachment, always or for MTOM callers", async (t, start) => {
  const operations = { Reverse: ({ args }) => ({ name: 'é', content: args.content, digest: OTHER }) }
  const { url } = await start({
    soapService: [true, 'mirror', false].map(mtom => ({ path: `/${mtom}`, wsdl: WSDL, operations, mtom }))
  })
  for (const version of ['1.1', '1.2']) {
    const type = CONTENT_TYPE[version].split(';')[0]
    const packaged = multipart(envelope(reverse(include('f')), { version }), { f: FILE }, { version })
    const plain = path => call(url + path, reverse(FILE.toString('base64')), { version })
    for (const reply of [
      await plain('/true'),
      await send(`${url}/true`, packaged),
      await send(`${url}/mirror`, packaged)
    ]) {
      const { root, document, included } = unpack(reply)
      t.strictSame(
        [reply.headers['content-type'].replace(/ boundary="[^"]*";/, ''), root.type],
        [
          `multipart/related; type="application/xop+xml"; start="<${root.id}>"; start-info="${type}"`,
          `application/xop+xml; charset=utf-8; type="${type}"`
        ]
      )
      t.strictSame(
        [document.version, document.text('name'), document.text('digest').toLowerCase(), included],
        [version, 'é', OTHER.toString('hex'), [['content', OCTETS, FILE]]]
      )
    }
    for (const reply of [await plain('/mirror'), await send(`${url}/false`, packaged)]) {
      t.equal(parse(reply.text).text('content'), FILE.toString('base64'))
    }
  }
  t.equal(faultOf(await call(`${url}/true`, '<Unknown/>')).subcode, 'UnknownOperation')
})

scenario(t, 'so is a Buffer that is all of an element, in an object or in xml', async (t, start) => {
  const typed = type => xml`<t xmlns:x="${XMIME}" x:contentType="${type}">${OTHER}</t>`
  const { url } = await start({
    soapService: {
      path: '/',
      mtom: true,
      xmlDeclaration: true,
      operations: {
        Data: () => ({
          a: [FILE, new Uint8Array(OTHER)],
          b: { $attributes: { c: OTHER }, $value: FILE },
          d: typed('image/png')
        }),
        Markup: () => xml`<R>é${[xml`<a k=">">\n ${FILE}\n</a>`, typed('image/png'), typed('a/b\r\nX-Evil: 1')]}</R>`,
        Text: () =>
          xml`<R k="${OTHER}"><a>x${OTHER}</a><a>${OTHER}x</a><a><b/>${OTHER}</a><a>${[OTHER, OTHER]}</a><a>${Buffer.alloc(0)}</a><![CDATA[<a>${OTHER}</a>]]><!--<a>${OTHER}</a>--></R>`
      }
    }
  })
  t.strictSame(unpack(await call(url, '<Data/>')).included, [
    ['a', OCTETS, FILE],
    ['a', OCTETS, OTHER],
    ['b', OCTETS, FILE],
    ['t', 'image/png', OTHER]
  ])
  const markup = unpack(await call(url, '<Markup/>', { header: wsa('MessageID', 'id1') }))
  t.strictSame(markup.included, [
    ['a', OCTETS, FILE],
    ['t', 'image/png', OTHER],
    ['t', OCTETS, OTHER]
  ])
  t.strictSame([markup.document.text('RelatesTo'), String(markup.root.content).slice(0, 5)], ['id1', '<?xml'])
  const text = unpack(await call(url, '<Text/>'))
  t.strictSame([text.parts, String(text.root.content).split(OTHER.toString('base64')).length - 1], [[], 8])
})

async function inlining(t, start, respond) {
  const service = await backend(t, respond)
  const { url } = await start({
    messageInspector: {
      afterReceive: message => message.inlineAttachments(),
      beforeReply: reply => reply.inlineAttachments()
    },
    contentRouter: { path: '/', endpoints: { a: service.url }, routes: [{ to: 'a' }] }
  })
  return { url, calls: service.calls }
}

scenario(t, 'an inspector inlines a request and a reply', async (t, start) => {
  const { url, calls } = await inlining(t, start, response => {
    const { body, headers } = multipart(
      envelope(`<Ok>${include('r')}</Ok>`, { version: '1.2' }),
      { r: OTHER },
      { version: '1.2' }
    )
    answer(response, body, 200, headers)
  })
  const request = content =>
    `<?xml version="1.0"?>${envelope(`<Put><a>${content}</a><b>${content}</b></Put>`, { version: '1.2' })}`
  const { body, headers } = multipart(request(` ${include('f')} `), { f: FILE }, { version: '1.2' })
  const reply = await post(url, body, { 'content-type': `${headers['content-type']}; action="urn:put"` })
  t.strictSame(
    calls.map(({ headers, text }) => [headers['content-type'], text]),
    [[`${CONTENT_TYPE['1.2']}; action="urn:put"`, request(FILE.toString('base64'))]]
  )
  t.strictSame(
    [reply.headers['content-type'], parse(reply.text).text('Ok')],
    [CONTENT_TYPE['1.2'], OTHER.toString('base64')]
  )
})

scenario(t, 'inlining loses nothing, and refuses what it cannot do', async (t, start) => {
  const { url, calls } = await inlining(t, start)
  const put = (content, parts = { f: FILE }) => send(url, multipart(envelope(`<Put>${content}</Put>`), parts))
  for (const [content, subcode] of [
    [include('gone'), 'InvalidReference'],
    [`text${include('f')}`, 'InvalidReference'],
    [include('f') + include('f'), 'InvalidReference'],
    [`<a>${include('f')}</a>`.repeat(500), 'LimitExceeded']
  ]) {
    t.equal(faultOf(await put(content)).subcode, subcode)
  }
  t.equal(calls.length, 0)
  await put(include('f'), { f: FILE, loose: OTHER })
  const { root, parts, document } = unpack(calls[0])
  t.strictSame(
    [root.type, document.text('Put'), parts],
    [CONTENT_TYPE['1.1'], FILE.toString('base64'), [{ id: 'loose', type: OCTETS, content: OTHER }]]
  )
})

async function spelling(start) {
  const { url } = await start({ soapService: { path: '/', operations: { Put: ({ args }) => ({ got: args.f }) } } })
  return async ({ start = '<root@x>', root = '<root@x>', href = 'cid:f@x', ids = ['<f@x>'] }) => {
    const part = (id, type, content) =>
      `--b\r\n${id === null ? '' : `Content-ID: ${id}\r\n`}Content-Type: ${type}\r\n\r\n${content}\r\n`
    const reference = include('').replace('cid:', href.replace('<', '&lt;'))
    const body =
      part(root, 'text/xml', envelope(`<Put><f>${reference}</f></Put>`)) + ids.map(id => part(id, OCTETS, id)).join('')
    const reply = await post(url, `${body}--b--`, { 'content-type': `multipart/related; boundary=b; start="${start}"` })
    return reply.status === 200
      ? Buffer.from(parse(reply.text).text('got'), 'base64').toString()
      : faultOf(reply).subcode
  }
}

scenario(t, 'an id is found however it is spelled', async (t, start) => {
  const read = await spelling(start)
  const spellings = name => [
    `<${name}@x>`,
    `${name}@x`,
    `< ${name}@x >`,
    `<${name}%40x>`,
    `cid:${name}%40x`,
    `CID:${name}@x`,
    `<cid:${name}@x>`,
    `cid:<${name}@x>`,
    `cid:%3C${name}@x%3e`
  ]
  for (const written of spellings('root')) {
    t.strictSame([await read({ start: written }), await read({ root: written })], ['<f@x>', '<f@x>'], written)
  }
  for (const written of spellings('f')) {
    t.strictSame([await read({ href: written }), await read({ ids: [written] })], ['<f@x>', written], written)
  }
  for (const [href, id] of [
    ['cid:a+b', '<a b>'],
    ['cid:a%2Bb', '<a+b>'],
    ['cid:100%', '<100%>'],
    ['cid:%C3%A9', '<é>'],
    ['cid:é', '<é>'],
    ['cid:http%3A%2F%2Ftempuri.org%2F1%2F6', '<http://tempuri.org/1/6>']
  ]) {
    t.equal(await read({ href, ids: [id] }), id)
  }
  t.strictSame([await read({ root: null }), await read({ start: '<>' })], ['<f@x>', '<f@x>'])
})

scenario(t, 'two parts are never taken for each other', async (t, start) => {
  const read = await spelling(start)
  const ids = ['<f%40x>', '<f@x>']
  t.strictSame(
    [
      await read({ ids, href: 'cid:f@x' }),
      await read({ ids, href: 'cid:f%2540x' }),
      await read({ ids, href: 'cid:f%40x' }),
      await read({ ids: ['<f@x>', 'f@x'] }),
      await read({ ids: ['<f@x>', '<cid:root%40x>'] }),
      await read({ start: '<other@x>' }),
      await read({ href: 'cid:root@x' })
    ],
    [
      '<f@x>',
      '<f%40x>',
      'InvalidReference',
      'MalformedMultipart',
      'MalformedMultipart',
      'MalformedMultipart',
      'InvalidReference'
    ]
  )
})

t.test('a wrong mtom option stops start-up', async t => {
  t.match(
    await startupError(soapService, { path: '/', operations: {}, mtom: 'inline' }),
    'soapService.mtom: expected true or false or "mirror", got "inline"'
  )
})
