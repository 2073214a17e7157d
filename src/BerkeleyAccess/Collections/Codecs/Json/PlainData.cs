using System.Collections;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;

namespace BerkeleyAccess.Collections.Codecs.Json;

/// <summary>Finds values that need not be read back: scalars, and lists and objects that just hold what they get.</summary>
internal sealed class PlainData
{
    private static readonly ConditionalWeakTable<JsonTypeInfo, PlainData> Known = [];

    private readonly Type _type;
    private readonly bool _isScalar;

    // Lazy, as a type may contain itself.
    private readonly Lazy<Func<object, bool>> _test;

    private PlainData(JsonTypeInfo type)
    {
        _type = Nullable.GetUnderlyingType(type.Type) ?? type.Type;
        bool isStandard = !StateMembers.IsCallers(type.Converter)
            && !Quotes(type.NumberHandling) && !Quotes(type.Options.NumberHandling) && type is
            {
                OnSerialized: null, OnDeserializing: null, OnDeserialized: null, PolymorphismOptions: null,
                PreferredPropertyObjectCreationHandling: null,
                Options:
                {
                    Converters.Count: 0, ReferenceHandler: null, DefaultIgnoreCondition: JsonIgnoreCondition.Never,
                    PreferredObjectCreationHandling: JsonObjectCreationHandling.Replace, IgnoreReadOnlyProperties: false,
                },
            };
        _isScalar = isStandard && type.Kind == JsonTypeInfoKind.None && IsScalar(_type);
        _test = new(() => isStandard ? TestFor(type) : _ => false);
    }

    public static PlainData Of(JsonTypeInfo type) => Known.GetValue(type, static type => new PlainData(type));

    /// <summary>Whether a value that could be written is sure to come back whole.</summary>
    public bool Includes(object? value) =>
        _isScalar || value is null || (value.GetType() == _type && _test.Value(value));

    private static bool IsScalar(Type type) => type.IsPrimitive || type.IsEnum || type == typeof(string)
        || type == typeof(decimal) || type == typeof(Guid) || type == typeof(DateTimeOffset) || type == typeof(TimeSpan)
        || type == typeof(DateOnly) || type == typeof(TimeOnly) || type == typeof(byte[]);

    // Writing numbers as strings does not imply reading them so.
    private static bool Quotes(JsonNumberHandling? handling) => handling?.HasFlag(JsonNumberHandling.WriteAsString) == true;

    private static PlainData? Of(Type type, JsonSerializerOptions options) =>
        options.TryGetTypeInfo(type, out JsonTypeInfo? info) ? Of(info) : null;

    private static bool IsAutomatic(JsonPropertyInfo member) =>
        member is { Get: not null, ShouldSerialize: null, CustomConverter: null, ObjectCreationHandling: null }
        && member.AttributeProvider is PropertyInfo property && Fields.IsGenerated(property.GetMethod)
        && !Quotes(member.NumberHandling) && !Fields.IsIgnored(property) && StateMembers.IsRestored(member)
        && property.SetMethod is { IsPublic: true } setter && Fields.IsGenerated(setter);

    private bool IncludesAll(IList items)
    {
        for (int i = 0; i < items.Count; i++)
        {
            if (!Includes(items[i]))
            {
                return false;
            }
        }

        return true;
    }

    private Func<object, bool> TestFor(JsonTypeInfo type)
    {
        if (_type == typeof(DateTime))
        {
            // A local time that the clocks skip comes back as another.
            return value => ((DateTime)value).Kind != DateTimeKind.Local;
        }

        if ((_type.IsSZArray || (_type.IsGenericType && _type.GetGenericTypeDefinition() == typeof(List<>)))
            && Of(type.ElementType!, type.Options) is { } element)
        {
            return element._isScalar ? _ => true : list => element.IncludesAll((IList)list);
        }

        // A constructor may do anything with its parameters, so an object that is built with some is always read back.
        if (type.Kind != JsonTypeInfoKind.Object || _type != type.Type || !RuntimeFeature.IsDynamicCodeSupported
            || StateMembers.Of(type) is not { Unwritten: [], Private: [], Viewed: [], Written: var members }
            || !members.All(IsAutomatic) || type.Properties.Any(member => member.IsExtensionData) || type.CreateObject is null)
        {
            return _ => false;
        }

        (Func<object, object?> Get, PlainData? Data)[] parts = [.. members
            .Select(member => (member.Get!, Data: Of(member.PropertyType, type.Options)))
            .Where(part => part.Data?._isScalar != true)];
        return parts is [] ? _ => true : value => parts.All(part => part.Data?.Includes(part.Get(value)) == true);
    }
}
