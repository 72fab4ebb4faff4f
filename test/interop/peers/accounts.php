<?php
// PHP's SoapServer, on the WSDL that the path names. It publishes that WSDL itself at ?wsdl.
class Accounts
{
    private $session = 'nobody';

    public function Session($header) { $this->session = $header->id; }

    public function Locale($header) {}

    public function Login($args) { return ['id' => "session of $args->user"]; }

    public function Balance($args)
    {
        if ($args->account == 0) {
            throw new SoapFault('Client', 'No such account', null, (object) ['account' => 0], 'Unknown');
        }
        $GLOBALS['server']->addSoapHeader(new SoapHeader('urn:accounts', 'Quota', new SoapVar('<Quota xmlns="urn:accounts"><left>9</left></Quota>', XSD_ANYXML)));
        return ['amount' => '10.50', 'frozen' => false, 'tag' => [$this->session, (string) $args->account]];
    }

    public function Close($args) { error_log("closed $args->account"); }
}

class Calculator
{
    public function Add($a, $b) { return $a + $b; }

    public function Echo($text) { return $text; }
}

$fixtures = __DIR__ . '/../../fixtures';
$isRpc = str_starts_with($_SERVER['REQUEST_URI'], '/rpc');
$server = new SoapServer($isRpc ? "$fixtures/wire/calculator-rpc.wsdl" : "$fixtures/accounts.wsdl", ['cache_wsdl' => WSDL_CACHE_NONE]);
$server->setClass($isRpc ? 'Calculator' : 'Accounts');
$server->handle();
