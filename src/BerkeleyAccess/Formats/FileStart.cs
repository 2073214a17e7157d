using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Formats;

/// <summary>The first bytes of a file, which hold the header of every format.</summary>
internal sealed class FileStart
{
    private readonly byte[] _padded = new byte[512];
    private readonly int _length;

    public FileStart(Store store) => _length = store.Read(_padded, 0);

    public FileStart(ReadOnlySpan<byte> bytes) => _length = bytes.CopyPart(0, _padded);

    /// <summary>As many bytes as the file has, up to 512.</summary>
    public ReadOnlySpan<byte> Bytes => _padded.AsSpan(0, _length);

    /// <summary><see cref="Bytes"/> padded with zeros to 512, so that any header can be read without a length check.</summary>
    public ReadOnlySpan<byte> Padded => _padded;
}
