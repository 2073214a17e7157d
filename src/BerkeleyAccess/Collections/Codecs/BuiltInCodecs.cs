using System.Numerics;
using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Collections.Codecs;

/// <summary>Picks a codec by type, with no reflection. Their bytes are in users' files, so never change them.</summary>
internal static class BuiltInCodecs
{
    private const int KindBits = 2;

    public static IDbCodec<T> Find<T>(bool asKey) => (IDbCodec<T>?)(typeof(T).IsEnum ? ForEnum<T>() : For<T>(asKey))
        ?? throw new NotSupportedException(
            $"There is no built-in codec for {typeof(T)}. Pass one: DbCodec.Json(...), or your own IDbCodec<{typeof(T).Name}>.");

    private static object? For<T>(bool asKey) => default(T) switch
    {
        null when typeof(T) == typeof(string) => DbCodec.Utf8,
        null when typeof(T) == typeof(byte[]) => new BytesCodec(),
        bool => new MappedCodec<bool, byte>(truth => truth ? (byte)1 : (byte)0, number => number != 0),
        char => new MappedCodec<char, ushort>(character => character, number => (char)number),
        sbyte => IntegerCodec<sbyte>.Instance,
        byte => IntegerCodec<byte>.Instance,
        short => IntegerCodec<short>.Instance,
        ushort => IntegerCodec<ushort>.Instance,
        int => IntegerCodec<int>.Instance,
        uint => IntegerCodec<uint>.Instance,
        long => IntegerCodec<long>.Instance,
        ulong => IntegerCodec<ulong>.Instance,
        Int128 => IntegerCodec<Int128>.Instance,
        UInt128 => IntegerCodec<UInt128>.Instance,
        Half => new FloatCodec<Half, short>(asKey),
        float => new FloatCodec<float, int>(asKey),
        double => new FloatCodec<double, long>(asKey),
        decimal when asKey => new DecimalKeyCodec(),
        decimal => new DecimalCodec(),
        Guid => new GuidCodec(),
        TimeSpan => new MappedCodec<TimeSpan, long>(span => span.Ticks, ticks => new TimeSpan(ticks)),
        TimeOnly => new MappedCodec<TimeOnly, long>(time => time.Ticks, ticks => new TimeOnly(ticks)),
        DateOnly => new MappedCodec<DateOnly, int>(date => date.DayNumber, DateOnly.FromDayNumber),
        DateTime when asKey => new MappedCodec<DateTime, long>(time => time.Ticks, ticks => new DateTime(ticks)),
        DateTime => new MappedCodec<DateTime, ulong>(
            time => ((ulong)time.Ticks << KindBits) | (uint)time.Kind,
            number => new DateTime((long)(number >> KindBits), (DateTimeKind)(number % (1 << KindBits)))),
        DateTimeOffset when asKey =>
            new MappedCodec<DateTimeOffset, long>(time => time.UtcTicks, ticks => new DateTimeOffset(ticks, TimeSpan.Zero)),
        DateTimeOffset => new DateTimeOffsetCodec(),
        _ => null,
    };

    private static object? ForEnum<T>() => Type.GetTypeCode(typeof(T)) switch
    {
        TypeCode.SByte => Reinterpreted<T, sbyte>(),
        TypeCode.Byte => Reinterpreted<T, byte>(),
        TypeCode.Int16 => Reinterpreted<T, short>(),
        TypeCode.UInt16 => Reinterpreted<T, ushort>(),
        TypeCode.Int32 => Reinterpreted<T, int>(),
        TypeCode.UInt32 => Reinterpreted<T, uint>(),
        TypeCode.Int64 => Reinterpreted<T, long>(),
        TypeCode.UInt64 => Reinterpreted<T, ulong>(),
        _ => null,
    };

    private static MappedCodec<T, TInteger> Reinterpreted<T, TInteger>()
        where TInteger : IBinaryInteger<TInteger>, IMinMaxValue<TInteger> =>
        new(Unsafe.BitCast<T, TInteger>, Unsafe.BitCast<TInteger, T>);
}
