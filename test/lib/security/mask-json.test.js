import t from 'tap'
import { Redactor } from '../../../dist/lib/security/redact.js'

const redactor = new Redactor(['iban'], ['nextToken'])

t.test('secrets are masked wherever JSON holds them, and wherever it is cut', async t => {
  const cases = [
    '{"a":[{"Password":"hunter2"}]}',
    '{"pass\\u0077ord":["hunter2"]}',
    '{"iban":{"name":"hunter2"}}',
    '{"credentials":{"user":"ann","x":"hunter2"}}',
    '{"apiKey":{"$value":"hunter2"}}',
    '{"name":"password","value":{"a":"hunter2"}}',
    '{"xml":"<Password>hunter2</Password>"}',
    JSON.stringify({ inner: JSON.stringify({ secret: 'hunter2' }) }),
    '{"link":"http://a.example/?token=hunter2"}',
    "{'password':'hunter2'}",
    '{password:hunter2}',
    '{"password" "hunter2"}',
    '{"password":"a" "hunter2"}',
    '{"password":"a","hunter2"}',
    '{} password=hunter2',
    `${'['.repeat(300)}{"password":"hunter2"}`
  ]
  const cuts = text => Array.from(text, (_, i) => text.slice(0, i + 1))
  t.same(
    cases.flatMap(cuts).filter(text => redactor.json(text).includes('hun')),
    []
  )
  t.notMatch(redactor.json('{"value":"hunter2","name":"password"}'), /hunter2/)
  t.notMatch(redactor.json('{"old":"hunter2","new":"hunter2"}', 'ChangePassword'), /hunter2/)
})

t.test('the rest is kept exactly', async t => {
  const text = '{"id":12345678901234567890,"nextToken":"a","list":[1.50,true,null,{}],"note":"say \\"hi\\""}'
  t.equal(redactor.json(text), text)
  t.equal(redactor.json(''), '')
})
