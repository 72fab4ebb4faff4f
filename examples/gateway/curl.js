export const order = (total, header = '') =>
  `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/">${header}<s:Body><PlaceOrder xmlns="urn:example:orders"><Total>${total}</Total></PlaceOrder></s:Body></s:Envelope>`

/** Prints a command to paste. */
export function printCurl(comment, url, body, headers = {}) {
  const options = Object.entries({ 'Content-Type': 'text/xml', ...headers })
    .map(([name, value]) => `-H '${name}: ${value}'`)
    .join(' ')
  console.log(`\n# ${comment}\ncurl -s ${url} ${options} --data-binary '${body}'`)
}
