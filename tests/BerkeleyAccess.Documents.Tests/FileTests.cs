using System.Buffers;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace BerkeleyAccess.Documents.Tests;

public class FileTests : DocumentFixture
{
    private const string Format1 = "document-1.db";

    [Test]
    public void A_file_of_format_1_opens()
    {
        using Document old = Document.Open(Repository.Fixture(Format1), OpenFlags.ReadOnly);
        AssertJson(old.Root["scalars"], "[null,true,1.50,'é','AP8=']");
        Assert.That(old.Root["scalars"][4].Kind, Is.EqualTo(DocumentKind.Bytes));
        Assert.That(old.Root["long"].Values.Select(value => (int)value), Is.EqualTo(Enumerable.Range(0, 100)));
        Assert.That(old.Root["map"]["root"], Is.EqualTo(old.Root));
        Fails.With(DbError.ReadOnly, () => old.Root["a"] = 1);
    }

    [Test]
    public void A_later_format_and_a_plain_btree_are_refused_untouched([Values] bool isDocument)
    {
        string path = Scratch["other.db"];
        using (Db db = Db.Open(path, OpenFlags.ReadWrite | OpenFlags.Create))
        {
            db.Put(isDocument ? [0] : [1], "BerkeleyAccess.Documents\u0002"u8);
        }

        byte[] before = System.IO.File.ReadAllBytes(path);
        string message = Fails.With(DbError.WrongFormat, () => Document.Open(path)).Message;
        Assert.That(message, Does.Contain(isDocument ? "format 2" : "does not hold a document"));
        Assert.That(System.IO.File.ReadAllBytes(path), Is.EqualTo(before));
    }

    [Test]
    public void Damaged_records_give_an_error_and_never_a_crash()
    {
        int noticed = 0;
        foreach (Random random in Cases.Seeds(300).Select(seed => new Random(seed)))
        {
            string path = Scratch.CopyOf(Repository.Fixture(Format1));
            Damage(path, random);
            try
            {
                using Document damaged = Document.Open(path, options: Quick);
                damaged.Root["scalars"].ToJson();
                damaged.Root["long"].Splice(10, 80, new JsonArray());
                damaged.CollectCycles();
                damaged.Root.Clear();
            }
            catch (Exception error) when (error is InvalidOperationException or KeyNotFoundException or JsonException
                or DatabaseException { Error: DbError.Damaged or DbError.WrongFormat or DbError.TooLarge }
                or ArgumentOutOfRangeException { ParamName: "index" })
            {
                noticed++;
            }
        }

        Assert.That(noticed, Is.GreaterThan(100));
    }

    [Test]
    public void Filters_hide_names_and_values_and_must_be_given_again()
    {
        DocumentOptions filtered = Quick with { KeyFilter = new Inverter(), ValueFilter = new Inverter() };
        Recreate(filtered);
        Root.Import(Stream("{'secret-name':['secret-value',31415926535]}"));
        Assert.Throws<FormatException>(() => Root["a"] = Json("[[1],{'poison':[]}]"));
        Assert.Throws<FormatException>(() => Root.Import(Stream("{'a':[[1],'poison']}")));
        Reopen(filtered);
        AssertJson(Root, "{'secret-name':['secret-value',31415926535]}");
        Assert.That(System.IO.File.ReadAllText(File), Does.Not.Contain("secret").And.Not.Contain("31415926535"));
        Assert.That(Fails.With(DbError.WrongFormat, () => Document.Open(File)).Message, Does.Contain("KeyFilter"));
    }

    [Test]
    public async Task Writers_that_share_a_list_lose_nothing([Values] bool ownHandles)
    {
        DocumentOptions options = Quick with { Database = Quick.Database with { AutoCommit = true } };
        await Task.WhenAll(Enumerable.Range(0, 3).Select(writer => Task.Factory.StartNew(
            () =>
            {
                using Document own = ownHandles ? Document.Open(File, options: options) : null;
                for (int i = 0; i < 100; i++)
                {
                    DocumentNode log = (own ?? Document).Root.GetOrAddList("log");
                    log.Add(new JsonArray((writer * 100) + i));
                    Assert.That(log[i].Values.Count(), Is.EqualTo(1));
                }
            },
            TaskCreationOptions.LongRunning)));
        Assert.That(Root["log"].Values.Select(entry => (int)entry[0]).Order(), Is.EqualTo(Enumerable.Range(0, 300)));
    }

    [Test]
    public void Another_handle_sees_commits_and_deletions()
    {
        using Document other = Document.Open(File, OpenFlags.ReadOnly, Quick);
        using (DatabaseTransaction transaction = Document.BeginTransaction())
        {
            Root.GetOrAddList("l").Add(1);
            Assert.That(other.Root.ContainsKey("l"), Is.False);
            transaction.Commit();
        }

        DocumentNode seen = other.Root["l"];
        using (Document.LockExclusive())
        {
            Root.Remove("l");
        }

        Assert.Throws<InvalidOperationException>(() => _ = seen[0]);
    }

    private static void Damage(string path, Random random)
    {
        using Db db = Db.Open(path, OpenFlags.ReadWrite, options: Quick.Database);

        // Most records are the long list's elements, which are all alike.
        (byte[] Key, byte[] Value)[] pairs =
            [.. db.Pairs().Where(pair => pair.Value[0] != (byte)DocumentKind.Number || random.Next(30) == 0)];
        (byte[] key, byte[] value) = pairs[random.Next(pairs.Length)];
        value[random.Next(value.Length)] = (byte)random.Next(256);
        _ = random.Next(4) switch
        {
            0 => db.Delete(key),
            1 => db.Put(key, value.AsSpan(0, random.Next(value.Length))),
            _ => db.Put(key, value),
        };
    }

    private sealed class Inverter : IDbFilter
    {
        public void Store(ReadOnlySpan<byte> plain, IBufferWriter<byte> output) =>
            Fetch(plain.SequenceEqual("poison"u8) ? throw new FormatException() : plain, output);

        public void Fetch(ReadOnlySpan<byte> stored, IBufferWriter<byte> output) =>
            output.Write(Array.ConvertAll(stored.ToArray(), one => (byte)~one));
    }
}
