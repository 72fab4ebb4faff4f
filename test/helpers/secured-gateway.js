import { backend, post } from './http.js'
import { CONTENT_TYPE, ENVELOPE } from './soap.js'

/** Guards before a router to one backend. `plugins` are options by plugin name. */
export async function securedGateway(t, start, plugins, { respond, endpoint } = {}) {
  const { url, calls } = await backend(t, respond)
  const app = await start({
    ...plugins,
    contentRouter: { path: '/svc', endpoints: { only: { url, ...endpoint } }, routes: [{ to: 'only' }] }
  })
  const send = (text, headers) =>
    post(`${app.url}/svc`, text, {
      'content-type': CONTENT_TYPE[String(text).includes(ENVELOPE['1.2']) ? '1.2' : '1.1'],
      ...headers
    })

  const firstRefusals = {}
  /** Asserts the one fault of that SOAP version, byte for byte, that the backend was not called, and the cause in the log. */
  async function refuses(what, text, cause, headers) {
    const [logged, called] = [app.lines.length, calls.length]
    const reply = await send(text, headers)
    const expected = (firstRefusals[reply.headers['content-type']] ??= reply.text)
    const warnings = app.lines.slice(logged).filter(({ level }) => level === 40)
    t.same(
      [reply.status, reply.text, calls.length - called, warnings.map(({ msg }) => cause.test(msg) || msg)],
      [401, expected, 0, [true]],
      what
    )
  }

  /** Asserts that the backend was called once, and returns the reply with that call. */
  async function accepts(what, text, headers) {
    const [logged, called] = [app.lines.length, calls.length]
    const reply = await send(text, headers)
    const problems = app.lines.slice(logged).filter(({ level }) => level >= 40)
    t.same([reply.status, calls.length - called, problems], [200, 1, []], what)
    return { ...reply, forwarded: calls.at(-1) }
  }
  return { ...app, calls, send, refuses, accepts }
}
