using System.Collections;
using System.Collections.Concurrent;
using System.Collections.Immutable;
using System.Reflection;
using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;

namespace BerkeleyAccess.Collections.Codecs.Json;

/// <summary>Compares a value, member by member, with the copy that was read back from its JSON.</summary>
/// <param name="options">The serializer's options.</param>
/// <param name="unwrittenOnly">Whether to find only what the JSON lacks, and not what it has but fails to restore.</param>
internal readonly struct RoundTrip(JsonSerializerOptions options, bool unwrittenOnly)
{
    private const string OrIgnore = "or mark it [JsonIgnore]";

    private static readonly Loss Changed = new("would come back with another value");
    private static readonly Loss NotRestored = new(
        $"would not be read back; give it a public setter, a constructor parameter or [JsonInclude], {OrIgnore}");

    private static readonly Type[] Stacks = [typeof(Stack), typeof(Stack<>), typeof(ConcurrentStack<>), typeof(ImmutableStack<>)];

    // Without a reference handler, the serializer has already refused a cycle.
    private readonly HashSet<object>? _seen = options.ReferenceHandler is null ? null : new(ReferenceEqualityComparer.Instance);

    public Loss? Compare(object? value, object? copy, JsonTypeInfo? declared)
    {
        bool isSame = declared?.Kind == JsonTypeInfoKind.None ? Equals(value, copy) : ReferenceEquals(value, copy);
        if (isSame || (value is not null && _seen?.Add(value) == false))
        {
            return null;
        }

        Loss? loss = CompareUnseen(value, copy, declared);
        if (loss is not null && value is not null)
        {
            _seen?.Remove(value);
        }

        return loss;
    }

    private static bool HasOwnConverter(JsonTypeInfo? type) => type is not null && StateMembers.Of(type).HasOwnConverter;

    private static bool IsStack(object value) => StateMembers.Lineage(value.GetType())
        .Any(type => Stacks.Contains(type.IsGenericType ? type.GetGenericTypeDefinition() : type));

    private static string ToJson(object? value, JsonTypeInfo type) => JsonSerializer.Serialize(value, type);

    private static object? Read(MemberInfo member, object owner) =>
        member is FieldInfo field ? field.GetValue(owner) : ((PropertyInfo)member).GetValue(owner);

    private static Loss? CompareUnwritten(object value, object copy, JsonTypeInfo type)
    {
        foreach (MemberInfo member in StateMembers.Of(type).Unwritten)
        {
            if (!Equals(Read(member, value), Read(member, copy)))
            {
                string remedy = type.Kind != JsonTypeInfoKind.Object ? $"make the collection a property of a class, {OrIgnore}"
                    : value is IStructuralEquatable ? "use the tuple's built-in codec, or set IncludeFields"
                    : member is FieldInfo { IsPublic: true } ? $"set IncludeFields, add [JsonInclude], {OrIgnore}"
                    : $"make it a public property, {OrIgnore}";
                return new Loss($"would not be stored; {remedy}", $".{member.Name}");
            }
        }

        return null;
    }

    private Loss? CompareUnseen(object? value, object? copy, JsonTypeInfo? declared)
    {
        if (value is null || copy is null || declared is null)
        {
            return HasOwnConverter(declared) || Equals(value, copy) ? null : Misread(Changed);
        }

        // What a converter of the caller's keeps is the caller's choice, so only its JSON has to agree.
        bool isExactType = value.GetType() == copy.GetType();
        if (HasOwnConverter(declared) || (isExactType && declared.Kind == JsonTypeInfoKind.None))
        {
            return CompareWhole(value, copy, declared);
        }

        // A collection that is declared as an interface may come back as any class that implements it.
        if (!isExactType && !(declared.Type.IsInterface && declared.ElementType is not null))
        {
            Loss loss = new($"would come back as {CodecNames.Spell(copy.GetType())}, not as {value.GetType().Name}; "
                + "declare it as its own type, or add [JsonDerivedType] to its base");
            return declared.Type == typeof(object) ? Misread(loss) : loss;
        }

        // The members are those of a derived class, or of the struct in a nullable.
        JsonTypeInfo type = declared.Type != value.GetType()
            && (declared.Kind == JsonTypeInfoKind.Object || declared.Type.IsValueType)
                ? InfoOf(value.GetType()) ?? declared
                : declared;
        return CompareUnwritten(value, copy, type) ?? (type.Kind, value, copy) switch
        {
            (_, StringBuilder text, StringBuilder copied) => text.Equals(copied) ? null : new("would lose its text"),
            (JsonTypeInfoKind.Object, _, _) => CompareMembers(value, copy, type),
            (JsonTypeInfoKind.Dictionary, IDictionary map, IDictionary copied) => CompareEntries(map, copied, type),
            (JsonTypeInfoKind.Enumerable, IEnumerable items, IEnumerable copied) => CompareElements(items, copied, type),
            _ => CompareWhole(value, copy, type),
        };
    }

    private Loss? CompareWhole(object value, object copy, JsonTypeInfo type) =>
        value.Equals(copy) || ToJson(value, type) == ToJson(copy, type) ? null : Misread(Changed);

    private Loss? CompareMembers(object value, object copy, JsonTypeInfo type)
    {
        foreach (JsonPropertyInfo member in StateMembers.Of(type).Written)
        {
            bool isRestored = StateMembers.IsRestored(member);
            if (isRestored && member.CustomConverter is not null)
            {
                continue;
            }

            // Only what was written is known to end, so only that is descended into.
            object? original = member.Get!(value);
            bool isWritten = member.ShouldSerialize?.Invoke(value, original) != false
                && (isRestored || !options.IgnoreReadOnlyProperties || original is IEnumerable);
            JsonTypeInfo? memberType = isWritten ? InfoOf(member.PropertyType) : null;
            if (Compare(original, member.Get(copy), memberType) is not { } loss)
            {
                continue;
            }

            // A property that differs from one reading to the next is computed, as from the clock.
            if (isRestored || Compare(original, member.Get(value), memberType) is null)
            {
                return (isRestored || unwrittenOnly ? loss : NotRestored).Under($".{StateMembers.NameOf(member)}");
            }
        }

        return null;
    }

    private Loss? CompareEntries(IDictionary map, IDictionary copy, JsonTypeInfo type)
    {
        JsonTypeInfo? valueType = InfoOf(type.ElementType!);
        foreach (DictionaryEntry entry in map)
        {
            Loss? loss = copy.Contains(entry.Key) ? Compare(entry.Value, copy[entry.Key], valueType)
                : HasOwnConverter(InfoOf(type.KeyType!)) ? null
                : Misread(new("would not come back under that key"));
            if (loss is not null)
            {
                return loss.Under($"[{entry.Key}]");
            }
        }

        return CompareCounts(map.Count, copy.Count);
    }

    private Loss? CompareElements(IEnumerable items, IEnumerable copy, JsonTypeInfo type)
    {
        JsonTypeInfo? elementType = InfoOf(type.ElementType!);
        object?[] elements = [.. items], copies = [.. copy];
        Loss? loss = CompareInOrder(elements, copies, elementType);
        if (loss is null || items is IList || elementType is null)
        {
            return loss;
        }

        if (IsStack(copy))
        {
            Array.Reverse(copies);
            return CompareInOrder(elements, copies, elementType) ?? Misread(new("would come back reversed; use a list"));
        }

        // A set or a bag may come back in any order.
        return CompareInOrder(Sorted(elements), Sorted(copies), elementType);

        object?[] Sorted(object?[] all) => [.. all.OrderBy(element => ToJson(element, elementType), StringComparer.Ordinal)];
    }

    private Loss? CompareInOrder(object?[] elements, object?[] copies, JsonTypeInfo? type)
    {
        for (int i = 0; i < Math.Min(elements.Length, copies.Length); i++)
        {
            if (Compare(elements[i], copies[i], type) is { } loss)
            {
                return loss.Under($"[{i}]");
            }
        }

        return CompareCounts(elements.Length, copies.Length);
    }

    private Loss? CompareCounts(int count, int copied) =>
        count == copied ? null : Misread(new($"has {count} elements, but would come back with {copied}"));

    /// <summary>A loss that happens in reading, though the JSON may have it all.</summary>
    private Loss? Misread(Loss loss) => unwrittenOnly ? null : loss;

    private JsonTypeInfo? InfoOf(Type type) => options.TryGetTypeInfo(type, out JsonTypeInfo? info) ? info : null;
}
