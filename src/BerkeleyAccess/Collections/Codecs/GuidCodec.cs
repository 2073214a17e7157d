namespace BerkeleyAccess.Collections.Codecs;

/// <summary>The bytes in printed order, which sorts as <see cref="Guid.CompareTo(Guid)"/> does.</summary>
internal sealed class GuidCodec() : FixedSizeCodec<Guid>(16)
{
    public override void Write(Guid value, Span<byte> bytes) => _ = value.TryWriteBytes(bytes, bigEndian: true, out _);

    public override Guid Read(ReadOnlySpan<byte> bytes) => new(bytes, bigEndian: true);
}
