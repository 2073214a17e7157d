using System.Buffers.Binary;

namespace BerkeleyAccess.Tests.Dbm;

/// <summary>Reads what the real GDBM and SDBM have written, through Perl.</summary>
public class DbmTests
{
    private const string Driver = """
        use Fcntl; my ($module, $path) = @ARGV; eval "require $module" or die $@;
        my @how = $module eq 'GDBM_File' ? (GDBM_File::GDBM_WRCREAT() | $ARGV[2]) : (O_RDWR | O_CREAT);
        tie my %table, $module, $path, @how, 0644 or die $!;
        while (<STDIN>) {
            chomp; my ($key, $value) = map { pack 'H*', $_ } split / /, $_, -1;
            if (defined $value) { $table{$key} = $value } else { delete $table{$key} }
        }
        untie %table;
        """;

    private const int ExtendedHeader = 0x2000;

    private Scratch _scratch;

    private string Base => _scratch["table"];

    [SetUp]
    public void Start() => _scratch = new Scratch();

    [TearDown]
    public void End() => _scratch.Dispose();

    [TestCase("GDBM_File", 0)]
    [TestCase("GDBM_File", ExtendedHeader)]
    [TestCase("NDBM_File", 0)]
    [TestCase("SDBM_File", 0)]
    public void Every_pair_is_scanned_and_got_after_splits_and_deletes(string module, int flags) =>
        AssertHolds(Write(module, 8000, flags), Base, module == "SDBM_File" ? DbFormat.Sdbm : DbFormat.Gdbm);

    [Test]
    public void A_pair_opens_by_any_of_its_names_and_is_never_written(
        [Values("NDBM_File", "SDBM_File")] string module, [Values(0, 3, 500)] int changes)
    {
        Dictionary<string, string> model = Write(module, changes);
        string[] before = Contents();
        foreach (string path in new[] { Base, Base + ".pag", Base + ".dir" })
        {
            AssertHolds(model, path, module == "SDBM_File" ? DbFormat.Sdbm : DbFormat.Gdbm);
            DatabaseException refusal = Fails.With(DbError.ReadOnly, () => Db.Open(path, OpenFlags.ReadWrite));
            Assert.That(refusal.Message, Does.Contain("bdb convert"));
        }

        using (Ndbm ndbm = Ndbm.Open(Base))
        {
            Assert.That(model.All(pair => Convert.ToHexString(ndbm.Fetch(Convert.FromHexString(pair.Key))) == pair.Value));
        }

        Fails.With(DbError.WrongFormat, () => Ndbm.Open(Base, OpenFlags.ReadWrite | OpenFlags.Create));
        Assert.That(Contents(), Is.EqualTo(before));

        DbMaintenance.Convert(Base, Base + ".db", new HashInfo());
        AssertHolds(model, Base + ".db", DbFormat.Hash185);
    }

    [Test]
    public void Our_own_files_may_have_the_names_of_a_pair()
    {
        foreach (string suffix in new[] { ".dir", ".pag", ".dir", ".pag" })
        {
            using Db db = Db.Open(Base + suffix, OpenFlags.ReadWrite | OpenFlags.Create);
            db.Put(suffix.Bytes(), []);
            Assert.That(db.Count(), Is.EqualTo(1));
            db.AssertSound();
        }
    }

    [Test]
    public void A_big_endian_file_of_GDBM_is_read()
    {
        using Db db = Db.Open(Needs.Corpus("more/gdbm-big-endian.db"));
        Corpus.AssertDigest("more/gdbm-big-endian.db", db);
        db.AssertSound();
    }

    [Test]
    public void A_big_endian_file_of_SDBM_is_read()
    {
        Dictionary<string, string> model = Write("SDBM_File", 500);
        byte[] file = File.ReadAllBytes(Base + ".pag");
        for (int page = 0; page < file.Length; page += 1024)
        {
            for (int word = BinaryPrimitives.ReadUInt16LittleEndian(file.AsSpan(page)); word >= 0; word--)
            {
                file.AsSpan(page + (2 * word), 2).Reverse();
            }
        }

        File.WriteAllBytes(Base + ".pag", file);
        AssertHolds(model, Base, DbFormat.Sdbm);
    }

    [TestCase(4, 60)]
    [TestCase(8, 84)]
    public void The_layouts_of_32_bit_machines_are_read(int offsetSize, int slotsAt)
    {
        // One pair in one bucket. The hash is the real library's, and comes from its own file.
        Dictionary<string, string> model = Write("GDBM_File", 1);
        (byte[] key, byte[] value) = (Convert.FromHexString(model.Single().Key), Convert.FromHexString(model.Single().Value));
        byte[] real = File.ReadAllBytes(Base);
        int realSlots = (int)BitConverter.ToInt64(real, (int)BitConverter.ToInt64(real, 8)) + 112;
        int hash = Enumerable.Range(0, 16 * 1024).Select(slot => BitConverter.ToInt32(real, realSlots + (24 * slot)))
            .First(stored => stored != -1);

        int slotSize = offsetSize + 16, slots = (512 - slotsAt) / slotSize;
        byte[] Integers(params int[] numbers) => [.. numbers.SelectMany(BitConverter.GetBytes)];
        byte[] Offset(long offset) => BitConverter.GetBytes(offset)[..offsetSize];
        byte[] file = [.. new byte[1024], .. Enumerable.Repeat((byte)0xFF, 512), .. key, .. value];
        void Put(int at, byte[] bytes) => bytes.CopyTo(file, at);
        Put(0, [.. Integers(0x13579ace, 512), .. Offset(512), .. Integers(offsetSize, 0, 512, slots)]);
        Put(512, Offset(1024));
        Put(1024 + slotsAt - 8, Integers(0, 1));
        Put(1024 + slotsAt + (hash % slots * slotSize),
            [.. Integers(hash, 0), .. Offset(1536), .. Integers(key.Length, value.Length)]);
        File.WriteAllBytes(Base, file);
        AssertHolds(model, Base, DbFormat.Gdbm);
    }

    [Test]
    public void Pages_that_another_hash_function_has_filled_are_refused()
    {
        Write("SDBM_File", 500);
        byte[] file = File.ReadAllBytes(Base + ".pag");
        file.AsSpan(0, 1024).CopyTo(file.AsSpan(^1024));
        File.WriteAllBytes(Base + ".pag", file);
        Assert.That(Fails.With(DbError.WrongFormat, () => Db.Open(Base)).Message, Does.Contain("another dbm"));
    }

    [Test]
    public void Damage_gives_an_error_or_a_fault_and_nothing_worse([Values("NDBM_File", "SDBM_File")] string module)
    {
        Write(module, 400);
        byte[] sound = File.ReadAllBytes(Base + ".pag");
        int noticed = 0;
        foreach (Random random in Cases.Seeds(300).Select(seed => new Random(seed)))
        {
            byte[] file = sound[..(random.Next(8) == 0 ? random.Next(sound.Length) : sound.Length)];
            for (int hit = 0; hit < 4 && file.Length > 0; hit++)
            {
                int reach = Math.Min(file.Length, random.GetItems([40, 5000, 10_000, file.Length], 1)[0]);
                file[random.Next(reach)] = (byte)random.Next();
            }

            File.WriteAllBytes(Base + ".pag", file);
            try
            {
                using Db db = Db.Open(Base + ".pag");
                noticed += db.Verify().Count > 0 ? 1 : 0;
                db.Pairs().ForEach(pair => db.TryGet(pair.Key, out _));
            }
            catch (DatabaseException failure) when (failure.Error is DbError.Damaged or DbError.WrongFormat)
            {
                noticed++;
            }
        }

        Assert.That(noticed, Is.GreaterThan(100));
    }

    private static void AssertHolds(Dictionary<string, string> model, string path, DbFormat format)
    {
        using Db db = Db.Open(path);
        Assert.That((db.Format, db.Count(), db.GetStatistics().Records), Is.EqualTo((format, model.Count, model.Count)));
        Assert.That(db.Pairs().Select(pair => $"{Convert.ToHexString(pair.Key)} {Convert.ToHexString(pair.Value)}").Order()
            .SequenceEqual(model.Select(pair => $"{pair.Key} {pair.Value}").Order()));
        byte[] tail = new byte[3];
        foreach ((string hex, string expected) in model)
        {
            byte[] key = Convert.FromHexString(hex);
            Assert.That(db.TryGet(key, out ReadOnlySpan<byte> value) && Convert.ToHexString(value) == expected, hex);
            int start = Math.Max(value.Length - 2, 0);
            Assert.That(Convert.ToHexString(tail, 0, db.ReadValue(key, start, tail)) == expected[(2 * start)..], hex);
            Assert.That(!db.ContainsKey([.. key, .. "absent key"u8]));
        }

        db.AssertSound();
    }

    private string[] Contents() =>
        [.. Directory.GetFiles(_scratch.Folder).Order().Select(path => path + Convert.ToBase64String(File.ReadAllBytes(path)))];

    /// <summary>Makes random changes with the real library. Returns the pairs that should be left, in hexadecimal.</summary>
    private Dictionary<string, string> Write(string module, int changes, int flags = 0)
    {
        Random random = new(changes);
        string Hex(int length) => Convert.ToHexString(random.GetItems<byte>([0, 1, 65, 66, 127, 128, 200, 255], length));
        Dictionary<string, string> model = [];
        List<string> lines = [];
        for (int change = 0; change < changes; change++)
        {
            string key = Hex(random.Next(1, 9));
            int longest = module == "SDBM_File" ? 60 : random.Next(200) == 0 ? 20_000 : 100;
            bool deletes = random.Next(2) == 0 && model.Remove(key);
            lines.Add(deletes ? $"{key}\n" : $"{key} {model[key] = Hex(random.Next(longest))}\n");
        }

        string perl = Needs.Program("perl");
        if (Child.Run(perl, [$"-M{module}", "-e", "1"]).ExitCode != 0)
        {
            Needs.Missing("Perl's dbm modules (Debian package perl)");
        }

        Child.Run(perl, ["-e", Driver, module, Base, $"{flags}"], string.Concat(lines).Bytes()).Succeeded();
        return model;
    }
}
