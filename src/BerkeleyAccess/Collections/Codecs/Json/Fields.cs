using System.Collections;
using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text.Json.Serialization;

namespace BerkeleyAccess.Collections.Codecs.Json;

/// <summary>Where objects keep their state, as reflection sees it.</summary>
[UnconditionalSuppressMessage("Trimming", "IL2070", Justification = Trimmed)]
[UnconditionalSuppressMessage("Trimming", "IL2075", Justification = Trimmed)]
internal static class Fields
{
    public const string Trimmed = "A generated context keeps its types' public members. Others are only checked if they remain.";

    private const string BackingSuffix = ">k__BackingField";
    private const int DeepestComparison = 64;
    private const BindingFlags Declared =
        BindingFlags.Instance | BindingFlags.DeclaredOnly | BindingFlags.Public | BindingFlags.NonPublic;

    /// <summary>A type and its base classes.</summary>
    public static IEnumerable<Type> Lineage(Type type)
    {
        for (Type? owner = type; owner is not null; owner = owner.BaseType)
        {
            yield return owner;
        }
    }

    public static IEnumerable<FieldInfo> Of(Type type) => Lineage(type).SelectMany(owner => owner.GetFields(Declared));

    /// <summary>The field behind a property: the compiler's, or one that is named after it.</summary>
    public static FieldInfo? Behind(PropertyInfo property) =>
        Of(property.DeclaringType!).FirstOrDefault(field => PropertyOf(field) is { } own && AreOne(own, property));

    /// <summary>The property that a field is named after, as <c>_items</c> is after <c>Items</c>.</summary>
    public static PropertyInfo? PropertyOf(FieldInfo field)
    {
        string name = field.Name switch
        {
            ['<', ..] => NameOf(field),
            ['m', '_', .. var rest] => rest,
            _ => field.Name.TrimStart('_'),
        };
        StringComparison comparison = IsBacking(field) ? StringComparison.Ordinal : StringComparison.OrdinalIgnoreCase;
        return field.IsPublic
            ? null
            : field.DeclaringType!.GetProperties(Declared).FirstOrDefault(property => property.Name.Equals(name, comparison));
    }

    /// <summary>Whether two properties are the same but for overriding.</summary>
    public static bool AreOne(PropertyInfo one, PropertyInfo other) =>
        one.GetMethod?.GetBaseDefinition() is { } getter && other.GetMethod?.GetBaseDefinition() is { } second
        && (getter.Name, getter.DeclaringType) == (second.Name, second.DeclaringType);

    public static string NameOf(FieldInfo field) =>
        field.Name is ['<', ..] ? field.Name[1..field.Name.LastIndexOf('>')] : field.Name;

    public static bool IsBacking(FieldInfo field) => field.Name.EndsWith(BackingSuffix, StringComparison.Ordinal);

    public static bool IsGenerated(MemberInfo? member) => member?.IsDefined(typeof(CompilerGeneratedAttribute), false) == true;

    public static bool IsFrameworks(Type type) => type.Namespace?.Split('.')[0] == nameof(System);

    /// <summary>Whether a type is no data, but an event, a lock or a value that is computed on demand.</summary>
    public static bool IsTransient(Type type) => type.IsSubclassOf(typeof(Delegate))
        || type.Namespace == typeof(Lock).Namespace
        || (type.IsGenericType && type.GetGenericTypeDefinition() == typeof(Lazy<>));

    /// <summary>Whether a field may hold data that its owner wants kept.</summary>
    public static bool MayHoldData(FieldInfo field) =>
        !IsTransient(field.FieldType) && !IsIgnored(field) && !IsIgnored(PropertyOf(field));

    public static bool IsIgnored(ICustomAttributeProvider? member) =>
        member?.GetCustomAttributes(typeof(JsonIgnoreAttribute), inherit: true) is
        [JsonIgnoreAttribute { Condition: var when }]
        && when is JsonIgnoreCondition.Always or JsonIgnoreCondition.WhenWriting or JsonIgnoreCondition.WhenReading;

    /// <summary>Whether two objects hold the same data, for those of which the serializer knows nothing.</summary>
    public static bool AreAlike(object? one, object? other) =>
        Equals(one, other) || AreAlike(one, other, new(ReferenceEqualityComparer.Instance), depth: 0);

    private static bool AreAlike(object? one, object? other, HashSet<object> seen, int depth)
    {
        if (one is null || other is null || one.GetType() != other.GetType() || one is string or Enum or Pointer
            || one.GetType().IsPrimitive || depth == DeepestComparison)
        {
            return Equals(one, other);
        }

        if (one.GetType() == typeof(object) || one.Equals(other) || !seen.Add(one))
        {
            return true;
        }

        if (one is IEnumerable items && !one.GetType().IsValueType && IsFrameworks(one.GetType()))
        {
            object?[] these = [.. items], those = [.. (IEnumerable)other];
            return these.Length == those.Length
                && these.Zip(those).All(pair => AreAlike(pair.First, pair.Second, seen, depth + 1));
        }

        // NativeAOT hides fields, so there an object that shows none may still have some.
        FieldInfo[] fields = [.. Of(one.GetType())];
        return (fields is not [] || RuntimeFeature.IsDynamicCodeSupported)
            && fields.Where(MayHoldData).All(field => AreAlike(field.GetValue(one), field.GetValue(other), seen, depth + 1));
    }
}
