using System.Buffers;
using System.Text;

namespace BerkeleyAccess.Cli.Terminal;

/// <summary>
/// Recovers the bytes of arguments that are not UTF-8, which the runtime replaces with U+FFFD. Each becomes a lone surrogate from
/// U+DC80 to U+DCFF, as in the library's paths.
/// </summary>
internal static class RawArguments
{
    private const string CommandLine = "/proc/self/cmdline";
    private const int SurrogateBase = 0xDC00;

    public static string[] Restore(string[] arguments)
    {
        if (!Array.Exists(arguments, argument => argument.Contains('\uFFFD')) || !File.Exists(CommandLine))
        {
            return arguments;
        }

        ReadOnlySpan<byte> line = File.ReadAllBytes(CommandLine).AsSpan(..^1);
        List<string> words = [];
        foreach (Range word in line.Split((byte)0))
        {
            words.Add(NativePath.Decode(line[word]));
        }

        return [.. words.TakeLast(arguments.Length)];
    }

    public static byte[] ToBytes(ReadOnlySpan<char> argument)
    {
        ArrayBufferWriter<byte> bytes = new();
        for (int used; !argument.IsEmpty; argument = argument[used..])
        {
            if (Rune.DecodeFromUtf16(argument, out Rune rune, out used) == OperationStatus.Done)
            {
                bytes.Advance(rune.EncodeToUtf8(bytes.GetSpan(4)));
            }
            else if (argument[0] - SurrogateBase is >= 0x80 and <= 0xFF and int raw)
            {
                bytes.Write([(byte)raw]);
            }
            else
            {
                throw new ToolException("an argument holds half of a surrogate pair; give such bytes with --hex.");
            }
        }

        return bytes.WrittenSpan.ToArray();
    }
}
