using System.Buffers;
using System.Collections.Concurrent;
using System.Collections.Immutable;
using System.Diagnostics;
using System.Numerics;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using BerkeleyAccess.Collections.Codecs;
using BerkeleyAccess.Collections.Codecs.Json;

namespace BerkeleyAccess.Tests.Collections;

/// <summary>Each case runs with generated metadata and with the serializer's reflection.</summary>
[TestFixture(true)]
[TestFixture(false)]
public partial class JsonCodecTests(bool isGenerated)
{
    [Test]
    public void Tuple_keys_are_refused_instead_of_becoming_one()
    {
        using var orders = DbDictionary.Open<(string, int), int>(null, keys: Codec<(string, int)>());
        Assert.That(Fails.With(DbError.InvalidArgument, () => orders[("ann", 1)] = 1).Message, Does.Contain("Item1"));
        Assert.That(orders, Is.Empty);
    }

    [Test]
    public void State_that_is_not_written_or_not_read_is_refused_by_name()
    {
        Refused(new Leaky { Field = 1 }, "Leaky.Field would not be stored");
        Refused(new Leaky { Pair = (1, 2) }, "Leaky.Pair.Item1 would not be stored");
        Refused(new Leaky(privateSet: "x"), "Leaky.PrivateSet would not be read back");
        Refused(new Leaky(getOnly: 1), "Leaky.GetOnly would not be read back");
        Refused(new Leaky(wrapped: 1), "Leaky.Wrapped would not be read back");
        Refused(new Leaky { Items = { 1 } }, "Leaky.Items would not be read back");
        Refused(new Leaky { Omitted = null }, "Leaky.Omitted would come back with another value");
        Refused(new Leaky { Big = 12345 }, "Leaky.Big.");
        Refused(new Leaky { Text = new("abc") }, "Leaky.Text would lose its text");
        Refused(new Leaky { Page = new() { Total = 3 } }, "Leaky.Page.Total would not be stored");
        Refused(new Leaky { Opaque = new(1) }, "Leaky.Opaque._secret would not be stored");
    }

    [Test]
    public void A_loss_is_found_at_any_depth()
    {
        Leaky inner = new() { Next = new() { Field = 1 } };
        Refused(new Leaky { ByName = new() { ["k"] = [new(), inner] } }, "Leaky.ByName[k][1].Next.Field ");
        Refused(new Leaky { Set = [new(), inner] }, ".Next.Field ");
        Refused(new Leaky { Maybe = (1, 2) }, "Leaky.Maybe.Item1 ");
    }

    [Test]
    public void What_would_come_back_as_something_else_is_refused()
    {
        Refused<Animal>(new Dog("Rex", 3), "Animal would come back as Animal, not as Dog");
        Refused(new Leaky { Pets = [new Animal("a"), new Dog("Rex", 3)] }, "Leaky.Pets[1] would come back as Animal");
        Refused(new Leaky { Anything = ("a", 1) }, "Leaky.Anything.Item1 would not be stored");
        Refused(new Leaky { Stack = new([1, 2]) }, "Leaky.Stack would come back reversed");
        Refused(new Leaky { Shared = new([1, 2]) }, "Leaky.Shared would come back reversed");
        Refused(new Leaky { Frozen = [1, 2] }, "Leaky.Frozen would come back reversed");
        Refused(new Leaky { Named = new Dog("Rex", 3) }, "$.Named");
        Refused(new Unbound(1), "cannot be read back");
    }

    [Test]
    public void Ignored_computed_and_constructor_bound_members_are_stored_with_the_serializers_bytes()
    {
        Sound value = new("ann")
        {
            Password = "x",
            Scratch = 1,
            Included = 2,
            Shape = new Circle(2),
            Bag = [1, 2, 3],
            Sorted = new(Comparer<int>.Create((a, b) => b - a)) { 1, 2 },
            Sequence = Enumerable.Range(0, 3),
            Map = new SortedDictionary<string, byte[]> { ["a"] = [1] },
            Memory = new[] { 1, 2 },
            Node = new JsonObject { ["a"] = 1 },
            Element = JsonSerializer.SerializeToElement(1),
            Rounded = 1.26,
            When = DateTime.Now,
            Extra = [],
        };
        byte[] expected = JsonSerializer.SerializeToUtf8Bytes(value, Info<Sound>());
        Assert.That(CodecTests.Encode(Codec<Sound>(), value), Is.EqualTo(expected));
        Assert.DoesNotThrow(() => CodecTests.Encode(Codec<Clocked>(), new Clocked()));
        Assert.DoesNotThrow(() => CodecTests.Encode(Codec<Leaky>(), new Leaky { Stack = new([1]) }));
    }

    [Test]
    public void Cycles_end_under_a_reference_handler()
    {
        foreach (ReferenceHandler handler in new[] { ReferenceHandler.Preserve, ReferenceHandler.IgnoreCycles })
        {
            JsonSerializerOptions options = new(Info<Leaky>().Options) { ReferenceHandler = handler };
            IDbCodec<Leaky> codec = DbCodec.Json((JsonTypeInfo<Leaky>)options.GetTypeInfo(typeof(Leaky)));
            Leaky ring = new() { Next = new() };
            ring.Next.Next = ring;
            Assert.DoesNotThrow(() => CodecTests.Encode(codec, ring));
            ring.Next.Field = 1;
            Assert.Throws<ArgumentException>(() => CodecTests.Encode(codec, ring));
        }
    }

    [Test]
    public void What_was_stored_with_a_loss_can_still_be_read_and_sought()
    {
        JsonCodec<Leaky> codec = new(Info<Leaky>());
        Leaky key = new(privateSet: "x") { Next = new() };
        byte[] stored = JsonSerializer.SerializeToUtf8Bytes(key, Info<Leaky>());
        ArrayBufferWriter<byte> sought = new();
        codec.EncodeSought(key, sought);
        Assert.That(sought.WrittenSpan.ToArray(), Is.EqualTo(stored));
        Assert.That(codec.Decode(stored).Next, Is.Not.Null);
        Assert.That(Codec<(string, int)>().Decode("{}"u8), Is.EqualTo(default((string, int))));
        Assert.Throws<ArgumentException>(() => codec.EncodeSought(new Leaky { Field = 1 }, sought));
    }

    [Test]
    public void A_stores_default_keeps_fields_tuples_and_read_only_properties()
    {
        IDbCodec<Leaky> codec = DefaultCodecs.ForValue<Leaky>();
        Leaky copy = codec.Decode(CodecTests.Encode(codec, new Leaky("x", 2) { Field = 1, Pair = (3, 4), Items = { 5 } }));
        Assert.That((copy.PrivateSet, copy.GetOnly, copy.Field, copy.Pair, copy.Items[0]), Is.EqualTo(("x", 2, 1, (3, 4), 5)));
        Assert.That(codec.Decode(CodecTests.Encode(codec, new Leaky(wrapped: 1))).Wrapped, Is.EqualTo(1));

        IDbCodec<(Animal, double)> pairs = DefaultCodecs.ForValue<(Animal, double)>();
        Assert.That(pairs.Decode(CodecTests.Encode(pairs, (new("a"), double.NaN))), Is.EqualTo((new Animal("a"), double.NaN)));
        Assert.That(CodecNames.Of(codec), Is.EqualTo(CodecNames.Of(Codec<Leaky>())));
        Assert.That(Assert.Throws<NotSupportedException>(() => DefaultCodecs.ForKey<Animal>()).Message, Does.Contain("tuple"));
    }

    private JsonTypeInfo<T> Info<T>() =>
        (JsonTypeInfo<T>)(isGenerated ? Generated.Default.Options : JsonSerializerOptions.Default).GetTypeInfo(typeof(T));

    private IDbCodec<T> Codec<T>() => DbCodec.Json(Info<T>());

    private void Refused<T>(T value, string message) => Assert.That(
        Assert.Throws<ArgumentException>(() => CodecTests.Encode(Codec<T>(), value), message).Message, Does.Contain(message));

    internal interface INamed
    {
        string Name { get; }
    }

    internal record Animal(string Name) : INamed;

    internal sealed record Dog(string Name, int Tricks) : Animal(Name);

    [JsonDerivedType(typeof(Circle), "circle")]
    internal abstract record Shape;

    internal sealed record Circle(int Radius) : Shape;

    internal sealed class Unbound(int other)
    {
        public int Number { get; } = other;
    }

    internal sealed class Paged : List<int>
    {
        public int Total { get; set; }
    }

    internal readonly struct Secret(int secret)
    {
        private readonly int _secret = secret;

        public int Reveal() => _secret;
    }

    internal sealed class Leaky(string privateSet = null, int getOnly = 0, int wrapped = 0)
    {
        public int Field;

        public Leaky()
            : this(null)
        {
        }

        public string PrivateSet { get; private set; } = privateSet;
        public int GetOnly { get; } = getOnly;
        public int Wrapped => wrapped;
        public List<int> Items { get; } = [];
        public (int, int) Pair { get; set; }
        public (int, int)? Maybe { get; set; }
        public BigInteger? Big { get; set; }
        public StringBuilder Text { get; set; }
        public Paged Page { get; set; }
        public Secret Opaque { get; set; }
        public Leaky Next { get; set; }
        public Dictionary<string, Leaky[]> ByName { get; set; }
        public HashSet<Leaky> Set { get; set; }
        public List<Animal> Pets { get; set; }
        public INamed Named { get; set; }
        public object Anything { get; set; }
        public Stack<int> Stack { get; set; }
        public ConcurrentStack<int> Shared { get; set; }
        public ImmutableStack<int> Frozen { get; set; }

        [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
        public string Omitted { get; set; } = "default";
    }

    internal sealed class Sound(string name)
    {
        [JsonIgnore]
        public int Scratch;

        [JsonInclude]
        public int Included;

        public string Name { get; } = name;
        public string[] Letters => [.. Name.Select(letter => $"{letter}")];
        public bool HasPassword => Password is not null;
        public Shape Shape { get; set; }
        public ImmutableHashSet<int> Bag { get; set; }
        public SortedSet<int> Sorted { get; set; }
        public IEnumerable<int> Sequence { get; set; }
        public IReadOnlyDictionary<string, byte[]> Map { get; set; }
        public Memory<int> Memory { get; set; }
        public JsonNode Node { get; set; }
        public object Element { get; set; }
        public DateTime? When { get; set; }

        [JsonIgnore]
        public string Password { get; set; }

        [JsonConverter(typeof(Rounding))]
        public double Rounded { get; set; }

        [JsonExtensionData]
        public Dictionary<string, object> Extra { get; set; }
    }

    internal sealed class Clocked
    {
        private readonly Stopwatch _cache = Stopwatch.StartNew();

        public Guid Fresh => _cache.IsRunning ? Guid.NewGuid() : default;
    }

    internal sealed class Rounding : JsonConverter<double>
    {
        public override double Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            reader.GetDouble();

        public override void Write(Utf8JsonWriter writer, double value, JsonSerializerOptions options) =>
            writer.WriteNumberValue(Math.Round(value, 1));
    }

    [JsonSerializable(typeof((string, int)))]
    [JsonSerializable(typeof(Leaky))]
    [JsonSerializable(typeof(Sound))]
    [JsonSerializable(typeof(Clocked))]
    [JsonSerializable(typeof(Unbound))]
    [JsonSerializable(typeof(JsonElement))]
    internal sealed partial class Generated : JsonSerializerContext;
}
