import t from 'tap'
import { indexOf, normalizeSpace } from '../../../dist/lib/message/xpath/strings.js'
import { read } from '../../helpers/messages.js'
import { emptyItems, LINEAR, SUPERLINEAR } from '../../helpers/xpath-inputs.js'

t.setTimeout(300_000)

const TOO_MANY_STEPS = { code: 'Sender', reason: /more than \d+ steps of XPath/ }

function stepsOf(expression, body) {
  const message = read(body)
  if (message.select(`boolean(${expression})`)) throw new Error(`${expression} should be false`)
  return message.tree.work.spent
}

t.test('four times the message takes about four times the steps', async t => {
  for (const [expression, make] of LINEAR) {
    const growth = stepsOf(expression, make(100_000)) / stepsOf(expression, make(25_000))
    t.ok(growth > 3 && growth < 5.5, `${expression}: ${growth.toFixed(1)} times`)
  }
})

t.test('a linear expression is never priced as one that repeats, so the default would do for 10 MB', async t => {
  for (const [expression, make] of LINEAR) {
    const steps = stepsOf(expression, make(50_000))
    t.ok(200 * steps < 300_000_000, `${expression}: ${steps} steps`)
  }
})

t.test('any other expression runs out of steps', async t => {
  for (const [expression, make] of SUPERLINEAR) {
    const message = read(make(100_000), undefined, { steps: 10_000_000 })
    t.throws(() => message.select(`boolean(${expression})`), TOO_MANY_STEPS, expression)
  }
})

t.test('on a large message, a loop that cannot finish ends long before the limit', async t => {
  for (const expression of [
    '//Item[following-sibling::Rush]',
    '//Item[preceding-sibling::Rush]',
    '//Item[not(@a)][following::comment()]',
    '//Item[following-sibling::*[lang("en")]]',
    '//Item/following-sibling::Item[position() > 1]',
    '//Item[count(. | ../Item) = 1]'
  ]) {
    const message = read(emptyItems(10_000_000))
    t.throws(() => message.select(`boolean(${expression})`), TOO_MANY_STEPS, expression)
    t.ok(message.tree.work.spent < 20_000_000, `${message.tree.work.spent} steps`)
  }
})

t.test('a few costly nodes among many do not end a loop, and trying others changes no result', async t => {
  const group = count => `<g xmlns:p="urn:p">${'<Item>a</Item>'.repeat(count)}<Rush/></g>`
  const [costly, cheap] = [group(300), group(1).repeat(10_000)]
  for (const content of [costly + cheap, cheap + costly, costly + cheap + costly]) {
    const items = content.split('<Item>').length - 1
    for (const [expression, expected] of [
      ['count(//Item[count(following-sibling::Rush) = 1 and namespace::p and .. != ""])', items],
      ['count(//Item/following-sibling::*[last()])', content.split('<Rush/>').length - 1]
    ]) {
      const body = `<r>${content}</r>`
      const unhurried = read(body, undefined, { steps: Number.MAX_SAFE_INTEGER })
      t.equal(unhurried.select(expression), expected)
      // So tight a limit makes the costly nodes overrun their share.
      const steps = Math.ceil(1.05 * unhurried.tree.work.spent)
      t.equal(read(body, undefined, { steps }).select(expression), expected, expression)
    }
  }
})

t.test('no expression builds a DOM document, unless it returns nodes', async t => {
  for (const [expression, make] of [...LINEAR, ...SUPERLINEAR]) {
    const message = read(make(200), undefined, { steps: Number.MAX_SAFE_INTEGER })
    Object.defineProperty(message.tree, 'dom', { get: () => t.fail(expression) })
    t.type(message.select(`boolean(${expression})`), 'boolean')
  }
})

t.test('comments, instructions and ids are told apart as the standard says', async t => {
  const message = read(
    '<?p?><a><!--->--><!----><?pi ?>?><?pi2 x?><![CDATA[<!--no-->]]]><b id="x" k="1"/><c id="x"/><d id="y z"/></a><!--z-->'
  )
  for (const [expression, expected] of [
    ['count(//comment())', 3],
    ['string(/a/comment())', '->'],
    ['count(//processing-instruction())', 3],
    ['count(//processing-instruction("pi"))', 1],
    ['count(//processing-instruction("pi2 x") | //processing-instruction("p?") | //processing-instruction(""))', 0],
    ['string(//processing-instruction("pi2"))', 'x'],
    ['string(/a/text()[2])', '<!--no-->]'],
    ['name(id(" y\tx\n"))', 'b'],
    ['count(id("x x y z"))', 1]
  ]) {
    t.equal(message.select(expression), expected, expression)
  }
})

t.test('the default is enough for several linear expressions on 10 MB, whatever their axes', async t => {
  const message = read(emptyItems(10_000_000))
  t.strictSame(
    ['count(//Item[../Total > 1])', 'count(//Item[ancestor::Order])', 'count(//Item/following-sibling::node())'].map(
      expression => message.select(expression)
    ),
    [1_428_571, 1_428_571, 1_428_571]
  )
})

t.test('all expressions on a message draw on one count, which outlasts what they worked out', async t => {
  const body = emptyItems(7000)
  const message = read(body, undefined, { steps: Math.ceil(2.5 * stepsOf('//Item[@a]', body)) })
  for (const name of ['a', 'b']) {
    t.equal(message.select(`boolean(//Item[@${name}])`), false)
    message.forgetXPath()
  }
  t.throws(() => message.select('boolean(//Item[@c])'), TOO_MANY_STEPS)
})

t.test('what a predicate remembers of one message, or of its action, is not used for the next', async t => {
  const count = (message, test) => message.select(`count(//Item[${test}])`)
  const orders = totals =>
    read(`<r>${totals.map(total => `<o><Item/><Item/><Total>${total}</Total></o>`).join('')}</r>`)
  t.strictSame(
    [[5, 2000, 5], [2000, 5, 2000], [5]].map(totals => count(orders(totals), '../Total > 1000')),
    [2, 4, 0]
  )
  const message = orders([5])
  t.strictSame(
    ['a', 'b'].map(action => count(Object.assign(message, { action }), 'contains(sm:action(), "b")')),
    [0, 2]
  )
})

t.test('the namespace axis gives each prefix in scope once', async t => {
  const message = read('<a xmlns="urn:d" xmlns:p="urn:outer" k="1"><b xmlns:p="urn:inner" xmlns:q="urn:q"/></a>')
  t.strictSame(
    message.select('/*/*/namespace::*').map(node => [node.nodeName, node.nodeValue, node.ownerElement.localName]),
    [
      ['xml', 'http://www.w3.org/XML/1998/namespace', 'b'],
      ['', 'urn:d', 'b'],
      ['p', 'urn:inner', 'b'],
      ['q', 'urn:q', 'b']
    ]
  )
  t.strictSame(
    [
      'string(//namespace::p)',
      'name(//namespace::*[. = "urn:q"])',
      'name(//namespace::q/..)',
      'count(//namespace::* | //namespace::p)',
      'name((/*/@k | /*/namespace::p)[1])'
    ].map(expression => message.select(expression)),
    ['urn:outer', 'q', 'b', 7, 'p']
  )
})

t.test('substring(), translate() and lang() give the results in the standard', async t => {
  const message = read('<a xml:lang="en-US"><b/><c xml:lang=""/></a>')
  for (const [expression, expected] of [
    ['substring("12345", 1.5, 2.6)', '234'],
    ['substring("12345", 0, 3)', '12'],
    ['substring("12345", 0 div 0, 3)', ''],
    ['substring("12345", -42, 1 div 0)', '12345'],
    ['substring("12345", -1 div 0, 1 div 0)', ''],
    ['translate("--aaa--", "abc-", "ABC")', 'AAA'],
    ['translate("é€", "€é€", "Я1x")', '1Я'],
    ['count(//*[lang("EN")])', 2],
    ['count(//*[lang("e")])', 0]
  ]) {
    t.equal(message.select(expression), expected, expression)
  }
  t.equal(normalizeSpace('\n Я \t\u0120\u00A0 '), 'Я \u0120\u00A0')
})

t.test('a long part is found where indexOf finds it', async t => {
  const part = `${'ab'.repeat(150)}c`
  for (const text of [part, `abab${part}${part}`, `${'ab'.repeat(400)}a${part}`, 'ab'.repeat(400), part.slice(1)]) {
    t.equal(indexOf(text, part), text.indexOf(part))
  }
})
