"""Usage: client.py WSDL_URL PORT_NAME OPERATION JSON_ARGUMENTS. Prints the result, or the fault, as JSON."""
import json
import sys
from urllib.parse import urlparse

import zeep


class LoopbackTransport(zeep.Transport):
    def load(self, url):
        assert urlparse(url).hostname in (None, "127.0.0.1"), url
        return super().load(url)

    def post(self, address, message, headers):
        assert urlparse(address).hostname == "127.0.0.1", address
        return super().post(address, message, headers)


wsdl, port, operation, arguments = sys.argv[1:]
transport = LoopbackTransport()
transport.session.trust_env = False
service = zeep.Client(wsdl, transport=transport).bind(port_name=port or None)
try:
    print(json.dumps(zeep.helpers.serialize_object(service[operation](**json.loads(arguments))), default=str))
except zeep.exceptions.Fault as fault:
    print(json.dumps({"fault": fault.message}))
