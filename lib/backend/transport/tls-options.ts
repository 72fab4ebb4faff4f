import type { TcpNetConnectOpts } from 'node:net'
import type { ConnectionOptions } from 'node:tls'
import {
  anyObject,
  anything,
  boolean,
  check,
  either,
  func,
  integer,
  object,
  oneOf,
  oneOrMore,
  string,
  text
} from '../../platform/options/check.js'

/** What `tls.connect()` takes, but for where to connect, which the endpoint's URL says. */
export type TlsOptions = Omit<
  ConnectionOptions & Partial<TcpNetConnectOpts>,
  | 'host'
  | 'port'
  | 'path'
  | 'socket'
  | 'fd'
  | 'onread'
  | 'signal'
  | 'timeout'
  | 'readable'
  | 'writable'
  | 'allowHalfOpen'
>

const pem = either(
  text,
  check('a Buffer', value => value instanceof Uint8Array)
)
const version = oneOf('TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3')

/** These are listed so that a misspelt option is refused. Node checks their values. */
const RARE = `ALPNProtocols allowPartialTrustChain autoSelectFamily autoSelectFamilyAttemptTimeout blockList
  clientCertEngine dhparam ecdhCurve enableTrace family highWaterMark hints honorCipherOrder keepAlive
  keepAliveInitialDelay localAddress localPort lookup minDHSize noDelay privateKeyEngine privateKeyIdentifier
  pskCallback requestCert requestOCSP secureContext session sessionIdContext sessionTimeout sigalgs ticketKeys`

export const tlsRule = object({
  ca: oneOrMore(pem),
  cert: oneOrMore(pem),
  crl: oneOrMore(pem),
  key: oneOrMore(either(pem, anyObject)),
  pfx: oneOrMore(either(pem, anyObject)),
  passphrase: string,
  servername: string,
  ciphers: text,
  minVersion: version,
  maxVersion: version,
  secureProtocol: text,
  secureOptions: integer(0, Number.MAX_SAFE_INTEGER),
  rejectUnauthorized: boolean,
  checkServerIdentity: func,
  ...Object.fromEntries(RARE.split(/\s+/).map(name => [name, anything]))
})
