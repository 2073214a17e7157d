using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Formats.Sleepycat;

/// <summary>A cursor's own copy of a key or a value.</summary>
internal struct KeptBytes()
{
    private const int AlwaysKept = 1 << 16;

    private byte[] _bytes = [];
    private int _length;

    public readonly ReadOnlySpan<byte> Span => _bytes.AsSpan(0, _length);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Set(ReadOnlySpan<byte> bytes)
    {
        if (bytes.Length > _bytes.Length || (_bytes.Length > AlwaysKept && bytes.Length < _bytes.Length / 8))
        {
            _bytes = new byte[bytes.Length + Math.Clamp(bytes.Length, 32, AlwaysKept / 2)];
        }

        bytes.CopyTo(_bytes);
        _length = bytes.Length;
    }
}
