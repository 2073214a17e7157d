using System.Security.Cryptography;

namespace BerkeleyAccess.Native.Tests;

/// <summary>Files that other libraries wrote, and damaged ones, through <c>dbopen</c>.</summary>
public sealed class OtherFormatTests
{
    private const int EPERM = 1, ENOTDIR = 20, EINVAL = 22;

    [TestCase("freebsd10-termcap.db", DatabaseType.Hash)]
    [TestCase("krb5-t.be.db", DatabaseType.BTree)]
    [TestCase("pkgsrc-one_split.db", DatabaseType.BTree)]
    [TestCase("global-slstatus-GRTAGS", DatabaseType.BTree)]
    [TestCase("rpm-libuuid-Packages", DatabaseType.Hash)]
    [TestCase("svn-hpricot-strings", DatabaseType.BTree)]
    [TestCase("svn-hpricot-revisions", DatabaseType.Recno)]
    public void A_real_file_gives_its_digest(string name, DatabaseType type)
    {
        string digest = File.ReadLines(Needs.Corpus("expected.tsv"))
            .Select(row => row.Split('\t')).Single(row => row[0] == name)[3];

        string[] lines = List(Needs.Corpus(name), type).Succeeded().Output.Split('\n')[..^1];

        string sorted = string.Concat(lines.Order(StringComparer.Ordinal).Select(line => line + "\n"));
        Assert.That(Convert.ToHexStringLower(SHA256.HashData(sorted.Bytes())), Is.EqualTo(digest));
    }

    [Test]
    public void A_Sleepycat_file_is_written_in_its_own_format(
        [Values] bool isSubDatabase, [Values(DatabaseType.BTree, DatabaseType.Hash, DatabaseType.Recno)] DatabaseType type)
    {
        using Scratch scratch = new();
        string[] name = isSubDatabase ? ["-c", "database=inner"] : [];
        Load(scratch["later"], "key\nvalue\n", ["-t", type.ToString().ToLowerInvariant(), .. name]);

        List(scratch[isSubDatabase ? "later/inner" : "later"], type, "rw").Succeeded();

        Child.Run(Needs.Program("db5.3_verify"), [scratch["later"]]).Succeeded();
        string dump = Child.Run(Needs.Program("db5.3_dump"), ["-p", scratch["later"]]).Output;
        Assert.That(dump, Does.Contain(" value\n").And.Contain(" added\n"));
    }

    [Test]
    public void A_file_of_a_logged_environment_opened_for_writing_gives_EPERM_and_is_untouched()
    {
        using Scratch scratch = new();
        string logged = scratch.CopyOf(Needs.Corpus("svn-hpricot-strings"));

        Assert.That(List(logged, DatabaseType.BTree, "rw").ExitCode, Is.EqualTo(EPERM));
        Assert.That(File.ReadAllBytes(logged), Is.EqualTo(File.ReadAllBytes(Needs.Corpus("svn-hpricot-strings"))));
    }

    [Test]
    public void A_sub_database_is_read_as_if_its_file_were_a_folder()
    {
        using Scratch scratch = new();
        Load(scratch["several"], "a\n1\n", "-t", "btree", "-c", "database=tree");
        Load(scratch["several"], "b\n2\n", "-t", "hash", "-c", "database=table");

        Assert.That(List(scratch["several/tree"], DatabaseType.BTree).Succeeded().Output, Is.EqualTo("61 31\n"));
        Assert.That(List(scratch["several/table"], DatabaseType.Hash).Succeeded().Output, Is.EqualTo("62 32\n"));
        Assert.That(List(scratch["several/absent"], DatabaseType.BTree).ExitCode, Is.EqualTo(ENOTDIR));
        Assert.That(List(scratch["several/absent"], DatabaseType.BTree, "rw").ExitCode, Is.EqualTo(ENOTDIR));
    }

    // A null reference or a division by zero, which C# callers would see as an exception, kills a C host.
    [Test]
    public void A_damaged_file_gives_data_or_an_errno_and_never_a_signal(
        [Values(DatabaseType.BTree, DatabaseType.Hash)] DatabaseType type)
    {
        using Scratch scratch = new();
        DbInfo info = type == DatabaseType.BTree ? new BTreeInfo { PageSize = 512 } : new HashInfo { BucketSize = 512 };
        using (Db db = Db.Open(scratch["valid"], OpenFlags.ReadWrite | OpenFlags.Create, info))
        {
            for (int i = 0; i < 100; i++)
            {
                db.Put($"key {i}".Bytes(), new byte[i % 20 == 0 ? 1500 : i]);
            }
        }

        List<int> exitCodes = [];
        foreach (Random random in Cases.Seeds(60).Select(seed => new Random(seed)))
        {
            byte[] bytes = File.ReadAllBytes(scratch["valid"]);
            bytes[(random.Next(bytes.Length / 512) * 512) + random.Next(32)] = (byte)random.Next(256);
            bytes[random.Next(bytes.Length)] = 0;
            File.WriteAllBytes(scratch["damaged"], bytes);
            exitCodes.Add(List(scratch["damaged"], type).ExitCode);
        }

        const int KeyNotFound = 2;
        Assert.That(exitCodes.Distinct(), Is.SubsetOf(new[] { 0, KeyNotFound, EINVAL }).And.Contain(EINVAL));
    }

    private static ChildResult List(string path, DatabaseType type, params string[] more) =>
        Child.Run(CLibrary.Program("list", "programs/list.c"), [path, $"{(int)type}", .. more]);

    private static void Load(string path, string pairs, params string[] options) =>
        Child.Run(Needs.Program("db5.3_load"), ["-T", .. options, path], pairs.Bytes()).Succeeded();
}
