// Expressions, with messages that are meant to make them slow. A message is made for a size in bytes.

const fill = (piece, size) => piece.repeat(size / piece.length)
function numbered(piece, size) {
  const pieces = []
  for (let i = 0, length = 0; length < size; i++) length += pieces[pieces.push(piece(i)) - 1].length
  return pieces.join('')
}
const order = content => `<Order id="o">${content}<Total>5</Total></Order>`

export const emptyItems = size => order(fill('<Item/>', size))
const items = size => order(numbered(i => `<Item id="i${i}" ref="r${i}"><Qty>${i}</Qty></Item>`, size))
const texts = size => order(fill('<Item>a b</Item>\n', size))
const comments = size => order(fill('<!---->', size))
const besideNote = note => size => order(`<Note>${fill(note, size / 2)}</Note>${fill('<Item>x</Item>', size / 2)}`)
const nested =
  (piece, tag = '<a>') =>
  size =>
    order(tag.repeat(120) + fill(piece, size) + '</a>'.repeat(120))
const declaring = `<a ${Array.from({ length: 8 }, (_, i) => `xmlns:p${i}="u"`).join(' ')}>`

/** Integers that V8's unseeded hash sends to one bucket, made by running that hash backwards. */
function collidingNumbers(size) {
  const unshift = (value, bits) => {
    let result = value
    for (let shift = bits; shift < 32; shift += bits) result ^= value >>> shift
    return result
  }
  const inverse = odd => [1, 2, 3, 4, 5].reduce(x => Math.imul(x, 2 - Math.imul(odd, x)), odd)
  const unhash = hash => {
    const mixed = Math.imul(unshift(Math.imul(unshift(hash, 16), inverse(2057)), 4), inverse(5))
    return Math.imul(unshift(mixed, 12) + 1, inverse(32767))
  }
  return order(numbered(i => `<n>${unhash(i << 16)}</n>`, size))
}

/** Each is false, so that nothing can stop early. */
export const LINEAR = [
  ['//Item[../Total > 1000]', emptyItems],
  ['//Item[parent::Order/Total = 1000]', emptyItems],
  ['//Item[/Order/Total > 1000]', emptyItems],
  ['//Item[count(../Item) < 3 or ../Rush]', emptyItems],
  ['//Item[position() > count(../*)]', emptyItems],
  ['//Item[../Item[../Total > 1000]]', emptyItems],
  ['//Item[..//Rush | ../Late]', emptyItems],
  ['//Item[following-sibling::*[1][self::Rush]]', emptyItems],
  ['//Item[not(following-sibling::*)]', emptyItems],
  ['//Item/following-sibling::Rush | //Item/preceding::Rush', emptyItems],
  ['//Qty[../../Total > 1000]', items],
  ['//Qty[ancestor::Order/Total > 1000]', items],
  ['//Qty[ancestor::*[Total > 1000]]', items],
  ['//Qty[ancestor::*//Qty < 0]', items],
  ['//Qty[ancestor-or-self::*/Rush]', items],
  ['//Qty[. > sum(ancestor::Order/Item/Qty)]', items],
  ['//Item[Qty < 0]', items],
  ['//Item[@ref = ../Item/@id]', items],
  ['//Item[@ref = //Item/@id]', items],
  ['//Item[id("o")/Rush]', items],
  ['//Item[../comment() or ../Total > 1000]', emptyItems],
  ['//Item[id(@ref)]', items],
  ['//Item[namespace::rush]', items],
  ['//b[namespace::rush]', nested('<b/>', declaring)],
  [
    '//Item[namespace::rush or lang("en")]',
    size => order(fill('<Item xmlns:p="urn:p" xml:lang="de">Ein Stück</Item>', size))
  ],
  ['//processing-instruction("rush")', size => order(fill('<?a?>', size))],
  ['//Item/@id = //Item/@ref', items],
  ['//*[local-name() = "Rush"]', items],
  ['//*[translate(local-name(), "RUSH", "rush") = "rush"]', items],
  ['//*[contains(., "rush")]', items],
  ['//Item[string(..) = "x"]', texts],
  ['//text()[. = "x"]', texts],
  ['//node()[lang("en")]', texts],
  ['//comment()[. = "x"]', comments],
  ['//Item[contains(../Note, "ab")]', besideNote('a')],
  ['//Item[normalize-space(/Order/Note) = .]', besideNote('a\n')],
  ['//Item[. = translate(../Note, "a", "b")]', besideNote('a')],
  ['//Item[. > ../Note]', besideNote('1')],
  ['//a[. = "x"]', nested('<b>y</b>')],
  ['//n = 0.5', collidingNumbers],
  [
    'contains(//Text, //Part)',
    size => order(`<Text>${fill('a', size / 2)}</Text><Part>${fill('a', size / 8)}b${fill('a', size / 8)}</Part>`)
  ]
]

export const SUPERLINEAR = [
  ['//Item[following-sibling::Rush]', emptyItems],
  ['//Item[preceding-sibling::Rush]', emptyItems],
  ['//Item[following::Rush]', emptyItems],
  ['//Item[following::Late]', size => order(fill('<Item/>', size / 200) + fill('<Other/>', size))],
  ['//Item[following-sibling::Late]', size => order(fill('<Item/>', size / 20) + fill('<a><Item/></a>', size))],
  ['//*[self::Item and following::Rush]', items],
  ['//Item[Qty >= 0][following-sibling::Rush]', items],
  ['//Item[preceding::comment()]', texts],
  ['//Item[count(following-sibling::node()) = 0]', texts],
  ['//Item/following-sibling::Item[position() > 1]', emptyItems],
  ['//Item/preceding::node()[position() > 1]', texts],
  ['//Item[count(. | ../Item) = 1]', emptyItems],
  ['//Item[(. | ..)/Rush]', emptyItems],
  ['//Item[@id = preceding-sibling::Item/@id]', items],
  ['//Item[following-sibling::*[lang("en")]]', emptyItems],
  ['//Item[following-sibling::processing-instruction()]', emptyItems],
  ['//comment()[count(preceding::comment()) < 0]', comments],
  ['//Item[Qty = following::Qty]', items],
  ['//Item[sum(following::Qty) < 0]', items],
  ['//text()[following::text() = "x"]', texts],
  ['//node()[preceding-sibling::node()[1] = "x"]', comments],
  ['//Item[contains(../Note, .)]', besideNote('a')],
  ['//Item[contains(../Note, concat("aa", .))]', besideNote('a')],
  ['//Item[concat(../Note, .) = concat(../Note, "y")]', besideNote('a')],
  ['//Item[translate(../Note, ., "b") = "x"]', besideNote('a')],
  ['//Item[normalize-space(concat(., ../Note)) = "x"]', besideNote('a\n')],
  ['//Item[substring(../Note, position()) < 0]', besideNote('1')],
  ['//Item[id(concat(., ../Note))]', besideNote('a ')],
  ['//Item[(. | ../Note/node()) = "y"]', besideNote('<?a?>')],
  [
    '//Item[(. | ..)/Note/following-sibling::Item[1] = "y"]',
    size => order(`<Note></Note${fill(' ', size / 2)}>${fill('<Item/>', size / 2)}`)
  ],
  ['//b[namespace::rush]', nested('<b xmlns=""/>', declaring)],
  [
    '//Item[lang(.)]',
    size => `<Order xml:lang="${fill('a', size / 2)}">${numbered(i => `<Item>${i}</Item>`, size / 2)}</Order>`
  ],
  ['//b/ancestor::*[position() > 1]', nested('<b/>')],
  ['//b[ancestor::*[position() > 1 and ancestor::*[position() > 1 and @rush]]]', nested('<b/>')],
  ['//a[.//a[.//a[.//Rush]]]', nested('<b/>')],
  ['//a[normalize-space() = "x"]', nested('a\n')]
]
