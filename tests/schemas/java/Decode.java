import java.io.File;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Base64;
import java.util.HashMap;
import org.apache.avro.Conversions;
import org.apache.avro.Schema;
import org.apache.avro.data.TimeConversions;
import org.apache.avro.generic.GenericData;
import org.apache.avro.generic.GenericRecord;
import org.apache.avro.message.BinaryMessageDecoder;

/** Takes the folder of .avsc files and a file of "TOPIC BASE64" lines, and prints each record as JSON. */
public class Decode {
  public static void main(String[] arguments) throws Exception {
    var model = new GenericData();
    model.addLogicalTypeConversion(new Conversions.DecimalConversion());
    model.addLogicalTypeConversion(new TimeConversions.DateConversion());
    model.addLogicalTypeConversion(new TimeConversions.TimestampMicrosConversion());
    var decoders = new HashMap<String, BinaryMessageDecoder<GenericRecord>>();
    var out = new PrintStream(System.out, true, StandardCharsets.UTF_8);
    for (String line : Files.readAllLines(Path.of(arguments[1]))) {
      String[] words = line.split(" ");
      if (!decoders.containsKey(words[0])) {
        Schema schema = new Schema.Parser().parse(new File(arguments[0], words[0] + ".avsc"));
        decoders.put(words[0], new BinaryMessageDecoder<>(model, schema));
      }
      out.println(model.toString(decoders.get(words[0]).decode(Base64.getDecoder().decode(words[1]))));
    }
  }
}
