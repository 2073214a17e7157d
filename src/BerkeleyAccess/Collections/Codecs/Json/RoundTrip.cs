using System.Collections;
using System.Collections.Concurrent;
using System.Collections.Immutable;
using System.Reflection;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization.Metadata;

namespace BerkeleyAccess.Collections.Codecs.Json;

/// <summary>Compares a value, member by member, with the copy that was read back from its JSON.</summary>
/// <param name="options">The serializer's options.</param>
/// <param name="scrutiny">What counts as a loss.</param>
internal readonly struct RoundTrip(JsonSerializerOptions options, Scrutiny scrutiny)
{
    private const string OrIgnore = "or mark it [JsonIgnore]";

    private static readonly Loss Changed = new("would come back with another value");
    private static readonly Loss Overwritten = new(
        $"would be changed by another member's setter; give it a higher [JsonPropertyOrder], {OrIgnore}");

    private static readonly Loss OtherComparer = new(
        "would come back without its comparer; make it a property that its class initializes with that comparer");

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

    private static bool IsStack(object value) => Fields.Lineage(value.GetType())
        .Any(type => Stacks.Contains(type.IsGenericType ? type.GetGenericTypeDefinition() : type));

    // Long arrays of numbers, such as embeddings, are compared without boxing each.
    private static bool AreSameNumbers(object items, object copy) => items is Array array && copy is Array copied
        && array.GetType() == copied.GetType() && array.GetType().GetElementType()!.IsPrimitive
        && BytesOf(array).SequenceEqual(BytesOf(copied));

    private static ReadOnlySpan<byte> BytesOf(Array array) =>
        MemoryMarshal.CreateReadOnlySpan(ref MemoryMarshal.GetArrayDataReference(array), Buffer.ByteLength(array));

    private static string ToJson(object? value, JsonTypeInfo type) => JsonSerializer.Serialize(value, type);

    private static object? Read(MemberInfo member, object owner) =>
        member is FieldInfo field ? field.GetValue(owner) : ((PropertyInfo)member).GetValue(owner);

    private static Loss? CompareUnwritten(object value, object copy, JsonTypeInfo type, MemberInfo[] members)
    {
        foreach (MemberInfo member in members)
        {
            if (!Fields.AreAlike(Read(member, value), Read(member, copy)))
            {
                string remedy = type.Kind != JsonTypeInfoKind.Object ? $"make the collection a property of a class, {OrIgnore}"
                    : value is IStructuralEquatable ? "use the tuple's built-in codec, or set IncludeFields"
                    : member is FieldInfo { IsPublic: true } ? $"set IncludeFields, add [JsonInclude], {OrIgnore}"
                    : Fields.IsFrameworks(type.Type) ? "give what holds it a [JsonConverter]"
                    : $"make it a public property with a name of its own, add [JsonInclude], {OrIgnore}";
                return new Loss($"would not be stored; {remedy}", $".{(member is FieldInfo f ? Fields.NameOf(f) : member.Name)}");
            }
        }

        return null;
    }

    /// <summary>A property may show only some elements of its field.</summary>
    private static Loss? CompareViewed(object value, object copy, FieldInfo[] fields) => fields
        .Where(field => CountOf(field.GetValue(value)) != CountOf(field.GetValue(copy)))
        .Select(field => new Loss($"would not be stored whole; add [JsonInclude], {OrIgnore}", $".{field.Name}"))
        .FirstOrDefault();

    private static int? CountOf(object? items) => (items as ICollection)?.Count ?? (items as IEnumerable)?.Cast<object>().Count();

    /// <summary>A collection may come back as another class, unless its own holds something beside the elements.</summary>
    private static Loss? CompareClasses(object collection, object copy) => Fields.Lineage(collection.GetType())
        .Where(owner => !owner.IsArray && !Fields.IsFrameworks(owner) && !Fields.IsGenerated(owner)).Take(1).SelectMany(Fields.Of)
        .Where(field => !field.DeclaringType!.IsInstanceOfType(copy) && !Fields.IsFrameworks(field.DeclaringType))
        .Where(field => (field.IsPublic || Fields.IsBacking(field)) && Fields.MayHoldData(field))
        .Where(field => Fields.NameOf(field) != nameof(ICollection.Count))
        .Where(field => field.GetValue(collection) is not (null or 0 or false))
        .Select(field => new Loss(
            $"would not be stored; make the collection a property of a class, {OrIgnore}", $".{Fields.NameOf(field)}"))
        .FirstOrDefault();

    private Loss? CompareUnseen(object? value, object? copy, JsonTypeInfo? declared)
    {
        if (value is null || copy is null || declared is null)
        {
            return HasOwnConverter(declared) || Equals(value, copy) ? null : Misread(Changed);
        }

        // What a converter of the caller's keeps is the caller's choice, so only its JSON has to agree.
        bool isExactType = value.GetType() == copy.GetType();
        if (HasOwnConverter(declared) || (declared.Kind == JsonTypeInfoKind.None && (isExactType || copy is JsonNode)))
        {
            return CompareWhole(value, copy, declared);
        }

        if (declared.Type == typeof(object) && copy is JsonElement element)
        {
            return CompareUntyped(value, element);
        }

        bool isCollection = declared.Kind is JsonTypeInfoKind.Enumerable or JsonTypeInfoKind.Dictionary;
        if (!isExactType && !isCollection)
        {
            return new($"would come back as {copy.GetType().Name}, not as {value.GetType().Name}; "
                + "declare it as its own type, or add [JsonDerivedType] to its base");
        }

        if (!isExactType && CompareClasses(value, copy) is { } besideElements)
        {
            return besideElements;
        }

        if (isCollection && scrutiny == Scrutiny.Everything && Comparers.Of(value) is { } comparer
            && !Fields.AreAlike(comparer, Comparers.Of(copy)))
        {
            return OtherComparer;
        }

        // The members are those of a derived class, or of the struct in a nullable.
        JsonTypeInfo type = declared.Type != value.GetType()
            && (declared.Kind == JsonTypeInfoKind.Object || declared.Type.IsValueType)
                ? InfoOf(value.GetType()) ?? declared
                : declared;
        StateMembers members = StateMembers.Of(type);
        Loss? loss = CompareUnwritten(value, copy, type, members.Unwritten) ?? (type.Kind, value, copy) switch
        {
            (_, StringBuilder text, StringBuilder copied) => text.Equals(copied) ? null : new("would lose its text"),
            (JsonTypeInfoKind.Object, _, _) => CompareMembers(value, copy, type),
            (JsonTypeInfoKind.Dictionary, IDictionary map, IDictionary copied) => CompareEntries(map, copied, type),
            (JsonTypeInfoKind.Enumerable, IEnumerable items, IEnumerable copied) => CompareElements(items, copied, type),
            _ => CompareWhole(value, copy, type),
        };

        // Last, as reading the properties has filled the caches of both.
        return loss is null && scrutiny == Scrutiny.Everything && !isCollection
            ? CompareUnwritten(value, copy, type, members.Private) ?? CompareViewed(value, copy, members.Viewed)
            : loss;
    }

    /// <summary>What is declared as an object comes back as its JSON, which must then hold all of it.</summary>
    private Loss? CompareUntyped(object value, JsonElement copy) => InfoOf(value.GetType()) switch
    {
        { Kind: JsonTypeInfoKind.Object } when scrutiny == Scrutiny.Everything =>
            new($"would come back as JsonElement, not as {value.GetType().Name}; declare it as its own type"),
        { } type when type.Type != typeof(object) => CompareUnseen(value, copy.Deserialize(type), type),
        _ => null,
    };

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

            // Its JSON is whole, and the class itself replaces it, as with a time of the last change.
            if (isWritten && memberType?.Kind == JsonTypeInfoKind.None && loss == Changed && Takes(copy, member, original))
            {
                if (scrutiny != Scrutiny.Everything)
                {
                    continue;
                }

                loss = Overwritten;
            }

            // A property that differs from one reading to the next is computed, as from the clock.
            if (isRestored || Compare(original, member.Get(value), memberType) is null)
            {
                return (isRestored || scrutiny == Scrutiny.Unwritten ? loss : Loss.NotRestored)
                    .Under($".{StateMembers.NameOf(member)}");
            }
        }

        return null;
    }

    /// <summary>Whether a member keeps what its JSON gives it, when it is set last.</summary>
    private bool Takes(object copy, JsonPropertyInfo member, object? original)
    {
        if (member.Set is null || member.AssociatedParameter is not null || InfoOf(member.PropertyType) is not { } type)
        {
            return false;
        }

        member.Set(copy, JsonSerializer.Deserialize(ToJson(original, type), type));
        return Equals(original, member.Get!(copy));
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
        if (AreSameNumbers(items, copy))
        {
            return null;
        }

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
    private Loss? Misread(Loss loss) => scrutiny == Scrutiny.Unwritten ? null : loss;

    private JsonTypeInfo? InfoOf(Type type) => options.TryGetTypeInfo(type, out JsonTypeInfo? info) ? info : null;
}
