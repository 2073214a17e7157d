using System.Buffers.Binary;

namespace BerkeleyAccess.Tests.Crashes;

internal sealed class DamagedSideFileTests
{
    [Test]
    public void A_journal_with_any_byte_damaged_is_refused_and_kept_or_still_recovers([Values] bool isLarge)
    {
        Crash crash = isLarge ? Crash.Large() : Crash.Small();
        int length = crash.Journal.Length;
        int[] positions = [.. Enumerable.Range(0, length).Where(at => at < 400 || at % 97 == 0 || at > length - 400)];
        int refused = positions.Count(position =>
        {
            byte[] journal = [.. crash.Journal];
            journal[position] ^= (byte)(1 << (position % 8));
            return IsRefusedOrReadAs(crash.Old, (crash with { Journal = journal }).OnSimulatedDisk());
        });
        Assert.That(refused, Is.GreaterThan(positions.Length / 2));
    }

    [Test]
    public void A_journal_that_has_lost_sectors_or_its_end_is_refused_and_kept()
    {
        Crash crash = Crash.Large();
        foreach (int seed in Cases.Seeds(100))
        {
            int at = new Random(seed).Next(1, 70_000 / Blocks.SectorSize) * Blocks.SectorSize;
            byte[] journal = seed % 2 == 0 ? crash.Journal[..at] : [.. crash.Journal];
            Noise.Of(seed % 2 * Blocks.SectorSize, seed).CopyTo(journal, at);
            Assert.That(IsRefusedOrReadAs(crash.Old, (crash with { Journal = journal }).OnSimulatedDisk()));
        }
    }

    [Test]
    public void A_log_that_is_damaged_before_its_last_commit_is_refused_and_kept()
    {
        SimulatedDisk disk = new() { BatchSize = 1 << 20 };
        disk.Put(SimulatedDisk.Database, Noise.Of(40_000, 1));
        DbOptions logged = disk.Options with { Durability = Durability.Logged };
        using Store dead = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, logged);
        dead.Overwrite(0, 1);
        byte[] synced = dead.ReadAll();
        long lastStart = 0;
        for (int commit = 1; commit < 5; commit++)
        {
            lastStart = disk.SharedState.End;
            dead.Overwrite(commit * Blocks.Size, commit);
        }

        for (int position = 0; position < lastStart; position += position < 200 ? 1 : 53)
        {
            // As after a power cut that none of the logged commits has reached the file before.
            SimulatedDisk image = new();
            byte[] journal = [.. disk.Find(SimulatedDisk.Journal)!.Bytes];
            journal[position] ^= 1;
            image.Put(SimulatedDisk.Database, synced);
            image.Put(SimulatedDisk.Journal, journal);
            IsRefusedOrReadAs(dead.ReadAll(), image);
        }
    }

    [Test]
    public void Random_bytes_in_both_side_files_neither_crash_nor_hang_nor_mislead(
        [Values(Durability.PowerCut, Durability.Logged)] Durability durability)
    {
        SimulatedDisk disk = new();
        disk.Put(SimulatedDisk.Database, Noise.Of(60_000, 1));
        using Store dead = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, disk.Options with { Durability = durability });
        dead.Overwrite(0, 1);
        dead.Overwrite(0, 2);
        byte[] last = dead.ReadAll();
        dead.Rewrite(Noise.Of(90_000, 2));
        foreach (int seed in Cases.Seeds(500))
        {
            Random random = new(seed);
            SimulatedDisk image = disk.AfterKill();
            for (int count = random.Next(1, 5); count > 0; count--)
            {
                // The start of a journal says what the file is, and without it there is no journal.
                (string name, int first) = random.Next(2) == 0 ? (SimulatedDisk.Lock, 32) : (SimulatedDisk.Journal, 8);
                Node node = image.Find(name)!;
                int at = random.Next(first, random.Next(2) == 0 ? 500 : node.Length - 12);
                node.Write(Noise.Of(random.Next(1, 12), random.Next()), at);
            }

            IsRefusedOrReadAs(last, image, $"Seed {seed}.");
        }
    }

    [Test]
    public void A_damaged_lock_file_does_no_harm([Values(Durability.PowerCut, Durability.Logged)] Durability durability)
    {
        SimulatedDisk disk = new();
        disk.Put(SimulatedDisk.Database, Noise.Of(20_000, 1));
        using Store dead = Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, disk.Options with { Durability = durability });
        dead.Overwrite(0, 1);
        dead.Overwrite(0, 2);
        byte[] last = dead.ReadAll();
        foreach (int word in Enumerable.Range(0, 66).Except([2, 3]))
        {
            foreach (long nonsense in new[] { -1, -2, 0, 1, 1L << 40, long.MaxValue, long.MinValue })
            {
                SimulatedDisk image = disk.AfterKill();
                image.Find(SimulatedDisk.Lock)!.Write(BitConverter.GetBytes(nonsense), word * sizeof(long));
                using Store reader = Store.Open(SimulatedDisk.Database, OpenFlags.ReadOnly, image.Options);
                using Store snapshot = reader.OpenPinned();
                using Store writer =
                    Store.Open(SimulatedDisk.Database, OpenFlags.ReadWrite, image.Options with { Durability = durability });
                writer.Overwrite(9000, 3);
                writer.Overwrite(9000, 4);
                Assert.That(snapshot.ReadAll().SequenceEqual(last), $"Word {word} is {nonsense}.");
                Assert.That(writer.ReadAll().AsSpan().StartsWith(last.AsSpan(0, 9000)), $"Word {word} is {nonsense}.");
            }
        }
    }

    [Test]
    public void Nonsense_under_a_good_checksum_neither_crashes_nor_hangs_a_reader()
    {
        Crash crash = Crash.Large();
        long salt = BinaryPrimitives.ReadInt64LittleEndian(crash.Journal.AsSpan(16));
        int[] fields = [8, 12, 16, 24, 32];
        long[] nonsense = [0, 1, 3, -1, 512, 4096, 69_632, 1L << 31, 1L << 60, long.MaxValue, long.MinValue];
        for (int position = JournalHeader.Size; position < crash.Journal.Length; position += SizeAt(crash.Journal, position))
        {
            foreach ((int field, long value) in fields.SelectMany(_ => nonsense, (field, value) => (field, value)))
            {
                byte[] journal = [.. crash.Journal, .. new byte[JournalRecord.MaxBodyLength]];
                BitConverter.GetBytes(value).AsSpan(0, field < 16 ? 4 : 8).CopyTo(journal.AsSpan(position + field));
                if (SizeAt(journal, position) is >= JournalRecord.HeaderSize and <= JournalRecord.MaxBodyLength)
                {
                    new JournalRecord(journal.AsSpan(position)).WriteChecksum(salt + position);
                }

                SimulatedDisk disk = (crash with { Journal = journal }).OnSimulatedDisk();
                int? length = TryRead(disk, OpenFlags.ReadOnly)?.Length;
                Assert.That(length, Is.AnyOf(null, crash.Old.Length, crash.HalfWritten.Length));
            }
        }

        static int SizeAt(byte[] journal, int position) => new JournalRecord(journal.AsSpan(position)).Size;
    }

    private static bool IsRefusedOrReadAs(byte[] expected, SimulatedDisk disk, string? message = null)
    {
        byte[][] Files() => [[.. disk.Find(SimulatedDisk.Database)!.Bytes], [.. disk.Find(SimulatedDisk.Journal)!.Bytes]];

        byte[][] before = Files();
        byte[]? read = TryRead(disk, OpenFlags.ReadOnly), recovered = TryRead(disk, OpenFlags.ReadWrite);
        Assert.That(read is null, Is.EqualTo(recovered is null));
        Assert.That(read is null
            ? before.Zip(Files()).All(pair => pair.First.AsSpan().SequenceEqual(pair.Second))
            : read.AsSpan().SequenceEqual(expected) && recovered.AsSpan().SequenceEqual(expected), message);
        return read is null;
    }

    private static byte[]? TryRead(SimulatedDisk disk, OpenFlags flags)
    {
        try
        {
            using Store store = Store.Open(SimulatedDisk.Database, flags, disk.Options);
            return store.ReadAll();
        }
        catch (DatabaseException failure) when (failure.Error == DbError.Damaged)
        {
            Assert.That(failure.Message, Does.StartWith(SimulatedDisk.Journal));
            return null;
        }
    }
}
