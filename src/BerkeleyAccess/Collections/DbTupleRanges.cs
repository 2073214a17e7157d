using System.Globalization;
using System.Runtime.CompilerServices;
using BerkeleyAccess.Collections.Codecs;
using BerkeleyAccess.Collections.Codecs.Tuples;

namespace BerkeleyAccess;

/// <summary>Ranges over the leading parts of tuple keys.</summary>
public static class DbTupleRanges
{
    // The parts are objects, because with a type parameter for each, the keys of the result would lose their element names.

    /// <summary>The pairs whose keys start with these parts. Each part matches whole: "ann" does not find "anna".</summary>
    /// <remarks>A btree reads only those pairs. A hash table tests every key.</remarks>
    /// <exception cref="ArgumentException">The keys have no such parts. An integer fits any number that holds it.</exception>
    /// <exception cref="DatabaseException">The dictionary has a comparer, or a key codec other than the built-in one.</exception>
    public static DbDictionaryRange<TKey, TValue> Prefix<TKey, TValue>(
        this DbDictionary<TKey, TValue> dictionary, object? first, params object?[]? next)
        where TKey : struct, ITuple
    {
        ArgumentNullException.ThrowIfNull(dictionary);

        // C# passes a lone null as the array itself.
        object?[] parts = [first, .. next ?? [null]];
        return dictionary.WithEncodedPrefix(codec => codec is CompositeCodec<TKey> { Whole: TuplePart tuple }
            ? tuple.EncodeLeading([.. parts.Select((part, index) => AsPart(typeof(TKey), index, part))])
            : null);
    }

    private static object? AsPart(Type key, int index, object? value)
    {
        Type declared = key.GetGenericArguments().ElementAtOrDefault(index) ?? throw Mismatch($"have no part {index + 1}");
        Type type = Nullable.GetUnderlyingType(declared) ?? declared;
        if (value is null ? type != declared || !type.IsValueType : value.GetType() == type)
        {
            return value;
        }

        if (value is not (sbyte or byte or short or ushort or int or uint or long or ulong)
            || type.IsEnum || Type.GetTypeCode(type) is < TypeCode.SByte or > TypeCode.Decimal)
        {
            throw Mismatch($"cannot have {value?.GetType().Name ?? "null"} as part {index + 1}");
        }

        try
        {
            return Convert.ChangeType(value, type, CultureInfo.InvariantCulture);
        }
        catch (OverflowException)
        {
            throw Mismatch($"cannot have {value} as part {index + 1}");
        }

        ArgumentException Mismatch(string why) => new($"Keys of type {CodecNames.Spell(key)} {why}.");
    }
}
