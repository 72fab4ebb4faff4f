import java.net.InetSocketAddress;
import java.net.URL;
import java.nio.file.Path;
import javax.jws.WebMethod;
import javax.jws.WebParam;
import javax.jws.WebResult;
import javax.jws.WebService;
import javax.jws.soap.SOAPBinding;
import javax.xml.bind.annotation.XmlElement;
import javax.xml.bind.annotation.XmlType;
import javax.xml.namespace.QName;
import javax.xml.ws.Endpoint;
import javax.xml.ws.Service;
import javax.xml.ws.soap.MTOM;
import javax.xml.ws.soap.MTOMFeature;

/** JAX-WS on either side of files.wsdl: "serve", or "call WSDL PORT INPUT OUTPUT". */
public class FilePeer {
  static final String NS = "urn:files";

  @XmlType(name = "File", namespace = NS, propOrder = {"name", "content"})
  public static class File {
    @XmlElement(namespace = NS) public String name;
    @XmlElement(namespace = NS) public byte[] content;
  }

  @WebService(name = "Files", targetNamespace = NS)
  @SOAPBinding(parameterStyle = SOAPBinding.ParameterStyle.BARE)
  public interface Files {
    @WebMethod(operationName = "Reverse", action = "urn:files:reverse")
    @WebResult(name = "ReverseResponse", targetNamespace = NS, partName = "file")
    File reverse(@WebParam(name = "Reverse", targetNamespace = NS, partName = "file") File file);
  }

  @MTOM
  @WebService(endpointInterface = "FilePeer$Files", targetNamespace = NS)
  public static class Reverser implements Files {
    public File reverse(File file) {
      byte[] reversed = new byte[file.content.length];
      for (int i = 0; i < reversed.length; i++) reversed[i] = file.content[reversed.length - 1 - i];
      file.content = reversed;
      return file;
    }
  }

  public static void main(String[] args) throws Exception {
    if (args[0].equals("serve")) {
      var server = com.sun.net.httpserver.HttpServer.create(new InetSocketAddress("127.0.0.1", 0), 0);
      Endpoint.create(javax.xml.ws.soap.SOAPBinding.SOAP11HTTP_BINDING, new Reverser()).publish(server.createContext("/1.1"));
      Endpoint.create(javax.xml.ws.soap.SOAPBinding.SOAP12HTTP_BINDING, new Reverser()).publish(server.createContext("/1.2"));
      server.start();
      System.out.println("listening on " + server.getAddress().getPort() + ".");
      return;
    }
    Service service = Service.create(new URL(args[1]), new QName(NS, "FileService"));
    File file = new File();
    file.name = "Zo\u00eb";
    file.content = java.nio.file.Files.readAllBytes(Path.of(args[3]));
    File reply = service.getPort(new QName(NS, args[2]), Files.class, new MTOMFeature()).reverse(file);
    java.nio.file.Files.write(Path.of(args[4]), reply.content);
  }
}
