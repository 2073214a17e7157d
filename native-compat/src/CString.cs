using System.Buffers;
using System.Runtime.InteropServices;
using System.Text;

namespace BerkeleyAccess.Native;

/// <summary>Reads C's file names, which are any bytes.</summary>
internal static unsafe class CString
{
    /// <summary>A byte that is not UTF-8 becomes a lone surrogate from U+DC80 to U+DCFF. The engine reverses that.</summary>
    public static string? ToPath(byte* name)
    {
        if (name is null)
        {
            return null;
        }

        ReadOnlySpan<byte> bytes = MemoryMarshal.CreateReadOnlySpanFromNullTerminated(name);
        char[] path = new char[bytes.Length];
        int length = 0;
        while (!bytes.IsEmpty)
        {
            if (Rune.DecodeFromUtf8(bytes, out Rune rune, out int used) == OperationStatus.Done)
            {
                length += rune.EncodeToUtf16(path.AsSpan(length));
                bytes = bytes[used..];
            }
            else
            {
                path[length++] = (char)(0xDC00 + bytes[0]);
                bytes = bytes[1..];
            }
        }

        return new string(path, 0, length);
    }
}
