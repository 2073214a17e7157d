using System.Diagnostics.CodeAnalysis;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using BerkeleyAccess.Collections.Codecs.Json;
using BerkeleyAccess.Collections.Filters;

namespace BerkeleyAccess.Collections.Codecs;

/// <summary>The codecs of a store's collection that is given none.</summary>
internal static class DefaultCodecs
{
    public const string NeedsReflection =
        "A type with no built-in codec is stored as JSON, by reflection. Pass a codec, such as DbCodec.Json(...).";

    private static JsonSerializerOptions? _options;

    [RequiresUnreferencedCode(NeedsReflection)]
    [RequiresDynamicCode(NeedsReflection)]
    public static IDbCodec<T> ForValue<T>() => BuiltInCodecs.TryFind<T>(asKey: false)
        ?? new JsonCodec<T>((JsonTypeInfo<T>)(_options ??= CreateOptions()).GetTypeInfo(typeof(T)), Scrutiny.Everything);

    /// <summary>A caller's codec as a store uses it: JSON is held to what the default keeps.</summary>
    /// <exception cref="ArgumentException">It would not read a member that the default stores.</exception>
    public static IDbCodec<T> InPlaceOfDefault<T>(IDbCodec<T> codec) => codec switch
    {
        JsonCodec<T> json => json.ForStore(),
        FilteredCodec<T> filtered => filtered.Over(InPlaceOfDefault(filtered.Inner)),
        _ => codec,
    };

    // Not JSON: it does not sort, and a property that is added to the class would change the bytes of every key.
    [RequiresUnreferencedCode(NeedsReflection)]
    [RequiresDynamicCode(NeedsReflection)]
    public static IDbCodec<T> ForKey<T>() => BuiltInCodecs.TryFind<T>(asKey: true) ?? throw new NotSupportedException(
        $"There is no built-in codec for keys of type {CodecNames.Spell(typeof(T))}. "
        + "Use a tuple of 2 to 7 built-in types, such as (string, int), or pass a codec for the keys.");

    [RequiresUnreferencedCode(NeedsReflection)]
    [RequiresDynamicCode(NeedsReflection)]
    private static JsonSerializerOptions CreateOptions()
    {
        JsonSerializerOptions options = new()
        {
            IncludeFields = true,
            NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
            TypeInfoResolver = new DefaultContract(),
        };
        options.MakeReadOnly();
        return options;
    }
}
