namespace BerkeleyAccess;

/// <summary>Small operations on keys and values. The tool compiles this file too.</summary>
internal static class Spans
{
    /// <summary>Copies as much as there is from an offset on, and as much as fits. Returns the number of bytes.</summary>
    public static int CopyPart(this ReadOnlySpan<byte> bytes, int offset, Span<byte> destination)
    {
        ReadOnlySpan<byte> rest = bytes[Math.Min(offset, bytes.Length)..];
        int count = Math.Min(rest.Length, destination.Length);
        rest[..count].CopyTo(destination);
        return count;
    }

    /// <summary>
    /// Writes the least key that is greater than all keys with a prefix. Returns its length, which is at most the prefix's, or 0
    /// if there is no such key, as for a prefix of 0xFF bytes.
    /// </summary>
    public static int WriteSuccessor(this ReadOnlySpan<byte> prefix, Span<byte> destination)
    {
        int length = prefix.TrimEnd(byte.MaxValue).CopyPart(0, destination);
        if (length > 0)
        {
            destination[length - 1]++;
        }

        return length;
    }
}
