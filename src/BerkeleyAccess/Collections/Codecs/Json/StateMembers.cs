using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;

namespace BerkeleyAccess.Collections.Codecs.Json;

/// <summary>The members of a type that may hold its state, less those that are marked as ignored.</summary>
[UnconditionalSuppressMessage("Trimming", "IL2070", Justification = Trimmed)]
[UnconditionalSuppressMessage("Trimming", "IL2075", Justification = Trimmed)]
internal sealed class StateMembers
{
    private const string Trimmed = "A generated context keeps its types' public members. Others are only checked if they remain.";
    private const BindingFlags Declared = BindingFlags.Instance | BindingFlags.DeclaredOnly;

    private static readonly ConditionalWeakTable<JsonTypeInfo, StateMembers> Known = [];

    private StateMembers(JsonTypeInfo type)
    {
        HasOwnConverter = type.Converter.GetType().Assembly != typeof(JsonConverter).Assembly;
        HashSet<string> inContract = [.. type.Properties.Select(NameOf)];
        Type[] owners = [.. Lineage(type.Type).Where(owner => type.Kind == JsonTypeInfoKind.Object || !IsFrameworks(owner))];
        FieldInfo[] fields =
            [.. owners.SelectMany(owner => owner.GetFields(Declared | BindingFlags.Public | BindingFlags.NonPublic))];
        FieldInfo[] hidden = [.. fields.Where(field => !field.IsPublic && !IsIgnored(field)
            && !inContract.Contains(field.Name) && !inContract.Any(name => field.Name == BackingFieldName(name)))];

        IEnumerable<MemberInfo> leftOut = fields.Where(field => field.IsPublic && !inContract.Contains(field.Name));
        if (type.Kind != JsonTypeInfoKind.Object)
        {
            // Of a collection, only the elements are written.
            leftOut = leftOut.Concat(owners.SelectMany(owner => owner.GetProperties(Declared | BindingFlags.Public)).Where(
                property => property.GetIndexParameters() is [] && property.CanRead
                    && (property.CanWrite || fields.Any(field => field.Name == BackingFieldName(property.Name)))));
        }
        else if (inContract.Count == 0)
        {
            // Private fields are a type's own business, such as caches, unless they are all that it has.
            leftOut = leftOut.Concat(hidden);
        }

        Unwritten = [.. leftOut.Where(member => !IsIgnored(member))];
        Written = [.. type.Properties
            .Where(member => member is { Get: not null, IsExtensionData: false } && !IsIgnored(member.AttributeProvider))
            .Where(member => IsRestored(member) || !IsComputed(member))
            .OrderByDescending(IsRestored)];

        // NativeAOT hides private fields, so there any get-only property may hold state.
        bool IsComputed(JsonPropertyInfo member) => RuntimeFeature.IsDynamicCodeSupported && hidden is []
            && member.AttributeProvider is PropertyInfo { Name: var name }
            && !fields.Any(field => field.Name == BackingFieldName(name));
    }

    /// <summary>Whether a converter of the caller's decides what is stored, and not these members.</summary>
    public bool HasOwnConverter { get; }

    /// <summary>The fields and properties that the serializer knows nothing of.</summary>
    public MemberInfo[] Unwritten { get; }

    /// <summary>The members in the JSON. Those that it sets come first, as others may derive from them.</summary>
    public JsonPropertyInfo[] Written { get; }

    public static StateMembers Of(JsonTypeInfo type) => Known.GetValue(type, static type => new StateMembers(type));

    public static string BackingFieldName(string property) => $"<{property}>k__BackingField";

    public static string NameOf(JsonPropertyInfo member) => (member.AttributeProvider as MemberInfo)?.Name ?? member.Name;

    /// <summary>Whether the serializer passes what it reads to a setter or a constructor.</summary>
    public static bool IsRestored(JsonPropertyInfo member) => member.Set is not null || member.AssociatedParameter is not null;

    /// <summary>A type and its base classes.</summary>
    public static IEnumerable<Type> Lineage(Type type)
    {
        for (Type? owner = type; owner is not null; owner = owner.BaseType)
        {
            yield return owner;
        }
    }

    private static bool IsFrameworks(Type type) => type.Namespace?.Split('.')[0] == nameof(System);

    private static bool IsIgnored(ICustomAttributeProvider? member) =>
        member?.GetCustomAttributes(typeof(JsonIgnoreAttribute), inherit: true) is
        [JsonIgnoreAttribute { Condition: var when }]
        && when is JsonIgnoreCondition.Always or JsonIgnoreCondition.WhenWriting or JsonIgnoreCondition.WhenReading;
}
