namespace BerkeleyAccess.Tests.BTree;

/// <summary>Damaged files. The offsets here are the format's, on purpose not taken from the code under test.</summary>
public sealed class BTreeDamageTests : BTreeFixture
{
    private const int PageSize = 512;
    private const int FirstFreeAt = 12, PreviousAt = 4, NextAt = 8, FlagsAt = 12, LowerAt = 16, SlotsAt = 20;

    private static readonly BTreeInfo LittleEndian = SmallPages with { ByteOrder = ByteOrder.LittleEndian };

    private static readonly List<(byte[] Key, byte[] Value)> Contents =
        [.. Numbered(500), ("big".Bytes(), Filler(1400)), .. Prefixed(Filler(600), Numbered(8, 100))];

    private byte[] _file;

    private static IEnumerable<int> Seeds => Cases.Seeds(6);

    /// <summary>A leaf in the middle of the small pairs.</summary>
    private int Leaf => _file.AsSpan().LastIndexOf(Key(255)) / PageSize;

    /// <summary>The first page of the big value.</summary>
    private int Chain => Word(_file.AsSpan().IndexOf("big"u8) + 3);

    [TestCase("number", "none of its pages")]
    [TestCase("kind", "a branch or a leaf")]
    [TestCase("lower", "free space")]
    [TestCase("slot", "does not lie among")]
    [TestCase("size", "does not lie among")]
    [TestCase("entry flags", "flags of entry")]
    [TestCase("overlap", "overlap")]
    [TestCase("order", "out of order")]
    [TestCase("back link", "links back")]
    [TestCase("forward link", "links to page")]
    public void Verify_names_the_fault_and_its_leaf(string damage, string problem)
    {
        Build();
        int leaf = Leaf, start = leaf * PageSize, slots = start + SlotsAt, entry = EntryOf(leaf, 0);
        (int offset, int word) = damage switch
        {
            "number" => (start, 7777),
            "kind" => (start + FlagsAt, 0x10),
            "lower" => (start + LowerAt, Word(start + LowerAt) | 0x1ff0),
            "slot" => (slots, Word(slots) | 0x7000),
            "size" => (entry, -5),
            "entry flags" => (entry + 8, Word(entry + 8) | 1),
            "overlap" => (entry + 4, 12),
            "order" => (slots, int.RotateLeft(Word(slots), 16)),
            "back link" => (start + PreviousAt, leaf),
            _ => (start + NextAt, 0),
        };
        using Db db = OpenDamaged((offset, word));
        DbFault fault = db.Verify().Single();
        Assert.That(fault.Page, Is.EqualTo(leaf));
        Assert.That(fault.Problem, Does.Contain(problem));
    }

    [Test]
    public void A_chain_that_is_cut_or_circular_is_reported_and_not_read([Values] bool isCircular)
    {
        Build();
        int chain = Chain;
        using Db db = OpenDamaged(((chain * PageSize) + NextAt, isCircular ? chain : 0));
        Assert.That(Fails.With(DbError.Damaged, () => Get(db, "big".Bytes())).Page, Is.EqualTo(chain));
        Assert.That(db.Verify().Select(fault => fault.Page), Is.EqualTo(new[] { chain }));
    }

    [Test]
    public void A_length_beyond_the_file_allocates_nothing()
    {
        Build();
        using Db db = OpenDamaged((_file.AsSpan().IndexOf("big"u8) + 7, 1_900_000_000));
        long before = GC.GetAllocatedBytesForCurrentThread();
        Fails.With(DbError.Damaged, () => Get(db, "big".Bytes()));
        Assert.That(GC.GetAllocatedBytesForCurrentThread() - before, Is.LessThan(10 << 20));
    }

    [Test]
    public void A_circle_of_leaves_ends_a_scan_with_an_error(
        [Values(R_NEXT, R_PREV)] DbFlag move, [Values("nobody", "itself", "another")] string changer)
    {
        Build();
        int leaf = Leaf, next = Word((leaf * PageSize) + NextAt);
        using Db db = OpenDamaged(((next * PageSize) + NextAt, leaf), ((leaf * PageSize) + PreviousAt, next));
        db.Seq(R_CURSOR, Key(255), out _);
        using Db other = Open();
        Fails.With(DbError.Damaged, () =>
        {
            for (int step = 0; step < 10_000 && Seq(db, move) is not null; step++)
            {
                if (changer != "nobody" && step % 5 == 0)
                {
                    Db writer = changer == "itself" ? db : other;
                    writer.Put(Key(0), Filler(20, step));
                    writer.Sync();
                }
            }
        });
    }

    [Test]
    public void Empty_leaves_that_old_versions_left_in_the_tree_are_passed_and_used()
    {
        Build();
        const int NoEntries = (PageSize << 16) | SlotsAt;
        int start = Leaf * PageSize, next = Word(start + NextAt) * PageSize;
        int emptied = ((Word(start + LowerAt) & 0xffff) + (Word(next + LowerAt) & 0xffff) - (2 * SlotsAt)) / 2;
        using Db db = OpenDamaged((start + LowerAt, NoEntries), (next + LowerAt, NoEntries));
        Assert.That(db.Pairs(), Has.Count.EqualTo(Contents.Count - emptied));
        AssertSame(db.All().Reverse().Pairs(), Enumerable.Reverse(db.Pairs()));
        db.AssertSound();
        PutAll(db, Contents);
        AssertHolds(db, Contents);
    }

    [Test]
    public void A_branch_that_leads_to_itself_is_an_error()
    {
        Build();
        using Db db = OpenDamaged((EntryOf(1, 0) + 4, 1));
        Fails.With(DbError.Damaged, () => Get(db, []));
        Fails.With(DbError.Damaged, () => Seq(db, R_FIRST));
        Assert.That(db.Verify(), Is.Not.Empty);
    }

    [Test]
    public void Pages_that_fell_off_the_free_list_are_reported()
    {
        Build();
        int free = Word(FirstFreeAt);
        using Db db = OpenDamaged((FirstFreeAt, Word((free * PageSize) + NextAt)));
        Assert.That(db.Verify(), Is.EqualTo(new[] { new DbFault(free, "it is neither in use nor free") }));
    }

    [Test]
    public void A_stale_free_list_is_reported_then_mended_by_the_first_change([Values("leaf", "chain", "nowhere")] string head)
    {
        Build();
        using Db db = OpenDamaged((FirstFreeAt, head == "leaf" ? Leaf : head == "chain" ? Chain : 99_999));
        Assert.That(db.Verify().Single().Problem, Does.Contain("free list"));
        db.Put("new"u8, Filler(9000));
        AssertHolds(db, [.. Contents, ("new".Bytes(), Filler(9000))]);
    }

    [Test]
    public void A_free_list_that_runs_into_the_tree_overwrites_nothing()
    {
        Build();
        using Db db = OpenDamaged(((Word(FirstFreeAt) * PageSize) + NextAt, Leaf));
        Fails.With(DbError.Damaged, () => db.Put("new"u8, Filler(9000)));
        AssertSame(db.Pairs(), Contents.OrderBy(pair => pair.Key, ByBytes));
    }

    [Test]
    public void A_big_key_that_a_branch_shares_with_its_pair_outlives_the_pair()
    {
        // Full separators, and then the first one is pointed at its pair's chain, as db 1.85 and its kin write it.
        List<(byte[] Key, byte[] Value)> pairs = Prefixed(Filler(600), Numbered(12, 100));
        using (Db writer = Open(LittleEndian with { Compare = (a, b) => a.SequenceCompareTo(b) }))
        {
            PutAll(writer, pairs);
        }

        _file = File.ReadAllBytes(FilePath);
        int separator = EntryOf(1, 1), chain = Word(EntryOf(Word(separator + 4), 0) + 9);
        using Db db = OpenDamaged((separator + 9, chain), ((chain * PageSize) + FlagsAt, 0x24));
        foreach (int number in new[] { 4, 5, 6, 7, 3 })
        {
            Assert.That(db.Delete(Prefixed(Filler(600), Numbered(12))[number].Key), Is.EqualTo(DbStatus.Success));
            pairs.RemoveAll(pair => pair.Key.AsSpan().EndsWith(Key(number)));
            AssertHolds(db, pairs);
        }
    }

    [TestCaseSource(nameof(Seeds))]
    public void Any_damage_gives_data_or_an_error_with_a_page(int seed)
    {
        ByteOrder byteOrder = seed % 2 == 0 ? ByteOrder.BigEndian : ByteOrder.LittleEndian;
        BTreeInfo info = SmallPages with { Duplicates = seed % 3 == 0, ByteOrder = byteOrder };
        Build(info);
        Random random = new(seed);
        int noticed = 0;
        for (int round = 0; round < 60; round++)
        {
            File.WriteAllBytes(FilePath, Mutate(random, info.ByteOrder == ByteOrder.BigEndian));
            using Db db = Open(info with { CacheSize = round % 2 });
            bool isValid = db.Verify().Count == 0;
            int errors = Exercise(db, random);
            if (isValid)
            {
                Assert.That(errors, Is.Zero, $"Verify missed the damage of round {round}.");
                db.AssertSound();
            }

            noticed += isValid ? 0 : 1;
        }

        Assert.That(noticed, Is.GreaterThan(20));
    }

    private static int Exercise(Db db, Random random)
    {
        using DbCursor cursor = db.OpenCursor();
        List<Action> calls = [() => db.Pairs(), () => db.All().Reverse().Pairs(), () => db.Count(), () => db.GetStatistics()];
        for (int call = 0; call < 30; call++)
        {
            int first = random.Next(Contents.Count);
            byte[] key = Contents[random.Next(4) == 0 ? ^random.Next(1, 10) : first].Key, value = Filler(random.Next(300));
            calls.Add((call % 5) switch
            {
                0 => () => Contents.Skip(first).Take(20).ToList().ForEach(pair => Get(db, pair.Key)),
                1 => () => Contents.Skip(first).Take(20).ToList().ForEach(pair => db.Put([.. pair.Key, 0], value)),
                2 => () => Contents.Skip(first).Take(30).ToList().ForEach(pair => db.Delete(pair.Key)),
                3 => () => db.Append(key, value),
                _ => () => _ = cursor.Seek(key, out _) && cursor.Replace(value)
                    && Enumerable.Range(0, 20).All(step => cursor.Delete() && cursor.Next(out _)),
            });
        }

        calls.Add(() => db.Sync());
        return calls.Count(call =>
        {
            try
            {
                call();
                return false;
            }
            catch (DatabaseException damage) when (damage is { Error: DbError.Damaged, Page: not null })
            {
                return true;
            }
        });
    }

    private byte[] Mutate(Random random, bool isBigEndian)
    {
        byte[] file = [.. _file];
        int pages = file.Length / PageSize;
        for (int count = random.Next(1, 5); count > 0; count--)
        {
            int page = random.Next(5) == 0 ? 1 : random.Next(1, pages), start = page * PageSize;
            switch (random.Next(5))
            {
                case 0:
                    file[start + random.Next(48)] ^= (byte)(1 << random.Next(8));
                    break;
                case 1:
                    file[start + random.Next(PageSize)] = (byte)random.Next(256);
                    break;
                case 2:
                    file.AsSpan(random.Next(1, pages) * PageSize, PageSize)[4..].CopyTo(file.AsSpan(start + 4));
                    break;
                default:
                    // A plausible page number, in a link or wherever entries have their words.
                    int word = random.Next(2) == 0 ? random.Next(1, 3) : random.Next(PageSize / 4);
                    file[start + (4 * word) + (isBigEndian ? 3 : 0)] = (byte)random.Next(pages);
                    break;
            }
        }

        return random.Next(20) == 0 ? file[..random.Next(24, file.Length)] : file;
    }

    private void Build(BTreeInfo info = null)
    {
        using (Db db = Open(info ?? LittleEndian))
        {
            PutAll(db, Contents);
            db.Put("gone"u8, Filler(2000));
            db.Delete("gone"u8);
            db.AssertSound();
        }

        _file = File.ReadAllBytes(FilePath);
    }

    private int Word(int offset) => BitConverter.ToInt32(_file, offset);

    private int EntryOf(int page, int index) => (page * PageSize) + (Word((page * PageSize) + SlotsAt + (2 * index)) & 0xffff);

    private Db OpenDamaged(params (int Offset, int Word)[] changes)
    {
        Array.ForEach(changes, change => BitConverter.TryWriteBytes(_file.AsSpan(change.Offset), change.Word));
        File.WriteAllBytes(FilePath, _file);
        return Open();
    }
}
