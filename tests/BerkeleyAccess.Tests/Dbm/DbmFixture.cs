using BerkeleyAccess.Tests.Formats;

namespace BerkeleyAccess.Tests.Dbm;

/// <summary>Makes pairs of files with the real libraries, through Perl.</summary>
public abstract class DbmFixture : ScratchTests
{
    private const string Writer = """
        my ($class, $base) = @ARGV;
        tie my %table, $class, $base, O_RDWR | O_CREAT, 0644 or die $!;
        while (<STDIN>) {
            my ($verb, $key, $value) = split /[ \n]/;
            if ($verb eq 'put') { $table{pack 'H*', $key} = pack 'H*', $value } else { delete $table{pack 'H*', $key} }
        }
        """;

    protected string Base => Scratch["base"];

    protected string Pages => Base + ".pag";

    /// <summary>Keys and values in hex. A deleted key has null.</summary>
    protected Dictionary<string, string?> Model { get; } = [];

    [SetUp]
    public void ForgetModel() => Model.Clear();

    /// <summary>Puts, replaces and deletes at random. Debian's NDBM_File is GDBM.</summary>
    protected void Write(DbFormat format, int changes, int seed = 1)
    {
        Random random = new(seed);
        string Hex(int length) => Convert.ToHexString(random.GetItems<byte>([0, 1, 65, 66, 127, 128, 200, 255], length));
        List<string> keys = [.. Model.Keys], lines = [];
        for (int change = 0; change < changes; change++)
        {
            string key = keys.Count > 0 && random.Next(3) == 0 ? keys[random.Next(keys.Count)] : Hex(random.Next(1, 30));
            int longest = format == DbFormat.Gdbm && random.Next(100) == 0 ? 20_000 : 40;
            keys.Add(key);
            Model[key] = random.Next(4) == 0 ? null : Hex(random.Next(longest));
            lines.Add(Model[key] is { } value ? $"put {key} {value}\n" : $"delete {key}\n");
        }

        string module = format == DbFormat.Gdbm ? "NDBM_File" : "SDBM_File";
        Needs.Linux();
        Child.Run(Needs.Program("perl"), ["-MFcntl", "-M" + module, "-e", Writer, module, Base], string.Concat(lines).Bytes())
            .Succeeded();
    }

    protected void AssertMatchesModel(Db db)
    {
        foreach ((string key, string? value) in Model)
        {
            bool isFound = db.TryGet(Convert.FromHexString(key), out ReadOnlySpan<byte> found);
            Assert.That(isFound ? Convert.ToHexString(found) : null, Is.EqualTo(value), key);
        }

        string[] expected = [.. Model.Where(pair => pair.Value is not null).Select(pair => $"{pair.Key} {pair.Value}").Order()];
        Assert.That(
            db.Pairs().Select(pair => $"{Convert.ToHexString(pair.Key)} {Convert.ToHexString(pair.Value)}").Order(),
            Is.EqualTo(expected));
        Assert.That(db.Count(), Is.EqualTo(expected.Length));
        db.AssertSound();
    }

    protected void AssertMatchesModel(string path)
    {
        using Db db = Db.Open(path);
        AssertMatchesModel(db);
    }
}
