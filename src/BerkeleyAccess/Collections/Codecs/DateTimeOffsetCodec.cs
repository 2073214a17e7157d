namespace BerkeleyAccess.Collections.Codecs;

/// <summary>The ticks in UTC, then the offset in minutes.</summary>
internal sealed class DateTimeOffsetCodec() : FixedSizeCodec<DateTimeOffset>(sizeof(long) + sizeof(short))
{
    public override void Write(DateTimeOffset value, Span<byte> bytes)
    {
        IntegerCodec<long>.Instance.Write(value.UtcTicks, bytes[..sizeof(long)]);
        IntegerCodec<short>.Instance.Write((short)value.TotalOffsetMinutes, bytes[sizeof(long)..]);
    }

    public override DateTimeOffset Read(ReadOnlySpan<byte> bytes) =>
        new DateTimeOffset(IntegerCodec<long>.Instance.Read(bytes[..sizeof(long)]), TimeSpan.Zero)
            .ToOffset(TimeSpan.FromMinutes(IntegerCodec<short>.Instance.Read(bytes[sizeof(long)..])));
}
