using System.Numerics;
using System.Runtime.CompilerServices;
using BerkeleyAccess.Collections.Codecs.Tuples;

namespace BerkeleyAccess.Collections.Codecs;

/// <summary>Picks a codec by type. Their bytes are in users' files, so never change them.</summary>
internal static class BuiltInCodecs
{
    private const int KindBits = 2;

    public static IDbCodec<T> Find<T>(bool asKey) => TryFind<T>(asKey) ?? throw new NotSupportedException(
        $"There is no built-in codec for {typeof(T)}. "
        + $"Pass one: DbCodec.Json(...), or your own IDbCodec<{CodecNames.Spell(typeof(T))}>.");

    public static IDbCodec<T>? TryFind<T>(bool asKey) =>
        (IDbCodec<T>?)(typeof(T).IsEnum ? ForEnum<T>() : ForScalar(typeof(T), asKey))
        ?? (Part.For(typeof(T), asKey) is { } whole ? new CompositeCodec<T>(whole) : null);

    public static IScalarCodec? ForScalar(Type type, bool asKey) => type switch
    {
        _ when type == typeof(string) => (StringCodec)DbCodec.Utf8,
        _ when type == typeof(byte[]) => new BytesCodec(),
        _ when type == typeof(bool) => new MappedCodec<bool, byte>(truth => truth ? (byte)1 : (byte)0, number => number != 0),
        _ when type == typeof(char) => new MappedCodec<char, ushort>(character => character, number => (char)number),
        _ when type == typeof(sbyte) => IntegerCodec<sbyte>.Instance,
        _ when type == typeof(byte) => IntegerCodec<byte>.Instance,
        _ when type == typeof(short) => IntegerCodec<short>.Instance,
        _ when type == typeof(ushort) => IntegerCodec<ushort>.Instance,
        _ when type == typeof(int) => IntegerCodec<int>.Instance,
        _ when type == typeof(uint) => IntegerCodec<uint>.Instance,
        _ when type == typeof(long) => IntegerCodec<long>.Instance,
        _ when type == typeof(ulong) => IntegerCodec<ulong>.Instance,
        _ when type == typeof(Int128) => IntegerCodec<Int128>.Instance,
        _ when type == typeof(UInt128) => IntegerCodec<UInt128>.Instance,
        _ when type == typeof(Half) => new FloatCodec<Half, short> { IsKeyForm = asKey },
        _ when type == typeof(float) => new FloatCodec<float, int> { IsKeyForm = asKey },
        _ when type == typeof(double) => new FloatCodec<double, long> { IsKeyForm = asKey },
        _ when type == typeof(decimal) && asKey => new DecimalKeyCodec { IsKeyForm = true },
        _ when type == typeof(decimal) => new DecimalCodec(),
        _ when type == typeof(Guid) => new GuidCodec(),
        _ when type == typeof(TimeSpan) => new MappedCodec<TimeSpan, long>(span => span.Ticks, ticks => new TimeSpan(ticks)),
        _ when type == typeof(TimeOnly) => new MappedCodec<TimeOnly, long>(time => time.Ticks, ticks => new TimeOnly(ticks)),
        _ when type == typeof(DateOnly) => new MappedCodec<DateOnly, int>(date => date.DayNumber, DateOnly.FromDayNumber),
        _ when type == typeof(DateTime) && asKey =>
            new MappedCodec<DateTime, long>(time => time.Ticks, ticks => new DateTime(ticks)) { IsKeyForm = true },
        _ when type == typeof(DateTime) => new MappedCodec<DateTime, ulong>(
            time => ((ulong)time.Ticks << KindBits) | (uint)time.Kind,
            number => new DateTime((long)(number >> KindBits), (DateTimeKind)(number % (1 << KindBits)))),
        _ when type == typeof(DateTimeOffset) && asKey =>
            new MappedCodec<DateTimeOffset, long>(time => time.UtcTicks, ticks => new(ticks, TimeSpan.Zero)) { IsKeyForm = true },
        _ when type == typeof(DateTimeOffset) => new DateTimeOffsetCodec(),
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
