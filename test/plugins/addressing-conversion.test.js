import t from 'tap'
import { scenario } from '../helpers/apps.js'
import { toOne } from '../helpers/endpoints.js'
import { answer, backend, call } from '../helpers/http.js'
import { add, envelope, fault11, faultOf, parse, WSA, wsa } from '../helpers/soap.js'

const OLD = 'http://schemas.xmlsoap.org/ws/2004/08/addressing'
const ANONYMOUS = { [WSA]: `${WSA}/anonymous`, [OLD]: `${OLD}/role/anonymous` }
const RELATION = {
  [WSA]: 'RelationshipType="urn:flow:Follows"',
  [OLD]: 'xmlns:f="urn:flow:" RelationshipType="f:Follows"'
}
const reference = (address, parameter = '') =>
  `<w:Address>${address}</w:Address>${parameter && `<w:ReferenceParameters>${parameter}</w:ReferenceParameters>`}`
const related = (namespace, id) => `<w:RelatesTo xmlns:w="${namespace}" ${RELATION[namespace]}>${id}</w:RelatesTo>`
const KEY = '<k:Key xmlns:k="urn:k">7</k:Key>'

/** Each RelatesTo, with its relationship as an IRI. */
const relations = (message, namespace) =>
  message.all('RelatesTo', namespace).map(block => {
    const type = block.getAttribute('RelationshipType')
    const iri = namespace === OLD ? type?.replace(/^(\w+):/, (_, prefix) => block.lookupNamespaceURI(prefix)) : type
    return [block.textContent, iri ?? null]
  })

for (const [callers, backends, addressing] of [
  [WSA, OLD, '2004/08'],
  [OLD, WSA, '1.0']
]) {
  scenario(t, `conversion to ${addressing} keeps every addressing header, both ways`, async (t, start) => {
    const service = await backend(t, response => {
      const header =
        wsa('RelatesTo', 'urn:id', backends) +
        related(backends, 'urn:job') +
        wsa('From', reference('urn:erp'), backends) +
        KEY
      answer(response, envelope('<Ok/>', { header }))
    })
    const { url } = await start(toOne({ url: service.url, addressing }))
    const header = [
      wsa('Action', 'urn:add', callers),
      wsa('MessageID', 'urn:id', callers),
      wsa('RelatesTo', 'urn:a&amp;b', callers),
      related(callers, 'urn:earlier'),
      wsa('From', reference('urn:shop?a&amp;b', '<Till>3</Till>'), callers),
      wsa('ReplyTo', reference(ANONYMOUS[callers], KEY), callers),
      wsa('FaultTo', reference('urn:elsewhere'), callers)
    ].join('')
    const reply = parse((await call(url, add(), { header })).text)
    const sent = parse(service.calls[0].text)

    t.strictSame(relations(sent, backends), [
      ['urn:a&b', null],
      ['urn:earlier', 'urn:flow:Follows']
    ])
    t.strictSame(
      ['From', 'ReplyTo', 'FaultTo'].map(name => sent.all(name, backends).map(block => block.textContent)),
      [['urn:shop?a&b3'], [`${ANONYMOUS[backends]}7`], [ANONYMOUS[backends]]]
    )
    t.strictSame(relations(reply, callers), [
      ['urn:id', null],
      ['urn:job', 'urn:flow:Follows']
    ])
    t.strictSame([reply.all('From', callers)[0].textContent, reply.all('Key').length], ['urn:erp', 1])
    t.strictSame([sent.all('*', callers).length, reply.all('*', backends).length], [0, 0])

    const many = wsa('Action', 'urn:add', callers) + wsa('From', reference('urn:a', '<P/>'.repeat(101)), callers)
    t.strictSame(
      [faultOf(await call(url, add(), { header: many })).subcode, service.calls.length],
      ['LimitExceeded', 1]
    )
  })
}

scenario(t, 'a ReplyTo of none gets 202 when the backend is not told of it', async (t, start) => {
  const service = await backend(t, (response, { text }) =>
    text.includes('<a>0') ? answer(response, fault11('Client', 'no'), 500) : answer(response)
  )
  const { url } = await start(toOne({ url: service.url, addressing: 'none' }))
  const header =
    wsa('Action', 'urn:add') + wsa('ReplyTo', reference(`${WSA}/none`)) + wsa('FaultTo', reference(ANONYMOUS[WSA]))
  const [reply, fault] = [await call(url, add(), { header }), await call(url, add(0), { header })]
  t.strictSame([reply.status, reply.text, faultOf(fault).reason], [202, '', 'no'])
})
