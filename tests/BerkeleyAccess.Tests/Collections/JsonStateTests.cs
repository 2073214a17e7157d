using System.Collections.Immutable;
using System.Collections.ObjectModel;
using System.Runtime.Serialization;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using BerkeleyAccess.Collections.Codecs;
using BerkeleyAccess.Collections.Codecs.Json;

namespace BerkeleyAccess.Tests.Collections;

/// <summary>What classes of the usual designs keep, with <see cref="DbCodec.Json"/> and with a store's default.</summary>
public class JsonStateTests
{
    private static readonly SortedSet<int> Descending = new(Comparer<int>.Create((a, b) => b - a)) { 1, 2 };

    [TestCase(true)]
    [TestCase(false)]
    public void State_that_is_not_public_is_refused_by_name(bool isDefault)
    {
        IDbCodec<Guarded> codec = isDefault ? DefaultCodecs.ForValue<Guarded>() : Json<Guarded>();
        Refused(codec, new() { Balance = 5 }, "Guarded.Balance ");
        Refused(codec, new() { Password = "x" }, "Guarded.Password ");
        Refused(codec, Changed<Guarded>(value => value.Add("tea")), "Guarded._lines ");
        Refused(codec, Changed<Guarded>(value => ((IKeyed)value).Id = 4), "IKeyed.Id ");
        Refused(codec, Changed<Guarded>(value => ((Coded)value).Code = 4), "Guarded.Code ");
        Assert.That(Copy(codec, new() { Code = "a", Scratch = 1, Included = 2 }).Included, Is.EqualTo(2));
    }

    [Test]
    public void Locks_events_and_lazy_values_are_no_state_and_only_a_store_refuses_a_cache()
    {
        Cached value = new() { Number = 3 };
        value.Touched += () => { };
        Assert.That(Copy(DefaultCodecs.ForValue<Cached>(), value).Gate, Is.TypeOf<object>());
        value.Touch();
        Assert.That(Copy(Json<Cached>(), value).Number, Is.EqualTo(3));
        Refused(DefaultCodecs.ForValue<Cached>(), value, "Cached._squares ");
        Refused(DefaultCodecs.InPlaceOfDefault(Json<Cached>()), value, "Cached._squares ");
    }

    [Test]
    public void A_store_refuses_a_codec_that_would_not_read_what_its_default_wrote()
    {
        using var store = DbStore.Open(null);
        Unread<Box<List<(int, Pet)?>>>(".Value.Item1 ");
        Unread<Account>("Account.Balance ");
        Unread<Basket>("Basket.Items ");
        store.GetDictionary<int, Pet>("pets")[1] = new("Rex");
        Assert.That(store.GetDictionary<int, Pet>("pets", Json<Pet>())[1].Name, Is.EqualTo("Rex"));
        Assert.That(store.Verify(), Is.Empty);

        void Unread<T>(string member) => Assert.That(
            () => store.GetDictionary<int, T>("a", Json<T>().Filtered(DbFilter.Brotli())),
            Throws.ArgumentException.With.Message.Contains(member));
    }

    [Test]
    public void What_loses_no_data_is_accepted()
    {
        Dictionary<string, object> bag = new() { ["a"] = 1, ["b"] = "x", ["c"] = new List<object> { true, new Pet("Rex") } };
        Assert.That(Copy(Json<Dictionary<string, object>>(), bag)["b"].ToString(), Is.EqualTo("x"));
        Assert.That(Copy(Json<Stamped>(), new() { Name = "a", Modified = DateTime.UnixEpoch }).Name, Is.EqualTo("a"));
        Assert.That(Copy(Json<List<int>>(), new Numbers { 1 }), Has.Count.EqualTo(1));
        Assert.That(Copy(Json<Pet[]>(), Array.Empty<Puppy>()), Is.Empty);
        Assert.That((int)Copy(Json<Box<JsonNode>>(), new(JsonValue.Create(3))).Value, Is.EqualTo(3));

        Refused(Json<Box<object>>(), new((1, 2)), ".Value.Item1 ");
        Refused(Json<IList<int>>(), new JsonCodecTests.Paged { Total = 2 }, ".Total ");
        Refused(Json<Pet[]>(), new Puppy[] { new("Rex", 1) }, "not as Puppy");
        Refused(DefaultCodecs.ForValue<Stamped>(), new() { Name = "a", Modified = DateTime.UnixEpoch }, "[JsonPropertyOrder]");
    }

    [Test]
    public void A_stores_default_keeps_comparers_or_refuses()
    {
        Basket copy = Copy(new Basket { Headers = { ["Ab"] = 1 }, Ranks = { 1, 2 } });
        Assert.That((copy.Headers["aB"], copy.Ranks.First()), Is.EqualTo((1, 2)));
        Assert.That(new Basket().Ranks, Is.Empty);
        Refused(DefaultCodecs.ForValue<Box<SortedSet<int>>>(), new(Descending), ".Value would come back without its comparer");
        Assert.That(Copy(new HashSet<string>(StringComparer.Ordinal) { "a" }), Has.Count.EqualTo(1));
    }

    [Test]
    public void A_stores_default_keeps_encapsulated_classes()
    {
        Assert.That(Copy(new Basket()).Items, Is.Empty);
        Basket copy = Copy(Changed<Basket>(basket => basket.Add(4)));
        Assert.That((copy.Items.Single(), copy.Seen.Single(), copy.Average), Is.EqualTo((4, 4, 4.0)));
        Refused(DefaultCodecs.ForValue<Basket>(), Changed<Basket>(basket => basket.Add(-1)), "Basket._seen ");
        Refused(Json<Box<Basket[]>>(), new([new()]), ".Value[0].Average throws");
        Remedied remedied = new() { Password = "x" };
        remedied.Add(2);
        Assert.That(Copy(remedied).Add(4), Is.EqualTo(7));
        Assert.That(Copy(Account.Open(7)).Balance, Is.EqualTo(7));
        Assert.That(Copy(new Box<IReadOnlySet<int>>(new HashSet<int> { 1 })).Value.Single(), Is.EqualTo(1));
        Assert.That(Copy(new Box<ReadOnlyCollection<int>>(new([1]))).Value.Single(), Is.EqualTo(1));
    }

    [Test]
    public void Rows_outlive_added_members_and_a_new_class_name()
    {
        using var store = DbStore.Open(null);
        store.GetDictionary<int, Pet>("pets")[1] = new("Rex");
        DbDictionary<int, Companion> later = store.GetDictionary<int, Companion>("pets");
        later[1] = later[1] with { Owner = "ann" };
        Assert.That((later[1].Name, later[1].Owner), Is.EqualTo(("Rex", "ann")));
        Assert.That(store.Verify(), Is.Empty);
    }

    [Test]
    public void Only_plain_data_is_not_read_back()
    {
        Assert.That(IsPlain(new float[3]) && IsPlain(new List<Cell<DateTime>> { new() }));
        Assert.That(IsPlain(new Cell<Pet> { Value = new("a") }), Is.False);
        Refused(Json<Swapped>(), new("a", "b"), "Swapped.");
        Assert.That(IsPlain(new Cell<DateTime> { Value = DateTime.Now }), Is.False);
        Refused(Json<Order>(), new(1, "a", default, [new Puppy("b", 1)]), "not as Puppy");
        Refused(Json<Doubled>(), new(1), "Doubled.Number ");
        Refused(Json<Defaulted>(), new() { Text = null }, "Defaulted.Text ");
        Refused(Json<Quoted>(), new(1), "cannot be read back");

        static bool IsPlain<T>(T value) => PlainData.Of(JsonSerializerOptions.Default.GetTypeInfo(typeof(T))).Includes(value);
    }

    private static IDbCodec<T> Json<T>() => DbCodec.Json((JsonTypeInfo<T>)JsonSerializerOptions.Default.GetTypeInfo(typeof(T)));

    private static T Copy<T>(T value) => Copy(DefaultCodecs.ForValue<T>(), value);

    private static T Copy<T>(IDbCodec<T> codec, T value) => codec.Decode(CodecTests.Encode(codec, value));

    private static void Refused<T>(IDbCodec<T> codec, T value, string message) => Assert.That(
        Assert.Throws<ArgumentException>(() => CodecTests.Encode(codec, value), message).Message, Does.Contain(message));

    private static T Changed<T>(Action<T> change)
        where T : new()
    {
        T value = new();
        change(value);
        return value;
    }

    internal interface IKeyed
    {
        int Id { get; set; }
    }

    internal sealed record Box<T>(T Value);

    internal sealed class Cell<T>
    {
        public T Value { get; set; }
    }

    internal record Pet(string Name);

    internal sealed record Puppy(string Name, int Weeks) : Pet(Name);

    internal sealed record Order(int Number, string Customer, DateTime Placed, List<Pet> Pets);

    internal sealed record Quoted([property: JsonNumberHandling(JsonNumberHandling.WriteAsString)] int Number);

    [DataContract(Name = nameof(Pet))]
    internal sealed record Companion(string Name, ImmutableArray<string> Tags)
    {
        public required string Owner { get; init; }
    }

    internal sealed record Doubled(int Number)
    {
        public int Number { get; init; } = Number * 2;
    }

    internal sealed class Swapped(string first, string second)
    {
        public string First { get; } = second;
        public string Second { get; } = first;
    }

    internal sealed class Remedied
    {
        [JsonInclude]
        private readonly List<int> _lines = [];

        [JsonInclude]
        public string Password { private get; set; }

        public int Add(int line)
        {
            _lines.Add(line);
            return _lines.Sum() + Password.Length;
        }
    }

    internal sealed class Defaulted
    {
        [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
        public string Text { get; set; } = "default";
    }

    internal sealed class Numbers : List<int>;

    internal class Coded
    {
        public int Code { get; set; }
    }

    internal sealed class Guarded : Coded, IKeyed
    {
        private readonly List<string> _lines = [];

        public new string Code { get; set; }
        public string Password { private get; set; }
        internal decimal Balance { get; set; }
        int IKeyed.Id { get; set; }

        [JsonIgnore]
        internal int Scratch { get; set; }

        [JsonInclude]
        internal int Included { get; set; }

        public void Add(string line) => _lines.Add(line);
    }

    internal sealed class Cached
    {
        public readonly object Gate = new();
        private readonly Lock _lock = new();
        private readonly Lazy<Guid> _id = new(Guid.NewGuid);
        private readonly Dictionary<int, int> _squares = [];

        public event Action Touched;

        public int Number { get; set; }

        public Guid Touch()
        {
            lock (_lock)
            {
                _squares[Number] = Number * Number;
                Touched?.Invoke();
                return _id.Value;
            }
        }
    }

    internal sealed class Stamped
    {
        public DateTime Modified { get; set; }

        public string Name
        {
            get;
            set => (field, Modified) = (value, DateTime.UtcNow);
        }
    }

    internal sealed class Account
    {
        private Account()
        {
        }

        public decimal Balance { get; private set; }

        public static Account Open(decimal balance) => new() { Balance = balance };
    }

    internal sealed class Basket
    {
        private readonly List<int> _items = [];
        private readonly HashSet<int> _seen = [];

        public IReadOnlyList<int> Items => _items.AsReadOnly();
        public IEnumerable<int> Seen => _seen.Where(item => item > 0);
        public double Average => _items.Average();
        public Dictionary<string, int> Headers { get; } = new(StringComparer.OrdinalIgnoreCase);
        public SortedSet<int> Ranks { get; set; } = new(Comparer<int>.Create((a, b) => b - a));

        public void Add(int item)
        {
            _items.Add(item);
            _seen.Add(item);
        }
    }
}
