import java.io.File;
import java.nio.charset.Charset;
import java.nio.file.Files;
import javax.xml.parsers.DocumentBuilderFactory;
import org.xml.sax.InputSource;

/** Reads each file of a folder in the charset that it is named after, and puts its text beside it in UTF-8. */
public class ReadXml {
  public static void main(String[] args) throws Exception {
    for (File file : new File(args[0]).listFiles()) {
      String decoded = new String(Files.readAllBytes(file.toPath()), Charset.forName(file.getName()));
      InputSource source = new InputSource(new java.io.StringReader(decoded));
      String text =
          DocumentBuilderFactory.newInstance().newDocumentBuilder().parse(source).getDocumentElement().getTextContent();
      Files.writeString(new File(file + ".txt").toPath(), text);
    }
  }
}
