using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Collections.Codecs.Json;

/// <summary>Finds the comparer of a set or dictionary, which its JSON does not hold.</summary>
[UnconditionalSuppressMessage("Trimming", "IL2070", Justification = Fields.Trimmed)]
internal static class Comparers
{
    private static readonly ConditionalWeakTable<Type, PropertyInfo?> Properties = [];

    /// <summary>Null if the collection has none, or the default one.</summary>
    public static object? Of(object collection)
    {
        PropertyInfo? property = Properties.GetValue(collection.GetType(), Find);
        object? comparer = property?.GetValue(collection);
        bool isOrdinalEquality = comparer == StringComparer.Ordinal
            && property!.PropertyType == typeof(IEqualityComparer<string>);
        return comparer is null || isOrdinalEquality || IsDefault(comparer.GetType()) ? null : comparer;
    }

    private static PropertyInfo? Find(Type type) =>
        type.GetProperties().FirstOrDefault(property => property.Name is "Comparer" or "KeyComparer");

    // Those that Comparer<T>.Create and EqualityComparer<T>.Create make have the same base classes as the defaults.
    private static bool IsDefault(Type type) => type.Assembly == typeof(Comparer<>).Assembly
        && type.BaseType?.Name is "Comparer`1" or "EqualityComparer`1"
        && type.Name is not ("ComparisonComparer`1" or "DelegateEqualityComparer`1");
}
