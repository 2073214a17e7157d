using CustomAccessMethod;

namespace BerkeleyAccess.Manual.Tests;

/// <summary>This project sees only the public API, as a user's does.</summary>
public class CustomMethodTests
{
    private static readonly PortTableInfo Tiny = new() { CacheSize = 1 };

    [Test]
    public void A_users_method_gets_rollback_and_sees_other_handles_syncs()
    {
        using Scratch scratch = new();
        using Db writer = Db.Open(scratch["ports"], OpenFlags.ReadWrite | OpenFlags.Create, Tiny);
        using Db reader = Db.Open(scratch["ports"], OpenFlags.ReadOnly, Tiny);
        writer.Put(PortTable.Key(22), "ssh"u8);
        Assert.That(reader.Count(), Is.Zero);
        writer.Sync();
        byte[] synced = File.ReadAllBytes(scratch["ports"]);
        using (writer.BeginTransaction())
        {
            for (int port = 0; port < 20_000; port += 11)
            {
                writer.Put(PortTable.Key(port), "taken"u8);
            }

            Assert.That(writer.Count(), Is.EqualTo(1819));
            Assert.That(writer.CacheMisses, Is.Positive, "the cache has spilled");
        }

        Assert.That(File.ReadAllBytes(scratch["ports"]), Is.EqualTo(synced));
        Assert.That(reader.TryGet(PortTable.Key(22), out ReadOnlySpan<byte> value) ? value.Text() : null, Is.EqualTo("ssh"));
        Assert.That(reader.Type, Is.EqualTo(DatabaseType.Custom));
        reader.AssertSound();
    }

    [Test]
    public void A_refusal_keeps_earlier_changes_and_damage_names_its_page()
    {
        using Scratch scratch = new();
        using (Db db = Db.Open(scratch["ports"], OpenFlags.ReadWrite | OpenFlags.Create, Tiny))
        {
            db.Put(PortTable.Key(0), "zero"u8);
            Fails.With(DbError.TooLarge, () => db.Put(PortTable.Key(1), new byte[64]));
            Assert.That(db.Count(), Is.EqualTo(1));
        }

        byte[] bytes = File.ReadAllBytes(scratch["ports"]);
        bytes[4096] = 200;
        File.WriteAllBytes(scratch["ports"], bytes);
        using Db damaged = Db.Open(scratch["ports"], OpenFlags.ReadOnly, Tiny);
        Assert.That(damaged.Verify().Single().Page, Is.EqualTo(1));
    }
}
