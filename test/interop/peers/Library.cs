// A WCF service that publishes its own WSDL, with data contracts, a typed fault and a one-way operation.
using System;
using System.Runtime.Serialization;
using System.ServiceModel;
using System.ServiceModel.Channels;
using System.ServiceModel.Description;
using System.Text;

[DataContract(Namespace = "urn:library:data")]
public class Book
{
    [DataMember] public long Id;
    [DataMember] public string Title;
    [DataMember] public string Subtitle;
    [DataMember] public decimal Price;
    [DataMember] public bool InStock;
    [DataMember] public byte[] Cover;
    [DataMember] public string[] Tags;
}

[DataContract(Namespace = "urn:library:data")]
public class Missing
{
    [DataMember] public int Shelf;
}

[ServiceContract(Namespace = "urn:library")]
public interface ILibrary
{
    [OperationContract]
    Book Renumber(Book book);

    [OperationContract]
    [FaultContract(typeof(Missing))]
    int Count(int shelf);

    [OperationContract(IsOneWay = true)]
    void Return(string title);
}

public class Library : ILibrary
{
    public Book Renumber(Book book) { book.Id++; return book; }

    public int Count(int shelf)
    {
        if (shelf > 9) throw new FaultException<Missing>(new Missing { Shelf = shelf }, "No such shelf");
        return shelf * 2;
    }

    public void Return(string title) { Console.WriteLine("returned " + title); }

    // Mono listens on every interface unless its binding compares host names exactly.
    static Binding OnLoopback(MessageVersion version)
    {
        var transport = new HttpTransportBindingElement { HostNameComparisonMode = HostNameComparisonMode.Exact };
        return new CustomBinding(new TextMessageEncodingBindingElement(version, Encoding.UTF8), transport);
    }

    public static void Main(string[] args)
    {
        var version = args[1] == "1.1" ? MessageVersion.Soap11 : MessageVersion.Soap12WSAddressing10;
        var host = new ServiceHost(typeof(Library), new Uri(args[0]));
        host.AddServiceEndpoint(typeof(ILibrary), OnLoopback(version), "");
        host.Description.Behaviors.Add(new ServiceMetadataBehavior { HttpGetEnabled = true, HttpGetBinding = OnLoopback(MessageVersion.None) });
        host.Open();
        Console.WriteLine("listening");
        Console.In.ReadToEnd();
        Environment.Exit(0);
    }
}
