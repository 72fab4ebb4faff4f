<?php
// Usage: client.php WSDL_URL SOAP_VERSION OPERATION JSON_ARGUMENTS. Prints the result, or the fault, as JSON.
class LoopbackClient extends SoapClient
{
    public function __doRequest($request, $location, $action, $version, $oneWay = false): ?string
    {
        if (parse_url($location, PHP_URL_HOST) !== '127.0.0.1') throw new Exception("$location is not on 127.0.0.1");
        return parent::__doRequest($request, $location, $action, $version, $oneWay);
    }
}

[, $wsdl, $version, $operation, $arguments] = $argv;
$client = new LoopbackClient($wsdl, ['cache_wsdl' => WSDL_CACHE_NONE, 'soap_version' => $version === '1.2' ? SOAP_1_2 : SOAP_1_1]);
try {
    echo json_encode($client->$operation(json_decode($arguments, true)));
} catch (SoapFault $fault) {
    echo json_encode(['fault' => $fault->getMessage()]);
}
