// A WCF service on basicHttpBinding, and a WCF client whose contract has no action.
using System;
using System.ServiceModel;

[ServiceContract(Namespace = "http://example.org/calculator")]
public interface ICalculator
{
    [OperationContract]
    [return: MessageParameter(Name = "result")]
    int Add(int a, int b);

    [OperationContract]
    [FaultContract(typeof(string))]
    [return: MessageParameter(Name = "result")]
    int Divide(int a, int b);
}

[ServiceContract(Namespace = "http://example.org/calculator")]
public interface IActionless
{
    [OperationContract(Action = "", ReplyAction = "*")]
    [return: MessageParameter(Name = "result")]
    int Add(int a, int b);
}

public class Calculator : ICalculator
{
    public int Add(int a, int b) { return a + b; }

    public int Divide(int a, int b)
    {
        if (b == 0) throw new FaultException<string>("b is zero", "Division by zero");
        return a / b;
    }

    public static void Main(string[] args)
    {
        var binding = new BasicHttpBinding { HostNameComparisonMode = HostNameComparisonMode.Exact, UseDefaultWebProxy = false };
        if (args[0] == "call")
        {
            Console.WriteLine(new ChannelFactory<IActionless>(binding, new EndpointAddress(args[1])).CreateChannel().Add(2, 3));
            return;
        }
        var host = new ServiceHost(typeof(Calculator));
        host.AddServiceEndpoint(typeof(ICalculator), binding, args[1]);
        host.Open();
        Console.WriteLine("listening");
        Console.In.ReadToEnd();
        Environment.Exit(0);
    }
}
