import selfsigned from 'selfsigned'

/** A key and a self-signed certificate for one DNS name. */
export async function certificateFor(name) {
  const { private: key, cert } = await selfsigned.generate([{ name: 'commonName', value: name }], {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions: [{ name: 'subjectAltName', altNames: [{ type: 2, value: name }] }]
  })
  return { key, cert }
}
