using System.Text.Json;
using System.Text.Json.Serialization.Metadata;

namespace BerkeleyAccess.Tests.Collections;

public class SoughtKeyTests
{
    [Test]
    public void A_key_that_was_stored_with_a_loss_is_found_and_removed_but_not_stored([Values] bool isFiltered)
    {
        using Scratch scratch = new();
        IDbFilter[] filters = isFiltered ? [DbFilter.Brotli()] : [];
        using (var earlier = DbDictionary.Open<string, int>(scratch["keys.db"], keys: DbCodec.Utf8.Filtered(filters)))
        {
            earlier["""{"Id":7}"""] = 1;
        }

        JsonTypeInfo<Key> type = (JsonTypeInfo<Key>)JsonSerializerOptions.Default.GetTypeInfo(typeof(Key));
        using var pairs = DbDictionary.Open<Key, int>(scratch["keys.db"], keys: DbCodec.Json(type).Filtered(filters));
        Assert.That((pairs[Key.Of(7)], pairs.ContainsKey(Key.Of(8))), Is.EqualTo((1, false)));
        Fails.With(DbError.InvalidArgument, () => pairs[Key.Of(8)] = 2);
        Assert.That((pairs.Remove(Key.Of(7)), pairs.Count), Is.EqualTo((true, 0)));
        Assert.That(pairs.Verify(), Is.Empty);
    }

    private sealed class Key
    {
        public int Id { get; private set; }

        public static Key Of(int id) => new() { Id = id };
    }
}
