namespace BerkeleyAccess.Tests.Dbm;

public sealed class DbmReadingTests : DbmFixture
{
    private static readonly DbFormat[] Formats = [DbFormat.Gdbm, DbFormat.Sdbm];

    [Test]
    public void Every_key_is_got_after_splits_and_deletes([ValueSource(nameof(Formats))] DbFormat format)
    {
        foreach (int seed in Cases.Seeds(2))
        {
            Write(format, 3000, seed);
            AssertMatchesModel(Base);
        }
    }

    [Test]
    public void A_pair_opens_by_each_name([ValueSource(nameof(Formats))] DbFormat format, [Values(0, 300)] int changes)
    {
        Write(format, changes);
        foreach (string name in new[] { Base, Pages, Base + ".dir" })
        {
            using Db db = Db.Open(name);
            using Db snapshot = db.OpenSnapshot();
            Assert.That((db.Type, db.Format), Is.EqualTo((DatabaseType.Hash, format)));
            AssertMatchesModel(snapshot);
            Fails.With(DbError.ReadOnly, () => db.Put("key"u8, "value"u8));
            Fails.With(DbError.WrongFormat, () => Db.Open(name, info: new BTreeInfo()));
        }

        using Ndbm ndbm = Ndbm.Open(Base);
        AssertMatchesModel(ndbm.Database);
    }

    [Test]
    public void Writing_is_refused_and_harms_nothing([ValueSource(nameof(Formats))] DbFormat format, [Values(0, 50)] int changes)
    {
        const OpenFlags Create = OpenFlags.ReadWrite | OpenFlags.Create;
        Write(format, changes);
        string[] files = [Pages, Base + ".dir", .. format == DbFormat.Gdbm ? new[] { Source } : []];
        Array.ForEach(files[2..], single => File.Copy(Pages, single));
        byte[][] before = [.. files.Select(File.ReadAllBytes)];
        foreach (string name in files.Append(Base))
        {
            // Truncation replaces a single file, whatever it holds.
            OpenFlags strongest = name == Source ? Create : Create | OpenFlags.Truncate;
            foreach (OpenFlags flags in new[] { OpenFlags.ReadWrite, Create, strongest })
            {
                Assert.That(Fails.With(DbError.ReadOnly, () => Db.Open(name, flags)).Message, Does.Contain("bdb convert"));
                Fails.With(DbError.WrongFormat, () => Ndbm.Open(Base, flags));
            }

            Fails.With(DbError.ReadOnly, () => DbMaintenance.Compact(name));
        }

        Assert.That(files.Select(File.ReadAllBytes), Is.EqualTo(before));
        AssertFolderHoldsOnly(files);
    }

    [Test]
    public void Our_own_files_keep_their_names([Values("", ".dir", ".pag")] string suffix)
    {
        Write(DbFormat.Sdbm, 10);
        Db.Open(Source, OpenFlags.ReadWrite | OpenFlags.Create).Close();
        File.Move(Source, Base + suffix, overwrite: true);
        using Db db = Db.Open(Base + suffix, OpenFlags.ReadWrite);
        Assert.That(db.Format, Is.EqualTo(DbFormat.BTree185));
        db.AssertSound();
    }

    [Test]
    public void A_pair_is_converted_and_salvaged_whole([ValueSource(nameof(Formats))] DbFormat format)
    {
        Write(format, 500);
        foreach (string own in new[] { Pages, Base + ".dir" })
        {
            Fails.With(DbError.InvalidArgument, () => DbMaintenance.Salvage(Base, own, new() { Overwrite = true }));
        }

        DbMaintenance.Convert(Base, Output, new HashInfo());
        AssertMatchesModel(Output);
        Assert.That(
            DbMaintenance.Salvage(Base + ".dir", Source),
            Is.EqualTo(new SalvageReport { Recovered = Model.Values.Count(value => value is not null), IsLostExact = true }));
        AssertMatchesModel(Source);
    }

    [Test]
    public void Gdbm_is_backed_up()
    {
        Write(DbFormat.Gdbm, 100);
        DbMaintenance.Backup(Base, Output);
        AssertMatchesModel(Output);
    }

    [Test]
    public void Half_of_an_sdbm_pair_is_no_backup()
    {
        Write(DbFormat.Sdbm, 100);
        Fails.With(DbError.InvalidArgument, () => DbMaintenance.Backup(Base, Output));
        AssertFolderHoldsOnly(Pages, Base + ".dir");
    }

    [Test]
    public void A_cursor_goes_on_from_a_sought_key_and_a_value_is_read_in_part([ValueSource(nameof(Formats))] DbFormat format)
    {
        Write(format, 300);
        using Db db = Db.Open(Base);
        using DbCursor cursor = db.OpenCursor();
        List<(byte[] Key, byte[] Value)> pairs = db.Pairs();
        foreach (((byte[] key, byte[] value), (byte[] next, _)) in pairs.Zip(pairs.Skip(1)))
        {
            byte[] part = new byte[9];
            Assert.That(part[..db.ReadValue(key, 3, part)], Is.EqualTo(value.Skip(3).Take(9)));
            Assert.That(cursor.Seek(key, out _));
            Assert.That(cursor.Next(out DbPair pair) && pair.Key.SequenceEqual(next));
        }

        db.AssertSound();
    }

    // GDBM 1.23, built for each kind of machine, stored keys 0 to 89 in blocks of 512 bytes, and deleted every third.
    [TestCase("gdbm-32.db")]
    [TestCase("gdbm-32-extended.db")]
    [TestCase("gdbm-i386.db")]
    [TestCase("gdbm-unsigned-char.db")]
    public void Gdbm_files_of_other_machines_are_read(string name)
    {
        for (int number = 0; number < 90; number++)
        {
            string value = Convert.ToHexString($"value {number}".Bytes());
            Model[Convert.ToHexString($"clé {number}".Bytes())] = number % 3 == 0 ? null : value;
        }

        string path = Scratch.CopyOf(Repository.Fixture(name));
        AssertMatchesModel(path);

        byte[] withOldestMagic = [0xce, .. File.ReadAllBytes(path)[1..]];
        File.WriteAllBytes(Source, withOldestMagic);
        AssertMatchesModel(Source);
    }
}
