namespace BerkeleyAccess.Tests.Formats;

/// <summary>
/// Does to a file of any bytes what users do. The library may give data or refuse with a reason; any other exception, and
/// any broken promise, escapes. Both the fuzzer and the seeded mutation test drive this.
/// </summary>
internal static class Exercise
{
    private static readonly DbOptions Quick = new() { Durability = Durability.ProcessKill };

    /// <summary>
    /// Returns whether verify passed, and the records that the changes put beyond salvage without touching them.
    /// </summary>
    public static (bool IsValid, (string Key, string Value)[] Spoiled) Database(string path)
    {
        bool isValid = false;
        Tolerate(() =>
        {
            IReadOnlyList<string> names = DbMaintenance.ListSubDatabases(path);
            DbOptions options = Quick with { SubDatabase = names.Count > 0 ? names[^1] : null };
            using Db db = Db.Open(path, OpenFlags.ReadOnly, null, options);
            isValid = db.Verify().Count == 0;
            Read(db, new FileInfo(path).Length, isValid);
        });
        HashSet<(string Key, string Value)> before = Salvage(path);
        byte[] unchanged = File.ReadAllBytes(path);
        Tolerate(() => Change(path, isValid, before));
        return (isValid, File.ReadAllBytes(path).SequenceEqual(unchanged) ? [] : [.. before.Except(Salvage(path))]);
    }

    /// <summary>Runs work that may be refused. Damage must name its page.</summary>
    public static void Tolerate(Action work, bool mayMeetDamage = true)
    {
        try
        {
            work();
        }
        catch (DatabaseException refusal) when (refusal.Error is not (DbError.System or DbError.Busy))
        {
            Require(refusal.Error != DbError.Damaged || refusal.Page is not null, "damage names no page", refusal);
            Require(refusal.Error != DbError.Damaged || mayMeetDamage, "verify missed damage that another call met", refusal);
        }
    }

    private static void Read(Db db, long fileLength, bool isValid)
    {
        List<byte[]> keys = [[1, 0, 0, 0], "key1"u8.ToArray()];
        foreach (bool forward in db.IsOrdered ? [true, false] : new[] { true })
        {
            Tolerate(
                () =>
                {
                    using DbCursor cursor = db.OpenCursor();
                    for (long count = 0; forward ? cursor.Next(out DbPair pair) : cursor.Previous(out pair); count++)
                    {
                        Require(count < 1_000_000 + (fileLength * 100), "a scan does not end");
                        keys.AddRange(count % 16 == 0 && keys.Count < 100 ? [pair.Key.ToArray()] : []);
                    }
                },
                !isValid);
        }

        foreach (byte[] key in keys)
        {
            Tolerate(() => db.TryGet(key, out _), !isValid);
            Tolerate(() => db.ReadValue(key, 600, new byte[600]), !isValid);
            Tolerate(() => db.Seq(DbFlag.R_CURSOR, key, out _), !isValid);
        }

        Tolerate(() => db.Count(), !isValid);
        Tolerate(() => db.GetStatistics(), !isValid);
    }

    /// <summary>Returns the records that can be rescued.</summary>
    public static HashSet<(string Key, string Value)> Salvage(string path)
    {
        string output = path + ".rescued";
        SalvageReport? report = null;
        Tolerate(() => report = DbMaintenance.Salvage(path, output, new() { Overwrite = true }), mayMeetDamage: false);
        if (report is null)
        {
            return [];
        }

        using Db db = Db.Open(output);
        Require(db.Verify().Count == 0 && db.Count() >= report.Recovered, "salvage made an invalid file");
        HashSet<(string, string)> records = [];
        foreach (DbPair pair in db)
        {
            // Deletions renumber the records of a recno, so those are known by their values. Salvage may give them ten digits.
            bool isNumbered = db.Type == DatabaseType.Recno || (pair.Key.Length == 10 && uint.TryParse(pair.Key, out _));
            string key = isNumbered ? "" : Convert.ToHexString(pair.Key);
            records.Add((key, Convert.ToHexString(pair.Value)));
        }

        return records;
    }

    private static void Change(string path, bool wasValid, HashSet<(string Key, string Value)> untouched)
    {
        using Db db = Db.Open(path, OpenFlags.ReadWrite, null, Quick);
        ReadOnlySpan<byte> Touch(ReadOnlySpan<byte> key)
        {
            byte[] copy = key.ToArray();
            string name = Convert.ToHexString(copy);
            untouched.RemoveWhere(record => record.Key == name);
            if (db.Type == DatabaseType.Recno)
            {
                untouched.Remove(("", ""));
                Tolerate(() => _ = db.TryGet(copy, out var value) && untouched.Remove(("", Convert.ToHexString(value))));
            }

            return copy;
        }

        for (int round = 1; round <= 12; round++)
        {
            byte[] key = db.Type == DatabaseType.Recno
                ? BitConverter.GetBytes(round * 7)
                : [(byte)(round * 21), .. new byte[round]];
            Tolerate(() => db.Put(Touch(key), new byte[round * round * 8]), !wasValid);
            Tolerate(
                () => _ = db.Seq(DbFlag.R_NEXT, out DbPair pair) == DbStatus.Success ? db.Delete(Touch(pair.Key)) : 0, !wasValid);
            Tolerate(() => _ = round % 4 == 0 ? db.Delete(Touch(key)) : 0, !wasValid);
        }

        db.Sync();
        IReadOnlyList<DbFault> faults = wasValid ? db.Verify() : [];
        Require(faults.Count == 0, $"changes broke a file that was valid: {string.Join("; ", faults)}");
    }

    private static void Require(bool promise, string otherwise, Exception? cause = null)
    {
        if (!promise)
        {
            throw new InvalidOperationException(otherwise, cause);
        }
    }
}
