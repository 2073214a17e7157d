namespace BerkeleyAccess.Native.Libdb;

/// <summary>Translates between a handle's <see cref="Settings"/> and the engine's infos.</summary>
internal static unsafe class Infos
{
    /// <summary>The traits that an open may ask for only if the file has them.</summary>
    private const Traits Binding = Traits.Duplicates | Traits.SortedDuplicates | Traits.RecordNumbers | Traits.Renumber;

    public static RecnoInfo OfText(in Settings settings) => new()
    {
        FixedLength = settings.RecordLength != 0,
        RecordLength = int.CreateSaturating(settings.RecordLength),
        Delimiter = (byte)(settings.RecordLength != 0 ? settings.Pad : settings.Delimiter),
    };

    public static DbInfo For(Method method, in Settings settings)
    {
        HostFunctions functions = new(settings);
        int pageSize = (int)settings.PageSize;
        DbInfo info = method switch
        {
            Method.BTree => new BTreeInfo
            {
                PageSize = pageSize,
                ByteOrder = settings.ByteOrder,
                MinKeysPerPage = int.CreateSaturating(settings.MinKeys),
                Compare = functions.CompareKeys,
                Prefix = functions.Prefix,
            },
            Method.Hash => new HashInfo
            {
                BucketSize = pageSize,
                ByteOrder = settings.ByteOrder,
                FillFactor = int.CreateSaturating(settings.FillFactor),
                ExpectedCount = int.CreateSaturating(settings.ExpectedCount),
                Hash = functions.Hash,
            },
            _ => OfText(settings) with { PageSize = pageSize, ByteOrder = settings.ByteOrder, Delimiter = (byte)settings.Pad },
        };
        return info with
        {
            CacheSize = settings.CacheSize,
            Sleepycat = new SleepycatSettings
            {
                Duplicates = settings.Flags.HasFlag(Traits.Duplicates),
                SortedDuplicates = settings.Flags.HasFlag(Traits.SortedDuplicates),
                CompareValues = functions.CompareValues,
                RecordNumbers = settings.Flags.HasFlag(Traits.RecordNumbers),
                Renumber = settings.Flags.HasFlag(Traits.Renumber),
                Checksums = settings.Flags.HasFlag(Traits.Checksums),
            },
        };
    }

    /// <summary>The settings that an open database really has. It throws if they contradict those that were asked for.</summary>
    public static Settings Describe(Db db, in Settings settings)
    {
        DbInfo info = db.Info;
        if (db.Format is not (DbFormat.SleepycatBTree or DbFormat.SleepycatHash) || info.Sleepycat is not { } own)
        {
            throw Refusal.Invalid($"{db.Name}: it is no file of Berkeley DB 3 or later; 'bdb convert' can make one of it");
        }

        Settings found = settings;
        found.Flags = (settings.Flags & ~(Binding | Traits.Checksums))
            | (db.AllowsDuplicates ? Traits.Duplicates : 0) | (own.SortedDuplicates ? Traits.SortedDuplicates : 0)
            | (own.RecordNumbers ? Traits.RecordNumbers : 0) | (own.Renumber ? Traits.Renumber : 0)
            | (own.Checksums ? Traits.Checksums : 0);
        switch (info)
        {
            case BTreeInfo tree:
                (found.Type, found.PageSize, found.ByteOrder) = (Method.BTree, (uint)tree.PageSize, tree.ByteOrder);
                found.MinKeys = (uint)Math.Max(tree.MinKeysPerPage, 2);
                break;
            case HashInfo table:
                (found.Type, found.PageSize, found.ByteOrder) = (Method.Hash, (uint)table.BucketSize, table.ByteOrder);
                found.FillFactor = (uint)table.FillFactor;
                break;
            case RecnoInfo records:
                (found.Type, found.PageSize, found.ByteOrder) = (Method.Recno, (uint)records.PageSize, records.ByteOrder);
                found.RecordLength = (uint)records.RecordLength;
                found.Pad = records.FixedLength ? records.Delimiter ?? (byte)' ' : settings.Pad;
                break;
        }

        CheckAgainst(db, settings, found);
        return found;
    }

    private static void CheckAgainst(Db db, in Settings settings, in Settings found)
    {
        if ((settings.Flags & Binding & ~found.Flags) is not 0 and Traits missing)
        {
            throw Refusal.Invalid($"{db.Name}: the open asks for flags that the file does not have: {missing}");
        }

        if (settings.RecordLength != 0 && found.RecordLength == 0)
        {
            throw Refusal.Invalid($"{db.Name}: the open gives a record length, but the file's records have no fixed one");
        }

        if (settings.Source is not null && found.Type != Method.Recno)
        {
            throw Refusal.Invalid($"{db.Name}: only a recno can have a source");
        }
    }
}
