using BerkeleyAccess.Collections.Codecs.Tuples;

namespace BerkeleyAccess;

/// <summary>Ranges over the leading parts of tuple keys.</summary>
public static class DbTupleRanges
{
    /// <summary>The pairs whose keys start with these parts. Each part matches whole: "ann" does not find "anna".</summary>
    /// <remarks>A btree reads only those pairs. A hash table tests every key.</remarks>
    /// <exception cref="DatabaseException">The dictionary has a comparer, or a key codec other than the built-in one.</exception>
    public static DbDictionaryRange<(T1, T2), TValue> Prefix<T1, T2, TValue>(
        this DbDictionary<(T1, T2), TValue> dictionary, T1 first) => Leading(dictionary, [first]);

    /// <inheritdoc cref="Prefix{T1, T2, TValue}(DbDictionary{ValueTuple{T1, T2}, TValue}, T1)"/>
    public static DbDictionaryRange<(T1, T2, T3), TValue> Prefix<T1, T2, T3, TValue>(
        this DbDictionary<(T1, T2, T3), TValue> dictionary, T1 first) => Leading(dictionary, [first]);

    /// <inheritdoc cref="Prefix{T1, T2, TValue}(DbDictionary{ValueTuple{T1, T2}, TValue}, T1)"/>
    public static DbDictionaryRange<(T1, T2, T3), TValue> Prefix<T1, T2, T3, TValue>(
        this DbDictionary<(T1, T2, T3), TValue> dictionary, T1 first, T2 second) => Leading(dictionary, [first, second]);

    /// <inheritdoc cref="Prefix{T1, T2, TValue}(DbDictionary{ValueTuple{T1, T2}, TValue}, T1)"/>
    public static DbDictionaryRange<(T1, T2, T3, T4), TValue> Prefix<T1, T2, T3, T4, TValue>(
        this DbDictionary<(T1, T2, T3, T4), TValue> dictionary, T1 first) => Leading(dictionary, [first]);

    /// <inheritdoc cref="Prefix{T1, T2, TValue}(DbDictionary{ValueTuple{T1, T2}, TValue}, T1)"/>
    public static DbDictionaryRange<(T1, T2, T3, T4), TValue> Prefix<T1, T2, T3, T4, TValue>(
        this DbDictionary<(T1, T2, T3, T4), TValue> dictionary, T1 first, T2 second) => Leading(dictionary, [first, second]);

    /// <inheritdoc cref="Prefix{T1, T2, TValue}(DbDictionary{ValueTuple{T1, T2}, TValue}, T1)"/>
    public static DbDictionaryRange<(T1, T2, T3, T4), TValue> Prefix<T1, T2, T3, T4, TValue>(
        this DbDictionary<(T1, T2, T3, T4), TValue> dictionary, T1 first, T2 second, T3 third) =>
        Leading(dictionary, [first, second, third]);

    /// <inheritdoc cref="Prefix{T1, T2, TValue}(DbDictionary{ValueTuple{T1, T2}, TValue}, T1)"/>
    public static DbDictionaryRange<(T1, T2, T3, T4, T5), TValue> Prefix<T1, T2, T3, T4, T5, TValue>(
        this DbDictionary<(T1, T2, T3, T4, T5), TValue> dictionary, T1 first) => Leading(dictionary, [first]);

    /// <inheritdoc cref="Prefix{T1, T2, TValue}(DbDictionary{ValueTuple{T1, T2}, TValue}, T1)"/>
    public static DbDictionaryRange<(T1, T2, T3, T4, T5), TValue> Prefix<T1, T2, T3, T4, T5, TValue>(
        this DbDictionary<(T1, T2, T3, T4, T5), TValue> dictionary, T1 first, T2 second) => Leading(dictionary, [first, second]);

    /// <inheritdoc cref="Prefix{T1, T2, TValue}(DbDictionary{ValueTuple{T1, T2}, TValue}, T1)"/>
    public static DbDictionaryRange<(T1, T2, T3, T4, T5), TValue> Prefix<T1, T2, T3, T4, T5, TValue>(
        this DbDictionary<(T1, T2, T3, T4, T5), TValue> dictionary, T1 first, T2 second, T3 third) =>
        Leading(dictionary, [first, second, third]);

    /// <inheritdoc cref="Prefix{T1, T2, TValue}(DbDictionary{ValueTuple{T1, T2}, TValue}, T1)"/>
    public static DbDictionaryRange<(T1, T2, T3, T4, T5), TValue> Prefix<T1, T2, T3, T4, T5, TValue>(
        this DbDictionary<(T1, T2, T3, T4, T5), TValue> dictionary, T1 first, T2 second, T3 third, T4 fourth) =>
        Leading(dictionary, [first, second, third, fourth]);

    /// <inheritdoc cref="Prefix{T1, T2, TValue}(DbDictionary{ValueTuple{T1, T2}, TValue}, T1)"/>
    public static DbDictionaryRange<(T1, T2, T3, T4, T5, T6), TValue> Prefix<T1, T2, T3, T4, T5, T6, TValue>(
        this DbDictionary<(T1, T2, T3, T4, T5, T6), TValue> dictionary, T1 first) => Leading(dictionary, [first]);

    /// <inheritdoc cref="Prefix{T1, T2, TValue}(DbDictionary{ValueTuple{T1, T2}, TValue}, T1)"/>
    public static DbDictionaryRange<(T1, T2, T3, T4, T5, T6), TValue> Prefix<T1, T2, T3, T4, T5, T6, TValue>(
        this DbDictionary<(T1, T2, T3, T4, T5, T6), TValue> dictionary, T1 first, T2 second) =>
        Leading(dictionary, [first, second]);

    /// <inheritdoc cref="Prefix{T1, T2, TValue}(DbDictionary{ValueTuple{T1, T2}, TValue}, T1)"/>
    public static DbDictionaryRange<(T1, T2, T3, T4, T5, T6), TValue> Prefix<T1, T2, T3, T4, T5, T6, TValue>(
        this DbDictionary<(T1, T2, T3, T4, T5, T6), TValue> dictionary, T1 first, T2 second, T3 third) =>
        Leading(dictionary, [first, second, third]);

    /// <inheritdoc cref="Prefix{T1, T2, TValue}(DbDictionary{ValueTuple{T1, T2}, TValue}, T1)"/>
    public static DbDictionaryRange<(T1, T2, T3, T4, T5, T6), TValue> Prefix<T1, T2, T3, T4, T5, T6, TValue>(
        this DbDictionary<(T1, T2, T3, T4, T5, T6), TValue> dictionary, T1 first, T2 second, T3 third, T4 fourth) =>
        Leading(dictionary, [first, second, third, fourth]);

    /// <inheritdoc cref="Prefix{T1, T2, TValue}(DbDictionary{ValueTuple{T1, T2}, TValue}, T1)"/>
    public static DbDictionaryRange<(T1, T2, T3, T4, T5, T6), TValue> Prefix<T1, T2, T3, T4, T5, T6, TValue>(
        this DbDictionary<(T1, T2, T3, T4, T5, T6), TValue> dictionary, T1 first, T2 second, T3 third, T4 fourth, T5 fifth) =>
        Leading(dictionary, [first, second, third, fourth, fifth]);

    /// <inheritdoc cref="Prefix{T1, T2, TValue}(DbDictionary{ValueTuple{T1, T2}, TValue}, T1)"/>
    public static DbDictionaryRange<(T1, T2, T3, T4, T5, T6, T7), TValue> Prefix<T1, T2, T3, T4, T5, T6, T7, TValue>(
        this DbDictionary<(T1, T2, T3, T4, T5, T6, T7), TValue> dictionary, T1 first) => Leading(dictionary, [first]);

    /// <inheritdoc cref="Prefix{T1, T2, TValue}(DbDictionary{ValueTuple{T1, T2}, TValue}, T1)"/>
    public static DbDictionaryRange<(T1, T2, T3, T4, T5, T6, T7), TValue> Prefix<T1, T2, T3, T4, T5, T6, T7, TValue>(
        this DbDictionary<(T1, T2, T3, T4, T5, T6, T7), TValue> dictionary, T1 first, T2 second) =>
        Leading(dictionary, [first, second]);

    /// <inheritdoc cref="Prefix{T1, T2, TValue}(DbDictionary{ValueTuple{T1, T2}, TValue}, T1)"/>
    public static DbDictionaryRange<(T1, T2, T3, T4, T5, T6, T7), TValue> Prefix<T1, T2, T3, T4, T5, T6, T7, TValue>(
        this DbDictionary<(T1, T2, T3, T4, T5, T6, T7), TValue> dictionary, T1 first, T2 second, T3 third) =>
        Leading(dictionary, [first, second, third]);

    /// <inheritdoc cref="Prefix{T1, T2, TValue}(DbDictionary{ValueTuple{T1, T2}, TValue}, T1)"/>
    public static DbDictionaryRange<(T1, T2, T3, T4, T5, T6, T7), TValue> Prefix<T1, T2, T3, T4, T5, T6, T7, TValue>(
        this DbDictionary<(T1, T2, T3, T4, T5, T6, T7), TValue> dictionary, T1 first, T2 second, T3 third, T4 fourth) =>
        Leading(dictionary, [first, second, third, fourth]);

    /// <inheritdoc cref="Prefix{T1, T2, TValue}(DbDictionary{ValueTuple{T1, T2}, TValue}, T1)"/>
    public static DbDictionaryRange<(T1, T2, T3, T4, T5, T6, T7), TValue> Prefix<T1, T2, T3, T4, T5, T6, T7, TValue>(
        this DbDictionary<(T1, T2, T3, T4, T5, T6, T7), TValue> dictionary, T1 first, T2 second, T3 third, T4 fourth, T5 fifth) =>
        Leading(dictionary, [first, second, third, fourth, fifth]);

    /// <inheritdoc cref="Prefix{T1, T2, TValue}(DbDictionary{ValueTuple{T1, T2}, TValue}, T1)"/>
    public static DbDictionaryRange<(T1, T2, T3, T4, T5, T6, T7), TValue> Prefix<T1, T2, T3, T4, T5, T6, T7, TValue>(
        this DbDictionary<(T1, T2, T3, T4, T5, T6, T7), TValue> dictionary,
        T1 first, T2 second, T3 third, T4 fourth, T5 fifth, T6 sixth) =>
        Leading(dictionary, [first, second, third, fourth, fifth, sixth]);

    private static DbDictionaryRange<TKey, TValue> Leading<TKey, TValue>(DbDictionary<TKey, TValue> dictionary, object?[] parts)
        where TKey : notnull
    {
        ArgumentNullException.ThrowIfNull(dictionary);
        return dictionary.WithEncodedPrefix(
            codec => codec is CompositeCodec<TKey> { Whole: TuplePart tuple } ? tuple.EncodeLeading(parts) : null);
    }
}
