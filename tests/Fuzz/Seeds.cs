namespace BerkeleyAccess.Fuzz;

/// <summary>The smallest files that have branches, chains and free pages, in each format that the library writes.</summary>
internal static class Seeds
{
    private const int PageSize = 512;
    private const OpenFlags Fresh = OpenFlags.ReadWrite | OpenFlags.Create | OpenFlags.Truncate;

    public static void Write(string folder)
    {
        string At(string name) => Path.Combine(folder, name);
        Fill(At("btree"), new BTreeInfo { PageSize = PageSize });
        Fill(At("duplicates"), new BTreeInfo { PageSize = PageSize, Duplicates = true, ByteOrder = ByteOrder.BigEndian });
        Fill(At("hash"), new HashInfo { BucketSize = 128 });
        Fill(At("large-hash"), new HashInfo { BucketSize = PageSize, Format = HashFormat.Large });
        Fill(null, new RecnoInfo { PageSize = PageSize, TreeFile = At("recno") });

        using Db small = Db.Open(null, Fresh);
        small.Put("key"u8, "a\tvalue\\ \"é\"\n"u8);
        small.Put([0, 255], []);
        foreach (DumpFormat format in Enum.GetValues<DumpFormat>().Except([DumpFormat.Gdbm]))
        {
            using FileStream text = File.Create(At($"text-{format}"));
            text.WriteByte(Target.MarkOf(format));
            DbDump.Write(small, text, format);
        }

        File.WriteAllText(At("text-Gdbm"), "?# GDBM dump file\n# End of header\n#:len=1\nYQ==\n#:len=1\nYg==\n#:count=1\n");
    }

    private static void Fill(string? path, DbInfo info)
    {
        using Db db = Db.Open(path, Fresh, info);
        byte[] KeyOf(int number) =>
            info is RecnoInfo ? BitConverter.GetBytes(number) : [(byte)(number % 20), .. new byte[number == 9 ? 600 : 2]];
        for (int number = 1; number <= 24; number++)
        {
            db.Put(KeyOf(number), new byte[number % 12 == 7 ? 600 : 24]);
        }

        db.Delete(KeyOf(7));
    }
}
