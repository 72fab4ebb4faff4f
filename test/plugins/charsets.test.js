import iconv from 'iconv-lite'
import t from 'tap'
import { soapEndpoint, xml } from 'fastify-soap-kit'
import { backend } from '../helpers/http.js'

t.test('what only a superset of the declared charset has is written as a reference', async t => {
  const service = await backend(t)
  for (const [charset, own, lacking] of [
    ['GB2312', '朱基', '镕€—'],
    ['gb_2312-80', '朱基', '镕'],
    ['GBK', '朱镕基', '€'],
    ['Shift_JIS', '東京ｱ', '①髙～\\'],
    ['windows-31j', '①髙～\\', '€'],
    ['EUC-JP', '東京', '①髙'],
    ['EUC-KR', '한글', '똠€'],
    ['windows-949', '똠€', 'ก'],
    ['Big5', '台灣', '碁€嘅'],
    ['TIS-620', 'ไทย', '€…\xA0'],
    ['ISO-8859-1', 'é', '€’'],
    ['US-ASCII', '~', 'é€'],
    ['IBM864', '°', '%']
  ]) {
    const endpoint = soapEndpoint({ url: service.url, charset })
    await endpoint.call(xml`<a b="${lacking}">${own}${lacking}</a>`)
    await endpoint.close()
    const references = [...lacking].map(character => `&#${character.codePointAt(0)};`).join('')
    t.equal(
      /<a .*<\/a>/.exec(iconv.decode(service.calls.pop().bytes, charset))[0],
      `<a b="${references}">${own}${references}</a>`,
      charset
    )
  }
})

t.test('a name that only the superset could hold is refused, and nothing is sent', async t => {
  const service = await backend(t)
  const endpoint = soapEndpoint({ url: service.url, charset: 'GB2312' })
  t.teardown(() => endpoint.close())
  await t.rejects(endpoint.call(xml`<镕/>`), /a name that cannot be written in GB2312/)
  t.equal(service.calls.length, 0)
})
