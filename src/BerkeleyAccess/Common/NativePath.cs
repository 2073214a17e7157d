using System.Buffers;
using System.Text;

namespace BerkeleyAccess;

/// <summary>
/// Paths as the kernel takes them. A byte that is not UTF-8 travels in a string as U+DC80 to U+DCFF. The tool and the C library
/// compile this file too.
/// </summary>
internal static class NativePath
{
    private const int Escape = 0xDC00;

    /// <summary>The bytes, with a zero after them.</summary>
    public static byte[] Encode(ReadOnlySpan<char> path) => [.. BytesOf(path), 0];

    public static ReadOnlySpan<byte> BytesOf(ReadOnlySpan<char> path)
    {
        byte[] bytes = new byte[Encoding.UTF8.GetByteCount(path)];
        int length = 0;
        while (!path.IsEmpty)
        {
            if (Rune.DecodeFromUtf16(path, out Rune rune, out int used) != OperationStatus.Done
                && path[0] - Escape is >= 0x80 and <= 0xFF)
            {
                bytes[length++] = (byte)path[0];
            }
            else
            {
                length += rune.EncodeToUtf8(bytes.AsSpan(length));
            }

            path = path[used..];
        }

        return bytes.AsSpan(0, length);
    }

    public static string Decode(ReadOnlySpan<byte> bytes)
    {
        Span<char> path = new char[bytes.Length];
        int length = 0;
        while (!bytes.IsEmpty)
        {
            if (Rune.DecodeFromUtf8(bytes, out Rune rune, out int used) == OperationStatus.Done)
            {
                length += rune.EncodeToUtf16(path[length..]);
                bytes = bytes[used..];
            }
            else
            {
                path[length++] = (char)(Escape + bytes[0]);
                bytes = bytes[1..];
            }
        }

        return new string(path[..length]);
    }
}
