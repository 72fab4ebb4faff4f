import FastifyOtel from '@fastify/otel'
import { SpanKind, SpanStatusCode, trace } from '@opentelemetry/api'
import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import t from 'tap'
import { contentRouter, soapClient, SoapFault, soapService, soapTelemetry, xml } from 'fastify-soap-kit'
import { fastifyApp, scenario, serve, startupError } from '../helpers/apps.js'
import { endpointFor, ping } from '../helpers/endpoints.js'
import { answer, backend, call, deadUrl, inParallel, post, request, until } from '../helpers/http.js'
import { add, CALC, calculator, CALCULATOR_WSDL, envelope, fault11 } from '../helpers/soap.js'
import { sdk } from '../helpers/telemetry.js'

const TRACE = '0af7651916cd43dd8448eb211c80319c'
const CALLER = 'b7ad6b7169203331'
const traced = { headers: { traceparent: `00-${TRACE}-${CALLER}-01`, tracestate: 'shop=1' } }
const idOf = span => span.spanContext().spanId
const parentOf = span => span.parentSpanContext?.spanId
const headerOf = span => `00-${span.spanContext().traceId}-${idOf(span)}-01`
const valuesOf = (items, name) => items.map(item => (item.attributes ?? item)[name])
const routerTo = (url, options) => ({ path: '/r', endpoints: { main: url }, routes: [{ to: 'main' }], ...options })
const sum = response => answer(response, envelope(`<AddResponse xmlns="${CALC}"><result>5</result></AddResponse>`))

scenario(t, "a request and each attempt get a span in the caller's trace, and a duration", async (t, start) => {
  const otel = sdk(t)
  const spare = await backend(t)
  const { url } = await start({
    soapTelemetry: {},
    contentRouter: routerTo('', {
      wsdl: CALCULATOR_WSDL,
      endpoints: { main: await deadUrl(), spare: spare.url },
      routes: [{ name: 'sums', to: 'main', backup: ['spare'] }]
    })
  })
  t.equal((await call(`${url}/r`, add(), traced)).status, 200)
  const spans = await otel.spans(3)
  const [failed, answered, served] = spans
  t.same(
    spans.map(span => [span.name, span.kind, span.status.code, span.spanContext().traceId, parentOf(span)]),
    [
      ['Add', SpanKind.CLIENT, SpanStatusCode.ERROR, TRACE, idOf(served)],
      ['Add', SpanKind.CLIENT, SpanStatusCode.UNSET, TRACE, idOf(served)],
      ['Add', SpanKind.SERVER, SpanStatusCode.UNSET, TRACE, CALLER]
    ]
  )
  t.equal(failed.attributes['soap.error.code'], 'SOAP_KIT_ENDPOINT_UNREACHABLE')
  t.match(spare.calls[0].headers, { traceparent: headerOf(answered), tracestate: 'shop=1' })
  const labels = { 'rpc.system': 'soap', 'rpc.method': 'Add', 'soap.path': '/r', 'soap.route': 'sums', count: 1 }
  const ok = { ...labels, 'soap.endpoint': 'spare', 'soap.outcome': 'ok' }
  t.same(await otel.series('soap.server.duration'), [ok])
  t.same(await otel.series('soap.client.duration'), [
    { ...labels, 'soap.endpoint': 'main', 'soap.outcome': 'unavailable' },
    ok
  ])
})

scenario(t, 'callers cannot create label values or span names', async (t, start) => {
  const otel = sdk(t)
  const { url: target } = await backend(t)
  const { url } = await start({
    soapTelemetry: { operations: ['Listed'] },
    soapAction: {},
    soapService: { path: '/s/:any', operations: { Add: () => ({}) }, fallback: () => ({}) },
    contentRouter: [
      routerTo({ url: target, forwardPath: true }, { subPaths: true }),
      routerTo({ url: ({ message }) => `${target}/${message.operation}` }, { path: '/computed' })
    ]
  })
  for (const name of ['A1', 'A2', 'Add', 'Listed']) {
    for (const path of [`/s/${name}`, `/r/${name}?${name}`, '/computed']) {
      await call(url + path, `<${name} xmlns="urn:x"/>`)
    }
  }
  const spans = await otel.spans(20)
  t.same(new Set(spans.map(span => span.name)), new Set(['SOAP', 'Add', 'Listed']))
  t.equal(spans[0].attributes['rpc.method'], 'A1', 'a span still says what was asked for')
  const series = [...(await otel.series('soap.server.duration')), ...(await otel.series('soap.client.duration'))]
  t.notMatch(JSON.stringify(series), /A[12]/)
  t.same(
    series.filter(one => one['soap.path'] === '/s/:any').map(one => [one['rpc.method'], one.count]),
    [
      ['_OTHER', 2],
      ['Add', 1],
      ['Listed', 1]
    ]
  )
})

scenario(t, 'outcomes tell refusals, faults, errors and outages apart', async (t, start) => {
  const otel = sdk(t)
  const faulting = await backend(t, response => answer(response, fault11('Server', 'no'), 500))
  const silent = await backend(t, () => {})
  const operations = {
    Sender: () => Promise.reject(new SoapFault({ code: 'Sender', reason: 'hunter2' })),
    Receiver: () => Promise.reject(new SoapFault({ code: 'Receiver', reason: 'hunter2' })),
    Broken: () => Promise.reject(new Error('hunter2'))
  }
  const { url } = await start({
    soapTelemetry: {},
    soapService: { path: '/s', operations },
    contentRouter: [
      routerTo(faulting.url, { path: '/fault' }),
      routerTo({ url: silent.url, timeout: 30 }, { path: '/slow' }),
      routerTo(await deadUrl(), { path: '/dead' })
    ]
  })
  await post(`${url}/s`, '<broken')
  for (const name of Object.keys(operations)) await call(`${url}/s`, `<${name}/>`)
  for (const path of ['/fault', '/slow', '/dead']) await call(url + path, add())
  const spans = await otel.spans(10)
  t.same(valuesOf(spans, 'soap.outcome'), [
    ...['refused', 'refused', 'fault', 'error'],
    ...['fault', 'timeout', 'unavailable'].flatMap(outcome => [outcome, outcome])
  ])
  t.same(
    spans.map(span => span.status.code === SpanStatusCode.ERROR),
    [false, false, ...Array(8).fill(true)]
  )
  t.notMatch(JSON.stringify(spans.map(({ attributes, status, events }) => [attributes, status, events])), /hunter2/)
})

scenario(t, 'a caller who leaves ends both spans', async (t, start) => {
  const otel = sdk(t)
  const silent = await backend(t, () => {})
  const { url } = await start({ soapTelemetry: {}, contentRouter: routerTo(silent.url) })
  const leaving = new AbortController()
  const options = { method: 'POST', body: envelope(add()), headers: { 'content-type': 'text/xml' } }
  fetch(`${url}/r`, { ...options, signal: leaving.signal }).catch(() => {})
  await until(() => silent.calls.length === 1)
  leaving.abort()
  t.same(valuesOf(await otel.spans(2), 'soap.outcome'), ['aborted', 'aborted'])
})

scenario(t, "a handler's spans and calls stay in their own request's trace", async (t, start) => {
  const otel = sdk(t)
  const client = await soapClient({ wsdl: CALCULATOR_WSDL, url: (await backend(t, sum)).url })
  t.teardown(() => client.close())
  const Total = () =>
    trace.getTracer('app').startActiveSpan('work', span => client.call('Add', { a: 2, b: 3 }).finally(() => span.end()))
  const { url } = await start({ soapTelemetry: [{}, {}], soapService: { path: '/s', operations: { Total } } })
  await inParallel(12, 6, () => call(`${url}/s`, '<Total/>'))
  await otel.spans(24)
  const byId = new Map(otel.all().map(span => [idOf(span), span]))
  const chain = span => (span === undefined ? [] : [span.name, ...chain(byId.get(parentOf(span)))])
  t.same(
    otel
      .all()
      .filter(span => span.name === 'Add')
      .map(chain),
    Array(12).fill(['Add', 'work', 'Total'])
  )
  t.equal(otel.all().length, 36, 'registered twice, it measures once')
  t.equal(new Set(otel.all().map(span => span.spanContext().traceId)).size, 12)
})

scenario(t, "a JSON gateway's requests get spans, refused ones too", async (t, start) => {
  const otel = sdk(t)
  const endpoint = (await backend(t, sum)).url
  const { url } = await start({ soapTelemetry: {}, jsonGateway: { path: '/api', wsdl: CALCULATOR_WSDL, endpoint } })
  for (const body of ['{"a":2,"b":3}', '{"a":"two"}']) {
    await post(`${url}/api/Add`, body, { 'content-type': 'application/json' })
  }
  t.same(
    (await otel.spans(3)).map(({ name, kind, attributes }) => [
      name,
      kind,
      attributes['soap.outcome'],
      attributes['soap.path']
    ]),
    [
      ['Add', SpanKind.CLIENT, 'ok', '/api'],
      ['Add', SpanKind.SERVER, 'ok', '/api'],
      ['Add', SpanKind.SERVER, 'refused', '/api']
    ]
  )
})

scenario(t, 'a streamed reply that breaks is an error of its attempt', async (t, start) => {
  const otel = sdk(t)
  let held
  const main = await backend(t, response =>
    (held = response.writeHead(200, { 'content-type': 'text/xml' })).write('<a>'.padEnd(2 ** 21))
  )
  const { url } = await start({ soapTelemetry: {}, contentRouter: routerTo(main.url) })
  const reply = await fetch(`${url}/r`, {
    method: 'POST',
    body: envelope(add()),
    headers: { 'content-type': 'text/xml' }
  })
  held.destroy()
  await t.rejects(reply.text())
  t.same(valuesOf(await otel.spans(2), 'soap.outcome'), ['error', 'error'])
})

scenario(t, 'a request that is not SOAP gets no span, but its calls do', async (t, start) => {
  const otel = sdk(t)
  const endpoint = endpointFor(t, { url: (await backend(t)).url })
  const { url } = await start({ soapTelemetry: {} }, { own: () => endpoint.call(ping).then(() => ({})) })
  await request(`${url}/own`, traced)
  t.same(
    (await otel.spans(1)).map(span => [span.kind, parentOf(span)]),
    [[SpanKind.CLIENT, CALLER]]
  )
})

scenario(t, 'traceparent is set before the call is signed', async (t, start) => {
  const otel = sdk(t)
  const secret = 'a secret that is long enough for the scheme'
  const inner = await start({
    hmacAuth: { keys: { k: secret }, require: ['content-digest', 'traceparent'] },
    soapService: { path: '/s', operations: calculator }
  })
  const hmac = { keyId: 'k', secret, require: ['content-digest', 'traceparent'] }
  const { url } = await start({ soapTelemetry: {}, contentRouter: routerTo({ url: `${inner.url}/s`, hmac }) })
  t.equal((await call(`${url}/r`, add(), traced)).status, 200)
  t.equal((await otel.spans(2)).length, 2)
})

scenario(t, 'providers can be given, and then no global part is needed', async (t, start) => {
  const otel = sdk(t, { isGlobal: false })
  const main = await backend(t)
  const { url } = await start({ soapTelemetry: otel.providers, contentRouter: routerTo(main.url) })
  await call(`${url}/r`, add(), traced)
  await call(`${url}/r`, add(), { headers: { traceparent: 'nonsense', tracestate: 'shop=1' } })
  const [attempt, served, second, root] = await otel.spans(4)
  t.same([parentOf(attempt), parentOf(served), parentOf(root)], [idOf(served), CALLER, undefined])
  t.same(
    main.calls.map(({ headers }) => [headers.traceparent, headers.tracestate]),
    [
      [headerOf(attempt), 'shop=1'],
      [headerOf(second), undefined]
    ]
  )
  t.same(valuesOf(await otel.series('soap.server.duration'), 'count'), [2])
})

scenario(t, 'it works with no SDK, with one that starts late, and with one that throws', async (t, start) => {
  const main = await backend(t)
  const { url, lines } = await start({ soapTelemetry: {}, contentRouter: routerTo(main.url) })
  await call(`${url}/r`, add(), traced)
  t.equal(main.calls[0].headers.traceparent, traced.headers.traceparent)
  let failing
  const failIn = step => () => {
    if (step === failing) throw new Error('a broken processor')
  }
  const otel = sdk(t, { processors: [{ onStart: failIn('start'), onEnd: failIn('end') }] })
  await call(`${url}/r`, add())
  await otel.spans(2)
  t.same(valuesOf(await otel.series('soap.server.duration'), 'count'), [1])
  const printed = t.capture(console, 'error')
  for (failing of ['start', 'end']) t.equal((await call(`${url}/r`, add())).status, 200)
  await until(() => lines.some(line => /could not record/.test(line.msg)) || printed.calls.length > 0)
})

t.test('beside @fastify/otel, in either order, there is one trace with one server span', async t => {
  for (const isFirst of [true, false]) {
    await t.test(isFirst ? 'before' : 'after', async t => {
      const otel = sdk(t)
      const main = await backend(t)
      const app = fastifyApp(t)
      const plugins = [soapTelemetry, new FastifyOtel().plugin()]
      for (const plugin of isFirst ? plugins : plugins.reverse()) await app.register(plugin)
      await app.register(contentRouter, routerTo(main.url))
      await call(`${await serve(app)}/r`, add(), traced)
      const [attempt, served] = await otel.spans(2)
      const servers = otel.all().filter(span => span.kind === SpanKind.SERVER)
      t.same(
        servers.map(span => [span.name, parentOf(span)]),
        [['request', CALLER]]
      )
      t.same([parentOf(served), parentOf(attempt)], [idOf(servers[0]), idOf(served)])
      t.equal(main.calls[0].headers.traceparent, headerOf(attempt))
      t.same(new Set(otel.all().map(span => span.spanContext().traceId)), new Set([TRACE]))
    })
  }
})

t.test('calls outside a request are covered until the app closes', async t => {
  const otel = sdk(t)
  const main = await backend(t)
  const endpoint = endpointFor(t, { url: `${main.url}?key=hunter2` })
  const app = fastifyApp(t)
  await app.register(soapTelemetry)
  await endpoint.call(xml`<Nightly/>`)
  await app.close()
  await endpoint.call(ping)
  const spans = await otel.spans(1)
  t.same(valuesOf(spans, 'soap.endpoint'), [main.url])
  t.same(
    main.calls.map(({ headers }) => headers.traceparent),
    [headerOf(spans[0]), undefined]
  )
})

t.test('a route can opt out, and traceparent can be kept back', async t => {
  const otel = sdk(t)
  const main = await backend(t)
  const app = fastifyApp(t)
  await app.register(soapTelemetry, { propagate: false })
  await app.register(soapService, { path: '/s', operations: calculator, config: { soapTelemetry: false } })
  await app.register(contentRouter, routerTo(main.url))
  const url = await serve(app)
  await call(`${url}/s`, add())
  await call(`${url}/r`, add())
  t.same(valuesOf(await otel.spans(2), 'soap.path'), ['/r', '/r'])
  t.equal(main.calls[0].headers.traceparent, undefined)
})

t.test(
  "OpenTelemetry's key that suppresses tracing keeps an HTTP client's instrumentation out of an attempt",
  async t => {
    sdk(t)
    const recording = []
    const instrument = () => recording.push(trace.getTracer('undici').startSpan('POST').isRecording())
    subscribe('undici:request:create', instrument)
    t.teardown(() => unsubscribe('undici:request:create', instrument))
    const endpoint = endpointFor(t, { url: (await backend(t)).url })
    await endpoint.call(ping)
    await fastifyApp(t).register(soapTelemetry)
    await endpoint.call(ping)
    t.same(recording, [true, false])
  }
)

t.test('wrong options stop start-up', async t => {
  t.match(await startupError(soapTelemetry, { tracerProvider: {} }), /tracerProvider: expected a TracerProvider/)
  t.match(await startupError(soapTelemetry, { operations: 'Add' }), /soapTelemetry.operations/)
})
