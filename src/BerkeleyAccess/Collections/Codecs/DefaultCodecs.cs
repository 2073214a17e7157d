using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using BerkeleyAccess.Collections.Codecs.Json;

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
        ?? new JsonCodec<T>((JsonTypeInfo<T>)(_options ??= CreateOptions()).GetTypeInfo(typeof(T)));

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
            TypeInfoResolver = new DefaultJsonTypeInfoResolver { Modifiers = { RestoreReadOnlyMembers } },
        };
        options.MakeReadOnly();
        return options;
    }

    /// <summary>Reads back what the serializer only writes: private setters, get-only auto-properties, readonly fields.</summary>
    [RequiresUnreferencedCode(NeedsReflection)]
    private static void RestoreReadOnlyMembers(JsonTypeInfo type)
    {
        foreach (JsonPropertyInfo member in type.Properties.Where(member => member is { Get: not null, Set: null }))
        {
            member.Set = member.AttributeProvider switch
            {
                PropertyInfo { CanWrite: true } property => property.SetValue,
                PropertyInfo property when BackingField(property) is { } field => field.SetValue,
                FieldInfo field => field.SetValue,
                _ => null,
            };
        }
    }

    [RequiresUnreferencedCode(NeedsReflection)]
    private static FieldInfo? BackingField(PropertyInfo property) => property.DeclaringType!.GetField(
        StateMembers.BackingFieldName(property.Name), BindingFlags.Instance | BindingFlags.NonPublic);
}
