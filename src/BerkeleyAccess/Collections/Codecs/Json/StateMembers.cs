using System.Collections;
using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;

namespace BerkeleyAccess.Collections.Codecs.Json;

/// <summary>The members of a type that may hold its state, less those that are marked as ignored.</summary>
[UnconditionalSuppressMessage("Trimming", "IL2070", Justification = Fields.Trimmed)]
internal sealed class StateMembers
{
    private static readonly ConditionalWeakTable<JsonTypeInfo, StateMembers> Known = [];

    private StateMembers(JsonTypeInfo type)
    {
        HasOwnConverter = IsCallers(type.Converter);
        bool isObject = type.Kind == JsonTypeInfoKind.Object;
        JsonPropertyInfo[] written = [.. type.Properties.Where(member => member.Get is not null)];
        FieldInfo[] fields = [.. Fields.Of(type.Type)
            .Where(field => (isObject || !Fields.IsFrameworks(field.DeclaringType!)) && Fields.MayHoldData(field))];
        FieldInfo[] leftOut = [.. fields.Where(field => !written.Any(member => Writes(member, field)))];

        // Of a collection, only the elements are written.
        IEnumerable<MemberInfo> besideElements = Fields.Lineage(type.Type)
            .Where(owner => !isObject && !Fields.IsFrameworks(owner))
            .SelectMany(owner => owner.GetProperties(BindingFlags.Instance | BindingFlags.DeclaredOnly | BindingFlags.Public))
            .Where(property => property is { CanRead: true, CanWrite: true } && property.GetIndexParameters() is []
                && !Fields.IsIgnored(property));

        Unwritten = [.. besideElements, .. leftOut.Where(IsData)];
        Private = [.. leftOut.Where(field => !IsData(field) && !Fields.IsBacking(field) && !IsComparedAsProperty(field))];
        Viewed = [.. leftOut.Where(field => !Fields.IsBacking(field) && IsComparedAsProperty(field))];
        Written = [.. written
            .Where(member => !member.IsExtensionData && !Fields.IsIgnored(member.AttributeProvider))
            .Where(member => IsRestored(member) || !IsComputed(member))
            .OrderByDescending(IsRestored)];

        bool IsData(FieldInfo field) => Fields.PropertyOf(field) switch
        {
            _ when field.IsPublic || (isObject && type.Properties.Count == 0) => true,

            // A public property that is missing from the contract was taken out on purpose, unless another hides it.
            { GetMethod: { } getter } property when Fields.IsBacking(field) => Fields.IsGenerated(getter)
                && (!getter.IsPublic || !isObject || written.Any(member => NameOf(member) == property.Name)),
            { GetMethod.IsPublic: true } => false,

            // A cache is a dictionary, or a field that is assigned once it is needed.
            _ => isObject && field.IsInitOnly && IsListOrSet(field.FieldType),
        };

        bool IsComparedAsProperty(FieldInfo field) => !field.FieldType.IsValueType && field.FieldType != typeof(string)
            && Fields.PropertyOf(field) is { } property && written.Any(member => NameOf(member) == property.Name);

        // NativeAOT hides private fields, so there any get-only property may hold state.
        bool IsComputed(JsonPropertyInfo member) => RuntimeFeature.IsDynamicCodeSupported && leftOut.All(field => field.IsPublic)
            && member.AttributeProvider is PropertyInfo property && Fields.Behind(property) is null;
    }

    /// <summary>Whether a converter of the caller's decides what is stored, and not these members.</summary>
    public bool HasOwnConverter { get; }

    /// <summary>The fields and properties that hold data of which the serializer knows nothing.</summary>
    public MemberInfo[] Unwritten { get; }

    /// <summary>The other fields that it knows nothing of, which may be data or mere caches.</summary>
    public FieldInfo[] Private { get; }

    /// <summary>The fields whose objects are written through a property of their name.</summary>
    public FieldInfo[] Viewed { get; }

    /// <summary>The members in the JSON. Those that it sets come first, as others may derive from them.</summary>
    public JsonPropertyInfo[] Written { get; }

    public static StateMembers Of(JsonTypeInfo type) => Known.GetValue(type, static type => new StateMembers(type));

    public static string NameOf(JsonPropertyInfo member) => (member.AttributeProvider as MemberInfo)?.Name ?? member.Name;

    public static bool IsCallers(JsonConverter converter) => converter.GetType().Assembly != typeof(JsonConverter).Assembly;

    /// <summary>Whether the serializer passes what it reads to a setter or a constructor.</summary>
    public static bool IsRestored(JsonPropertyInfo member) => member.Set is not null || member.AssociatedParameter is not null;

    /// <summary>Whether the serializer may read into the object that the member already holds.</summary>
    public static bool IsPopulated(JsonPropertyInfo member, JsonTypeInfo owner) => JsonObjectCreationHandling.Populate
        == (member.ObjectCreationHandling ?? owner.PreferredPropertyObjectCreationHandling
            ?? owner.Options.PreferredObjectCreationHandling);

    private static bool Writes(JsonPropertyInfo member, FieldInfo field) => NameOf(member) == Fields.NameOf(field)
        && (member.AttributeProvider is not PropertyInfo property
            || (Fields.PropertyOf(field) is { } own && Fields.AreOne(own, property)));

    private static bool IsListOrSet(Type type) =>
        type is { IsGenericType: true, GenericTypeArguments.Length: 1 } && type.IsAssignableTo(typeof(IEnumerable));
}
