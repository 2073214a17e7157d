namespace BerkeleyAccess.Tests.Dbm;

public sealed class DbmDamageTests : DbmFixture
{
    [Test]
    public void Damage_gives_only_clear_errors([Values(DbFormat.Gdbm, DbFormat.Sdbm)] DbFormat format)
    {
        Write(format, 150);
        if (format == DbFormat.Gdbm)
        {
            // Its small blocks make most of its bytes structure.
            File.WriteAllBytes(Pages, File.ReadAllBytes(Repository.Fixture("gdbm-i386.db")));
        }

        byte[] sound = File.ReadAllBytes(Pages);
        int noticed = 0;
        foreach (int seed in Cases.Seeds(150))
        {
            Random random = new(seed);
            byte[] bytes = seed % 10 == 0 ? sound[..random.Next(sound.Length)] : [.. sound];
            for (int hit = 0; hit < 3 && bytes.Length > 0; hit++)
            {
                int at = random.Next(bytes.Length);
                bytes[seed % 2 == 0 ? at : at & ~0x3c0] = (byte)random.GetItems([0, 0x7f, 0xff, random.Next(256)], 1)[0];
            }

            File.WriteAllBytes(Pages, bytes);
            noticed += Survives(ReadEverything) ? 0 : 1;
            if (seed % 5 == 0 && Survives(() => DbMaintenance.Salvage(Base, Output, new() { Overwrite = true })))
            {
                using Db rescued = Db.Open(Output);
                rescued.AssertSound();
            }
        }

        Assert.That(noticed, Is.GreaterThan(30));
    }

    [Test]
    public void Sdbm_without_its_directory_is_damaged_and_salvaged_whole([Values] bool isEmptied)
    {
        Write(DbFormat.Sdbm, 500);
        File.Delete(Base + ".dir");
        if (isEmptied)
        {
            File.WriteAllBytes(Base + ".dir", []);
        }

        Assert.That(Fails.With(DbError.Damaged, () => Db.Open(Base)).Message, Does.Contain("base.dir"));
        DbMaintenance.Salvage(Base, Output);
        AssertMatchesModel(Output);
    }

    [Test]
    public void A_changed_gdbm_key_is_found_and_costs_one_record()
    {
        byte[] bytes = File.ReadAllBytes(Repository.Fixture("gdbm-32.db"));
        bytes[bytes.AsSpan().IndexOf("clé 44value"u8)]++;
        File.WriteAllBytes(Source, bytes);
        using Db db = Db.Open(Source);
        Fails.With(DbError.Damaged, () => db.ContainsKey("clé 44"u8));
        Fails.With(DbError.Damaged, () => db.Pairs());
        Assert.That(db.Verify(), Is.Not.Empty);
        SalvageReport report = DbMaintenance.Salvage(Source, Output);
        Assert.That((report.Recovered, report.Lost), Is.EqualTo((59, 1)));
    }

    private static bool Survives(Action work)
    {
        try
        {
            work();
            return true;
        }
        catch (DatabaseException error) when (error.Error is DbError.Damaged or DbError.WrongFormat)
        {
            return false;
        }
    }

    private void ReadEverything()
    {
        using Db db = Db.Open(Base);
        bool isSound = db.Verify().Count == 0;
        Survives(() => db.GetStatistics());
        Survives(() => db.ContainsKey("clé 1"u8));
        Assert.That(db.Pairs().All(pair => db.ContainsKey(pair.Key)) || !isSound);
    }
}
