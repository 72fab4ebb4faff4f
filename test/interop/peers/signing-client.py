"""Usage: signing-client.py WSDL_FILE URL KEY_FOLDER default|token SERVER_CERTIFICATE. Signs Add, and verifies the reply."""
import sys
from datetime import datetime, timedelta, timezone
from urllib.parse import urlparse

import xmlsec
import zeep
from zeep.wsse import signature, utils

wsdl, url, keys, style, server = sys.argv[1:]
assert urlparse(url).hostname == "127.0.0.1", url
own = (f"{keys}/client.key", f"{keys}/client.crt")


class Security:
    """zeep checks a reply against the client's own certificate, and adds no Timestamp, so its users write this."""

    def apply(self, envelope, headers):
        if style == "default":
            return signature.Signature(*own).apply(envelope, headers)
        now = datetime.now(timezone.utc).replace(microsecond=0)
        times = utils.WSU.Created(now.isoformat()), utils.WSU.Expires((now + timedelta(minutes=5)).isoformat())
        utils.get_security_header(envelope).append(utils.WSU.Timestamp(*times))
        methods = {"signature_method": xmlsec.Transform.RSA_SHA256, "digest_method": xmlsec.Transform.SHA256}
        return signature.BinarySignature(*own, **methods).apply(envelope, headers)

    def verify(self, envelope):
        signature.verify_envelope(envelope, f"{keys}/{server}")


transport = zeep.Transport()
transport.session.trust_env = False
client = zeep.Client(wsdl, transport=transport, wsse=Security())
binding = client.bind()._binding.name
print(client.create_service(binding, url).Add(a=2, b=3))
