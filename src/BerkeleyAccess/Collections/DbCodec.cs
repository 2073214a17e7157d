using System.Text.Json.Serialization.Metadata;
using BerkeleyAccess.Collections.Codecs;
using BerkeleyAccess.Collections.Codecs.Json;
using BerkeleyAccess.Collections.Filters;

namespace BerkeleyAccess;

/// <summary>The built-in codecs.</summary>
public static class DbCodec
{
    /// <summary>Strings as UTF-8, which sorts by code point. This is the default for strings.</summary>
    public static IDbCodec<string> Utf8 { get; } = new StringCodec(terminated: false);

    /// <summary>Strings as UTF-8 and a final NUL, as many C programs store them.</summary>
    public static IDbCodec<string> NulTerminatedUtf8 { get; } = new StringCodec(terminated: true);

    /// <summary>
    /// The codec that keeps a value exactly: for strings, byte arrays, booleans, characters, integers, enums, floating point,
    /// decimals, <see cref="Guid"/>s, and dates and times; and for nullable values and tuples of 2 to 7 of all these.
    /// </summary>
    /// <exception cref="NotSupportedException">The type is none of these.</exception>
    public static IDbCodec<T> ForValue<T>() => BuiltInCodecs.Find<T>(asKey: false);

    /// <summary>
    /// The codec for keys, of the same types as <see cref="ForValue"/>. The bytes sort as the keys do, and equal keys have equal
    /// bytes: so a decimal's trailing zeros, the sign of zero, a <see cref="DateTime.Kind"/> and a UTC offset are not kept.
    /// </summary>
    /// <exception cref="NotSupportedException">The type has no built-in codec.</exception>
    public static IDbCodec<T> ForKey<T>() => BuiltInCodecs.Find<T>(asKey: true);

    /// <summary>Values as JSON.</summary>
    /// <remarks>
    /// A value is refused if a member would not come back, unless that member is marked with
    /// <see cref="System.Text.Json.Serialization.JsonIgnoreAttribute"/>. Outside a <see cref="DbStore"/>, a private field other
    /// than a readonly list or set is taken for a cache.
    /// </remarks>
    /// <param name="type">
    /// A property of a source-generated <see cref="System.Text.Json.Serialization.JsonSerializerContext"/>.
    /// </param>
    public static IDbCodec<T> Json<T>(JsonTypeInfo<T> type)
    {
        ArgumentNullException.ThrowIfNull(type);
        return new JsonCodec<T>(type);
    }

    /// <summary>A codec whose bytes pass through filters: in the order given on store, and in reverse on fetch.</summary>
    public static IDbCodec<T> Filtered<T>(this IDbCodec<T> codec, params ReadOnlySpan<IDbFilter> filters)
    {
        ArgumentNullException.ThrowIfNull(codec);
        foreach (IDbFilter filter in filters)
        {
            ArgumentNullException.ThrowIfNull(filter, nameof(filters));
            codec = new FilteredCodec<T>(codec, filter);
        }

        return codec;
    }
}
