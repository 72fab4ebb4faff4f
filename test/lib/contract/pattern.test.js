import t from 'tap'
import { translatePattern } from '../../../dist/lib/contract/json-schema/pattern.js'

/** A pattern, texts that match it, and texts that do not. */
const CASES = [
  ['a|bc', ['a', 'bc'], ['abc', 'ac', '']],
  ['^a$', ['^a$'], ['a']],
  ['.', ['😀', '\u2028'], ['\n', '\r', 'ab']],
  ['\\d{2,}', ['12', '٣٤5'], ['1', 'ab']],
  ['\\w+', ['é€1'], ['_', '-', 'a b']],
  ['[\\W\\s]\\S', ['_\u00a0', '\ta'], ['aa', '_ ']],
  ['\\i\\c*', ['_a.b-1', ':é·'], ['1a', 'a b', 'a/']],
  ['[\\I]\\C', ['1/', '-;'], ['a/', '1a', '1:']],
  ['[\\i-[:]][\\c-[:]]*', ['a1'], ['a:b', ':']],
  ['[a-z-[b-y-[m]]]+', ['amz'], ['b']],
  ['[^a-c-[x]]', ['d'], ['a', 'x']],
  ['[+-]?[a-][\\w-.][\\--/]', ['-a-.', '-./'], [',aa-']],
  ['[$^.|]\\-\\/\\[\\^', ['^-/[^'], ['a-/[^']],
  ['\\p{Lu}\\P{L}', ['É1'], ['é1', 'Éa']],
  ['\\p{IsBasicLatin}[\\P{IsBasicLatin}]', ['aé'], ['éé', 'aa']],
  ['a{b}', ['a{b}'], ['a']]
]

t.test("a pattern keeps XML Schema's meaning", async t => {
  for (const [pattern, matching, others] of CASES) {
    const translated = new RegExp(`^(?:${translatePattern(pattern)})$`, 'u')
    t.strictSame(
      [...matching, ...others].filter(text => translated.test(text)),
      matching,
      pattern
    )
  }
})

t.test('a broken pattern, or a block that is not listed, is not guessed at', async t => {
  for (const pattern of ['[a', '(a', '*', '[z-a]', 'a\\', '\\bword', '\\p{IsOgham}']) {
    t.equal(translatePattern(pattern), undefined, pattern)
  }
})
