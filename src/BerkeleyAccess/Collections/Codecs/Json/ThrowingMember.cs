using System.Collections;
using System.Text.Json.Serialization.Metadata;

namespace BerkeleyAccess.Collections.Codecs.Json;

/// <summary>Finds the member that made the serializer fail, which passes on a getter's exception without a path.</summary>
internal static class ThrowingMember
{
    // Computed properties may lead to new objects without end.
    private const int Deepest = 6;

    public static Loss? Find(object? value, JsonTypeInfo type, int depth = 0)
    {
        if (value is null || depth == Deepest)
        {
            return null;
        }

        if (type.Kind == JsonTypeInfoKind.Enumerable && value is IEnumerable items)
        {
            return items.Cast<object>().Select((item, i) => Within(() => item, type.ElementType!)?.Under($"[{i}]"))
                .FirstOrDefault(loss => loss is not null);
        }

        return type.Properties.Where(member => member.Get is not null)
            .Select(member => Within(() => member.Get!(value), member.PropertyType)?.Under($".{StateMembers.NameOf(member)}"))
            .FirstOrDefault(loss => loss is not null);

        Loss? Within(Func<object?> read, Type part)
        {
            try
            {
                object? held = read();
                return type.Options.TryGetTypeInfo(part, out JsonTypeInfo? info) ? Find(held, info, depth + 1) : null;
            }
            catch (InvalidOperationException error)
            {
                return new($"throws \"{error.Message}\"; give it a value, or mark it [JsonIgnore]");
            }
        }
    }
}
