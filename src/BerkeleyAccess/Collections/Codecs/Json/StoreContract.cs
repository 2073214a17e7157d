using System.Collections;
using System.Reflection;
using System.Text.Json.Serialization.Metadata;

namespace BerkeleyAccess.Collections.Codecs.Json;

/// <summary>
/// All JSON of a type has one name in a store. So a contract must read every member that the default one writes, or it would
/// return that member empty, and destroy it with the next change.
/// </summary>
internal static class StoreContract
{
    public static Loss? FindUnread(JsonTypeInfo type) => FindUnread(type, []);

    private static Loss? FindUnread(JsonTypeInfo type, HashSet<Type> seen)
    {
        StateMembers members = StateMembers.Of(type);
        if (members.HasOwnConverter || !seen.Add(type.Type))
        {
            return null;
        }

        if ((Nullable.GetUnderlyingType(type.Type) ?? type.ElementType) is { } element)
        {
            return Within(element);
        }

        if (type.Kind == JsonTypeInfoKind.Object
            && members.Unwritten.FirstOrDefault(member => member is FieldInfo { IsPublic: true } && IsKept(member)) is { } field)
        {
            return new("would not be read; set IncludeFields, add [JsonInclude], or mark it [JsonIgnore]", $".{field.Name}");
        }

        foreach (JsonPropertyInfo member in members.Written)
        {
            Loss? loss = StateMembers.IsRestored(member) || StateMembers.IsPopulated(member, type)
                ? member.CustomConverter is null ? Within(member.PropertyType) : null
                : IsKept(member.AttributeProvider) ? Loss.NotRestored : null;
            if (loss is not null)
            {
                return loss.Under($".{StateMembers.NameOf(member)}");
            }
        }

        return type.PolymorphismOptions?.DerivedTypes.Select(derived => Within(derived.DerivedType))
            .FirstOrDefault(loss => loss is not null);

        Loss? Within(Type part) => type.Options.TryGetTypeInfo(part, out JsonTypeInfo? info) ? FindUnread(info, seen) : null;
    }

    /// <summary>Whether the default contract restores a member. NativeAOT hides fields, but shows a generated getter.</summary>
    public static bool IsKept(ICustomAttributeProvider? member) => member switch
    {
        FieldInfo field => !field.IsInitOnly || IsData(field.FieldType),
        PropertyInfo property => property.CanWrite || (IsData(property.PropertyType) && (Fields.IsGenerated(property.GetMethod)
            || (Fields.Behind(property) is { } field && CanHold(field.FieldType, property.PropertyType)))),
        _ => false,
    };

    // An object that cannot be replaced is a lock.
    private static bool IsData(Type type) => type != typeof(object) && !Fields.IsTransient(type);

    // The property is the field itself, or a read-only view of its elements.
    private static bool CanHold(Type field, Type property) => field == property
        || (!field.IsValueType && field.IsAssignableTo(typeof(IEnumerable)) && property.IsAssignableTo(typeof(IEnumerable))
            && property.IsGenericType && field.GenericTypeArguments.SequenceEqual(property.GenericTypeArguments));
}
