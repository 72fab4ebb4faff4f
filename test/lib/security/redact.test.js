import fc from 'fast-check'
import t from 'tap'
import { Redactor } from '../../../dist/lib/security/redact.js'

const redactor = new Redactor([])
const names = text => text.trim().split(/\s+/)

t.test('a name is secret by its words, however they are written', async t => {
  const secret = names(`key Key X-Auth-Key authkey AUTHKEY erpKey KeyValue Key2 ApiKeys api_key APIKEY xapikey Password
    userpassword USERPASSWORD passWord myPASSWORDfield Password2 PasswordHash PasswordHint passwordupdate NewPwd dbpwd
    clientsecret CLIENTSECRET secretkey SecretAnswer secretaccount SecretaryPassword accesstoken TokenId SessionId
    JSESSIONID Set-Cookie Signature-Input SignatureValue Proxy-Authorization X-Hmac-Sha256 wsse:Nonce pin P.I.N CardPin
    userpin PinCode pass UserPass sig auth X-Auth PasswordResetUrl ISPassword HashPassword {urn:type}Token user[password]`)
  t.same(
    secret.filter(name => !redactor.isSecret(name)),
    []
  )

  const harmless = names(`Secretary SECRETARY secretaryname Secretariat SignatureRequired signaturerequired
    X-Signature-Required SignatureMethod TokenType token_type TokenCount PasswordExpiryDate PasswordPolicy HasPassword
    isSecret Tokenizer BranchMachine Keyword KeyAccount KeyId Monkey Turkey PublicKey SortKey Idempotency-Key Author
    Passenger Passport BoardingPass Bypass Shipping Spin Design UsernameToken {urn:password}User`)
  t.same(
    harmless.filter(name => redactor.isSecret(name)),
    []
  )
})

t.test('a word for a secret is found between any others, in any case', async t => {
  const stem = fc.constantFrom(...names('Password Passwd Pwd Secret Token Cookie Signature Credential ApiKey Hmac'))
  const style = fc.constantFrom(
    name => name,
    name => name.toLowerCase(),
    name => name.toUpperCase()
  )
  const parts = fc.tuple(
    fc.constantFrom('', 'User', 'X-', 'db_', 'MY'),
    stem,
    fc.constantFrom('', 's', 'Value', '2', 'Old')
  )
  t.doesNotThrow(() =>
    fc.assert(
      fc.property(parts, style, (words, write) => redactor.isSecret(write(words.join('')))),
      { seed: 1, numRuns: 1000 }
    )
  )
})

t.test('values are masked, and the elements around them stay', async t => {
  for (const expected of [
    '<ChangePassword><User>ann</User><OldPassword>***</OldPassword><Branch id="7">x</Branch></ChangePassword>',
    '<p:changePassword xmlns:p="urn:p">\n <p:New>***</p:New>\n <arg0>***</arg0><Note>x</Note></p:changePassword>',
    '<CHANGEPASSWORD><ID>7</ID><OLD>***</OLD></CHANGEPASSWORD>',
    '<TokenRequest><Shop>7</Shop><Credentials><Username>ann</Username><Word>***</Word></Credentials></TokenRequest>',
    '<GetTokenResponse><Jot>***</Jot><ExpiresIn>60</ExpiresIn></GetTokenResponse>',
    '<ApiKeys><string>***</string><Item code="***"/></ApiKeys><After>x</After>',
    '<Password value="***"/><Login><key>***</key></Login>',
    '<OrderKey><Year>2024</Year></OrderKey>',
    '<e><key>colour</key><value>red</value></e><add key="colour" value="red"/><a key="***"/>',
    '&lt;ChangePassword&gt;&lt;User&gt;ann&lt;/User&gt;&lt;New&gt;***&lt;/New&gt;&lt;/ChangePassword&gt;',
    '<SetToken><Doc>&lt;Pwd&gt;***&lt;/Pwd&gt;</Doc><Doc><![CDATA[<Pwd>***</Pwd>]]></Doc></SetToken>',
    '<ChangePassword><User>ann</User><New>***',
    '<html><meta name="csrf-token" content="***"><form><input name="password" value="***"><p>Sign in</p></form></html>'
  ]) {
    t.equal(redactor.xml(expected.replaceAll('***', 'SECRET')), expected)
  }
})

t.test('what only looks like children is still masked', async t => {
  for (const text of [
    '<Password>a<SECRET>b</Password>',
    '<Password><SECRET></Password>',
    '<Password><SECRET',
    '<Password><User>ann</User>SECRET</Password>',
    '<ChangePassword><User>a</User><!-- SECRET --></ChangePassword>',
    '<ChangePassword><New>a<SECRET</New></ChangePassword>',
    '<ChangePassword><New><![CDATA[</New>SECRET]]></New></ChangePassword>',
    '<ChangePassword><New><Part>SECRET</Part></New></ChangePassword>',
    '<ChangePassword><P name="pwd">SECRET</P><key>pin</key><value>SECRET</value></ChangePassword>',
    '<Credentials><SetToken><Shop>SECRET</Shop></SetToken></Credentials>',
    '<Credentials><Word k"SECRET">a</Word></Credentials>',
    '<ChangePassword><OldPas sword>SECRET<New>a</New></ChangePassword>',
    '<Token><Token/>SECRET</Token>',
    '<form><input name="password">SECRET',
    '<Badge><User>SECRET</User></Badge>',
    '<SetToken><Badge><User id="SECRET">SECRET</User></Badge></SetToken>'
  ]) {
    t.notMatch(new Redactor(['Badge']).xml(text), 'SECRET', text)
  }
})

t.test('plain data follows the same rules, and may contain itself', async t => {
  const fields = { credentials: { user: 'ann', word: 'x' }, tokens: ['x'], secretary: 'bo' }
  fields.self = fields
  t.strictSame(redactor.value(fields), {
    credentials: { user: 'ann', word: '***' },
    tokens: ['***'],
    secretary: 'bo',
    self: '***'
  })
  t.equal(
    redactor.value({
      get a() {
        throw new Error('unreadable')
      }
    }),
    '***'
  )
})
