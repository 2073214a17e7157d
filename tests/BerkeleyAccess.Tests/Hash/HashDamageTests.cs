using System.Buffers.Binary;
using BerkeleyAccess.Formats.Hash.Large;

namespace BerkeleyAccess.Tests.Hash;

public sealed class HashDamageTests : HashTest
{
    private const int PageSize = 512;

    private static readonly List<(byte[] Key, byte[] Value)> Stored =
        [.. Enumerable.Range(0, 90).Select(n => (Key(n, n % 13 == 0 ? 600 : 8), Value(n, n % 9 == 0 ? 1200 : 40)))];

    [Test]
    public void A_flipped_bit_in_a_large_table_is_reported_and_never_returned()
    {
        byte[] file = Build(HashFormat.Large);
        Random random = new(1);
        for (int page = 0; page < file.Length / PageSize; page++)
        {
            foreach (int offset in new[] { 12 + random.Next(12), 12 + random.Next(PageSize - 16), PageSize - 1 })
            {
                byte[] damaged = [.. file];
                damaged[(page * PageSize) + offset] ^= (byte)(1 << random.Next(8));
                File.WriteAllBytes(Path, damaged);
                if (page == 0)
                {
                    Assert.That(Fails.With(DbError.Damaged, () => Open(new HashInfo())).Page, Is.Zero);
                    continue;
                }

                using Db db = Open(new HashInfo(), OpenFlags.ReadOnly);
                Assert.That(db.Verify(), Is.EqualTo(new[] { new DbFault(page, "its checksum is wrong") }));
                foreach ((byte[] key, byte[] value) in Stored)
                {
                    Tolerate(() => Assert.That(db.TryGet(key, out ReadOnlySpan<byte> found) && found.SequenceEqual(value)));
                }
            }
        }
    }

    /// <summary>Large pages get a right checksum again, so that the damage reaches the code behind it.</summary>
    [Test]
    public void Any_bytes_give_data_or_an_error_that_says_damaged([Values] HashFormat format)
    {
        byte[] file = Build(format);
        int noticed = 0, runs = 0;
        foreach (int seed in Cases.Seeds(100))
        {
            Random random = new(seed);
            byte[] damaged = [.. file];
            for (int times = random.Next(1, 5); times > 0; times--)
            {
                Span<byte> page =
                    damaged.AsSpan(random.Next(8) == 0 ? 0 : random.Next(file.Length / PageSize) * PageSize, PageSize);
                Mutate(page, file, random);
                if (format == HashFormat.Large)
                {
                    LargePageCodec.Seal(page);
                }
            }

            File.WriteAllBytes(Path, random.Next(20) == 0 ? damaged[..random.Next(1, file.Length)] : damaged);
            runs++;
            noticed += Tolerate(() => Exercise(format, random)) ? 0 : 1;
        }

        Assert.That(noticed, Is.InRange(runs / 4, runs - 1));
    }

    [Test]
    public void Verify_names_each_broken_rule_of_a_classic_table()
    {
        // Pages: the header, buckets 0 and 1, the bitmap, and then the value of "b" from page 4 on.
        using (Db db = Open(HashFormat.Classic, PageSize))
        {
            Fill(db, [("a".Bytes(), Value(0, 4)), ("e".Bytes(), Value(0, 4))]);
            db.Put("b"u8, "x"u8);
            db.Put("b"u8, Value(1, 1200));
        }

        byte[] file = File.ReadAllBytes(Path);
        (int Offset, byte Value, long Page, string Problem)[] cases =
        [
            (59, 9, 0, "counts 9 pairs"),
            (19, 3, 0, "page shift"),
            ((3 * PageSize) - 1, (byte)'d', 2, "a key of bucket 0 is in bucket 1"),
            ((3 * PageSize) - 1, (byte)'e', 2, "twice in bucket 1"),
            ((2 * PageSize) + 3, 0x7F, 2, "outside"),
            ((2 * PageSize) + 12, 1, 2, "free space"),
            (3 * PageSize, 0xFD, 4, "marked as free"),
            (PageSize + 2, 0x7F, 1, "does not exist"),
            ((5 * PageSize) + 6, 3, 5, "loop"),
            ((6 * PageSize) + 4, 1, 6, "big pair"),
        ];
        foreach ((int offset, byte value, long page, string problem) in cases)
        {
            File.WriteAllBytes(Path, [.. file[..offset], value, .. file[(offset + 1)..]]);
            AssertFault(page, problem);
        }
    }

    [Test]
    public void Verify_names_each_broken_rule_of_a_large_table()
    {
        // Pages: the header, the directory, the bucket, and a free one.
        using (Db db = Open(HashFormat.Large, PageSize))
        {
            Fill(db, [("key".Bytes(), Value(0, 400))]);
            Fill(db, [("key".Bytes(), Value(0, 4))]);
        }

        byte[] file = File.ReadAllBytes(Path);
        (int Offset, byte Value, long Page, string Problem)[] cases =
        [
            (24, 9, 0, "counts 9 pairs"),
            (44, 0, 3, "neither in use nor on the free list"),
            (44, 2, 2, "in use already"),
            (52, 9, 4, "cut short"),
            (PageSize + 16, 3, 3, "not that bucket"),
            (2 * PageSize, 7, 2, "copy of page 7"),
            ((2 * PageSize) + 20, 1, 2, "do not add up"),
            ((2 * PageSize) + 22, 1, 2, "slots"),
            ((2 * PageSize) + 24, (byte)~file[(2 * PageSize) + 24], 2, "tag"),
            (file.AsSpan().IndexOf("key"u8), (byte)'K', 2, "does not have the hash"),
        ];
        foreach ((int offset, byte value, long page, string problem) in cases)
        {
            byte[] damaged = [.. file[..offset], value, .. file[(offset + 1)..]];
            LargePageCodec.Seal(damaged.AsSpan(offset / PageSize * PageSize, PageSize));
            File.WriteAllBytes(Path, damaged);
            AssertFault(page, problem);
        }
    }

    [Test]
    public void A_page_that_is_wrongly_marked_as_free_is_not_overwritten()
    {
        using (Db db = Open(HashFormat.Classic, PageSize))
        {
            db.Put("b"u8, Value(1, 1200));
        }

        byte[] file = File.ReadAllBytes(Path);
        file[3 * PageSize] &= 0xFB;
        File.WriteAllBytes(Path, file);
        using (Db db = Open(HashFormat.Classic))
        {
            Fails.With(DbError.Damaged, () => db.Put("a"u8, Value(2, 1200)));
        }

        Assert.That(File.ReadAllBytes(Path), Is.EqualTo(file));
    }

    private static void Mutate(Span<byte> page, byte[] file, Random random)
    {
        int offset = random.Next(3) switch { 0 => random.Next(PageSize - 2), 1 => random.Next(72), _ => random.Next(12) * 2 };
        switch (random.Next(5))
        {
            case 0:
                page[offset] ^= (byte)(1 << random.Next(8));
                break;
            case 1:
                page[offset] = (byte)random.Next(file.Length / PageSize);
                break;
            case 2:
                ushort[] edges = [0, 1, 2, 3, 4, PageSize - 1, PageSize, 0x7FFF, 0xFFFF];
                BinaryPrimitives.WriteUInt16LittleEndian(page[offset..], edges[random.Next(edges.Length)]);
                break;
            case 3:
                file.AsSpan((random.Next(file.Length / PageSize) * PageSize) + offset, 2).CopyTo(page[offset..]);
                break;
            default:
                file.AsSpan((random.Next(file.Length / PageSize) * PageSize) + 4, PageSize - 4).CopyTo(page[4..]);
                break;
        }
    }

    /// <summary>Returns false if the work found damage. Any other failure fails the test.</summary>
    private static bool Tolerate(Action work)
    {
        try
        {
            work();
            return true;
        }
        catch (DatabaseException failure)
            when (failure is { Error: DbError.Damaged, Page: not null } or { Error: DbError.WrongFormat })
        {
            return false;
        }
    }

    private void Exercise(HashFormat format, Random random)
    {
        using Db db = Open(new HashInfo { Format = format, CacheSize = 1, ConvertAbove = 25_000 });
        bool isValid = db.Verify().Count == 0;
        bool passed = Tolerate(() => db.Pairs()) & Tolerate(() => db.GetStatistics());
        foreach ((byte[] key, byte[] value) in Stored)
        {
            Action call = random.Next(6) switch
            {
                0 => () => db.Delete(key),
                1 => () => db.Append(key, value),
                2 => () => db.Put([.. key, 0], Value(0, random.Next(700))),
                3 => () => db.Put(key, Value(0, random.Next(700))),
                4 => () => db.ReadValue(key, 600, new byte[100]),
                _ => () => db.TryGet(key, out _),
            };
            passed &= Tolerate(call);
        }

        if (!isValid)
        {
            throw DatabaseException.Damaged(Path, 0, "verify said so");
        }

        Assert.That(passed, "Verify missed damage that a call then met.");
        db.AssertSound();
    }

    private void AssertFault(long page, string problem)
    {
        using Db db = Open(new HashInfo(), OpenFlags.ReadOnly);
        IReadOnlyList<DbFault> faults = db.Verify();
        Assert.That(
            faults.Any(fault => fault.Page == page && fault.Problem.Contains(problem)),
            $"{problem}: {string.Join("; ", faults)}");
    }

    /// <summary>A table with pages of every kind, free ones too.</summary>
    private byte[] Build(HashFormat format)
    {
        using (Db db = Open(format, PageSize))
        {
            Fill(db, [.. Stored, ("gone".Bytes(), Value(0, 1500))]);
            db.Delete("gone"u8);
            db.AssertSound();
        }

        return File.ReadAllBytes(Path);
    }
}
