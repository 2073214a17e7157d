using System.Collections;
using System.Collections.Immutable;
using System.Collections.ObjectModel;
using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;

namespace BerkeleyAccess.Collections.Codecs.Json;

/// <summary>The JSON of a store's values that are given no codec. It restores more than the serializer does by itself.</summary>
[RequiresUnreferencedCode(DefaultCodecs.NeedsReflection)]
[RequiresDynamicCode(DefaultCodecs.NeedsReflection)]
internal sealed class DefaultContract : DefaultJsonTypeInfoResolver
{
    private const BindingFlags AnyAccess = BindingFlags.Public | BindingFlags.NonPublic;

    public override JsonTypeInfo GetTypeInfo(Type type, JsonSerializerOptions options)
    {
        string? factory = IsA(type, typeof(IReadOnlySet<>)) ? nameof(ReadOnlySetInfo)
            : IsA(type, typeof(ReadOnlyCollection<>)) ? nameof(ReadOnlyCollectionInfo)
            : null;
        if (factory is not null)
        {
            return (JsonTypeInfo)Call(factory, type.GenericTypeArguments[0], options);
        }

        JsonTypeInfo info = base.GetTypeInfo(type, options);
        if (info.Kind == JsonTypeInfoKind.Object)
        {
            UseAnyParameterlessConstructor(info);
            foreach (JsonPropertyInfo member in info.Properties.ToArray())
            {
                Adapt(member, info);
            }
        }

        return info;
    }

    private static bool IsA(Type type, Type generic) => type.IsGenericType && type.GetGenericTypeDefinition() == generic;

    private static object Call(string method, Type element, params object[] arguments) => typeof(DefaultContract)
        .GetMethod(method, BindingFlags.Static | AnyAccess)!.MakeGenericMethod(element)
        .Invoke(null, BindingFlags.DoNotWrapExceptions, null, arguments, null)!;

    private static JsonTypeInfo<IReadOnlySet<T>> ReadOnlySetInfo<T>(JsonSerializerOptions options) =>
        JsonMetadataServices.CreateImmutableEnumerableInfo<IReadOnlySet<T>, T>(options, new(), items => items.ToHashSet());

    private static JsonTypeInfo<ReadOnlyCollection<T>> ReadOnlyCollectionInfo<T>(JsonSerializerOptions options) =>
        JsonMetadataServices.CreateImmutableEnumerableInfo<ReadOnlyCollection<T>, T>(options, new(), items => new([.. items]));

    private static void UseAnyParameterlessConstructor(JsonTypeInfo type)
    {
        bool isConstructible = type.CreateObject is not null || (type.ConstructorAttributeProvider is ConstructorInfo chosen
            && chosen.GetParameters().Length == type.Properties.Count(member => member.AssociatedParameter is not null));
        if (!isConstructible && !type.Type.IsAbstract
            && type.Type.GetConstructor(BindingFlags.Instance | AnyAccess, []) is { } own)
        {
            type.CreateObject = () => own.Invoke(null);
        }
    }

    private static void Adapt(JsonPropertyInfo member, JsonTypeInfo owner)
    {
        // Rows that are older than the member must stay readable.
        member.IsRequired = false;
        if (member.Get is null || StateMembers.IsPopulated(member, owner))
        {
            return;
        }

        if (member.Set is null && StoreContract.IsKept(member.AttributeProvider))
        {
            member.Set = SetterOf(member.AttributeProvider);
        }

        if (!StateMembers.IsRestored(member) && IsComputed(member))
        {
            owner.Properties.Remove(member);
        }

        FieldInfo? field = member.AttributeProvider is PropertyInfo property
            ? Fields.Behind(property)
            : member.AttributeProvider as FieldInfo;
        if (member.Set is { } set && field is not null && member.PropertyType != typeof(string)
            && member.PropertyType.IsAssignableTo(typeof(IEnumerable)))
        {
            Type needed = member.AttributeProvider is PropertyInfo { CanWrite: true } ? member.PropertyType : field.FieldType;
            member.Set = (target, value) => set(target, Like(field.GetValue(target), value, needed));
        }

        // The serializer cannot write the default, which is what an older row gives.
        if (IsA(member.PropertyType, typeof(ImmutableArray<>)))
        {
            object absent = Activator.CreateInstance(member.PropertyType)!;
            member.ShouldSerialize ??= (_, value) => !absent.Equals(value);
        }
    }

    // If it shows a private field, that field is compared in its place.
    private static bool IsComputed(JsonPropertyInfo member) => Fields.IsTransient(member.PropertyType)
        || (member.AttributeProvider is PropertyInfo property && !property.IsDefined(typeof(JsonIncludeAttribute))
            && (Fields.Behind(property) is not { } field || !Fields.IsBacking(field)));

    private static Action<object, object?>? SetterOf(ICustomAttributeProvider? member) => member switch
    {
        PropertyInfo { CanWrite: true } property => property.SetValue,
        PropertyInfo property => SetterOf(Fields.Behind(property)),
        FieldInfo field => field.SetValue,
        _ => null,
    };

    /// <summary>
    /// Gives a collection that was read the class and the comparer of the one that the constructor made. That one is not filled,
    /// because other objects may share it.
    /// </summary>
    private static object? Like(object? initial, object? value, Type needed)
    {
        object? comparer = initial is IEnumerable and not string ? Comparers.Of(initial) : null;
        if (value is not IEnumerable || (comparer is null && needed.IsInstanceOfType(value)))
        {
            return value;
        }

        Type type = needed.IsInstanceOfType(initial) ? initial.GetType() : needed;
        object[] arguments = comparer is null ? [] : [comparer];
        return type.GetInterfaces().FirstOrDefault(face => IsA(face, typeof(ICollection<>))) is { } collection
            && type.GetConstructor(Type.GetTypeArray(arguments)) is { } constructor
                ? Call(nameof(Fill), collection.GenericTypeArguments[0], constructor.Invoke(arguments), value)
                : value;
    }

    private static ICollection<T> Fill<T>(ICollection<T> collection, IEnumerable<T> items)
    {
        foreach (T item in items)
        {
            collection.Add(item);
        }

        return collection;
    }
}
