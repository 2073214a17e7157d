namespace BerkeleyAccess.Native.Libdb;

/// <summary>The calls that take a file's name: <c>open</c>, <c>verify</c>, and the engine's part of <c>remove</c>.</summary>
internal sealed unsafe class Opener(Settings settings) : IDisposable
{
    /// <summary>The traits that an open may ask for only if the file has them.</summary>
    private const Traits Binding = Traits.Duplicates | Traits.SortedDuplicates | Traits.RecordNumbers | Traits.Renumber;

    private readonly string? _path = CString.ToPath(settings.Path);
    private readonly DbOptions _options = OpenRequest.ReadOptions(settings.Mode) with { SubDatabase = CString.ToPath(settings.Name) };
    private readonly HostFunctions _functions = new(settings);
    private readonly SharedFile _file = SharedFile.Join(settings.Path);

    public Lock Turn => _file.Turn;

    private bool IsReadOnly => Asks(OpenMode.ReadOnly);

    private DbOptions TextOptions => _options with { SubDatabase = null, AutoCommit = false, Mode = new DbOptions().Mode };

    private OpenFlags Flags => _path is null
        ? OpenFlags.ReadWrite | OpenFlags.Create
        : (IsReadOnly ? OpenFlags.ReadOnly : OpenFlags.ReadWrite)
            | (Asks(OpenMode.Create) ? OpenFlags.Create : 0)
            | (Asks(OpenMode.Truncate) ? OpenFlags.Truncate : 0)
            | (Asks(OpenMode.Exclusive) && _options.SubDatabase is null ? OpenFlags.Exclusive : 0);

    /// <summary>Opens the database, and gives the settings that it really has.</summary>
    public Database Open(out Settings found)
    {
        _file.SyncWriter();
        Db db = OpenFile();
        try
        {
            found = Describe(db);
            CheckAgainst(db, found);
            SourceText? source = settings.Source is null ? null : new(CString.ToPath(settings.Source)!, TextLayout(found), TextOptions);
            if (source is not null && !db.IsReadOnly)
            {
                source.LoadInto(db);
                db.Sync();
            }

            return new Database(OpenHandles.Add(db), _options.SubDatabase, SharedFile.Join(settings.Path), source, found);
        }
        catch
        {
            OpenHandles.Close(db);
            throw;
        }
    }

    /// <summary>Checks the named database, or all that the file has.</summary>
    public void Verify()
    {
        _file.SyncWriter();
        try
        {
            foreach (string? name in _options.SubDatabase is { } only ? [only] : Names())
            {
                using Db db = OpenAnyMethod(OpenFlags.ReadOnly, _options with { SubDatabase = name });
                if (db.Verify() is [DbFault first, ..])
                {
                    throw new Refusal((int)Outcome.VerifyBad, $"{_path}: damaged at page {first.Page}: {first.Problem}");
                }
            }
        }
        catch (DatabaseException failure) when (failure.Error is DbError.Damaged or DbError.WrongFormat)
        {
            throw new Refusal((int)Outcome.VerifyBad, failure.Message);
        }
    }

    /// <summary>A journal that a crash has left would not follow its file to a new name. Opening for writing replays it.</summary>
    public void Recover()
    {
        _file.SyncWriter();
        RefuseEmptyFile();
        try
        {
            foreach (string? name in Names().Take(1))
            {
                OpenHandles.Close(OpenAnyMethod(OpenFlags.ReadWrite, _options with { SubDatabase = name }));
            }
        }
        catch (DatabaseException failure) when (failure.Errno == NativeErrno.EACCES)
        {
            // One may remove a file that one may not write.
        }
    }

    public void RemoveName()
    {
        _file.SyncWriter();
        if (!DbMaintenance.RemoveSubDatabase(_path!, _options.SubDatabase!, _options with { SubDatabase = null }))
        {
            throw new Refusal(NativeErrno.ENOENT);
        }
    }

    public void Dispose() => _file.Leave();

    private static RecnoInfo TextLayout(in Settings found) => new()
    {
        FixedLength = found.RecordLength != 0,
        RecordLength = int.CreateSaturating(found.RecordLength),
        Delimiter = (byte)(found.RecordLength != 0 ? found.Pad : found.Delimiter),
    };

    /// <summary>Such a file does not open without a name, even if its last sub-database has been removed.</summary>
    private bool HoldsNames()
    {
        try
        {
            Db.Open(_path).Close();
            return false;
        }
        catch (DatabaseException failure)
        {
            return failure.Error == DbError.InvalidArgument;
        }
    }

    /// <summary>The names under which the file's databases open. That of a file's only one is null.</summary>
    private string?[] Names() => HoldsNames() ? [.. DbMaintenance.ListSubDatabases(_path!)] : [null];

    /// <summary>Stands for the list of sub-databases, which the real library opens as a btree.</summary>
    private Db CopyNames()
    {
        Db list = Db.Open(null, OpenFlags.ReadWrite | OpenFlags.Create, new BTreeInfo { Sleepycat = new() });
        foreach (string name in DbMaintenance.ListSubDatabases(_path!))
        {
            list.Put(NativePath.BytesOf(name), []);
        }

        return list;
    }

    private bool Asks(OpenMode flag) => (settings.OpenFlags & flag) != 0;

    private void RefuseEmptyFile()
    {
        // With no message, because PHP expects this failure, and knows the real library's words for it.
        if (_path is not null && SharedFile.IsEmpty(settings.Path))
        {
            throw new Refusal(NativeErrno.EINVAL);
        }
    }

    private Db OpenFile()
    {
        if (!Asks(OpenMode.Create | OpenMode.Truncate))
        {
            RefuseEmptyFile();
        }

        if (Asks(OpenMode.Exclusive) && _options.SubDatabase is { } name && SharedFile.HasContents(settings.Path)
            && DbMaintenance.ListSubDatabases(_path!).Contains(name))
        {
            throw new Refusal(NativeErrno.EEXIST);
        }

        try
        {
            return settings.Type == Method.Unknown ? OpenAnyMethod(Flags, _options) : Db.Open(_path, Flags, Info(settings.Type), _options);
        }
        catch (DatabaseException failure) when (failure.Error == DbError.InvalidArgument && _path is not null)
        {
            if (Asks(OpenMode.Create) || !HoldsNames())
            {
                throw;
            }

            if (_options.SubDatabase is null && IsReadOnly && settings.Type is Method.BTree or Method.Unknown)
            {
                return CopyNames();
            }

            if (_options.SubDatabase is not null && !Names().Contains(_options.SubDatabase))
            {
                throw new Refusal(NativeErrno.ENOENT);
            }

            throw;
        }
    }

    /// <summary>The file decides. Callbacks go in an info, though, so with those each method is tried.</summary>
    private Db OpenAnyMethod(OpenFlags flags, DbOptions options)
    {
        if (_path is null)
        {
            throw Refusal.Invalid("A database in memory needs a type");
        }

        for (Method method = Method.BTree; settings.Callbacks != 0 && method < Method.Recno; method++)
        {
            try
            {
                return Db.Open(_path, flags, Info(method), options);
            }
            catch (DatabaseException failure) when (failure.Error == DbError.WrongFormat)
            {
                // The last attempt reports it, if no method fits.
            }
        }

        return Db.Open(_path, flags, info: null, options);
    }

    private DbInfo Info(Method method)
    {
        int pageSize = (int)settings.PageSize;
        DbInfo info = method switch
        {
            Method.BTree => new BTreeInfo
            {
                PageSize = pageSize,
                ByteOrder = settings.ByteOrder,
                MinKeysPerPage = int.CreateSaturating(settings.MinKeys),
                Compare = _functions.CompareKeys,
                Prefix = _functions.Prefix,
            },
            Method.Hash => new HashInfo
            {
                BucketSize = pageSize,
                ByteOrder = settings.ByteOrder,
                FillFactor = int.CreateSaturating(settings.FillFactor),
                ExpectedCount = int.CreateSaturating(settings.ExpectedCount),
                Hash = _functions.Hash,
            },
            _ => TextLayout(settings) with { PageSize = pageSize, ByteOrder = settings.ByteOrder, Delimiter = (byte)settings.Pad },
        };
        return info with
        {
            CacheSize = settings.CacheSize,
            Sleepycat = new SleepycatSettings
            {
                Duplicates = settings.Flags.HasFlag(Traits.Duplicates),
                SortedDuplicates = settings.Flags.HasFlag(Traits.SortedDuplicates),
                CompareValues = _functions.CompareValues,
                RecordNumbers = settings.Flags.HasFlag(Traits.RecordNumbers),
                Renumber = settings.Flags.HasFlag(Traits.Renumber),
                Checksums = settings.Flags.HasFlag(Traits.Checksums),
            },
        };
    }

    private Settings Describe(Db db)
    {
        DbInfo info = db.Info;
        if (db.Format is not (DbFormat.SleepycatBTree or DbFormat.SleepycatHash) || info.Sleepycat is not { } own)
        {
            throw Refusal.Invalid($"{_path}: it is no file of Berkeley DB 3 or later. 'bdb convert' makes one of it");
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
                found.IsListOfNames = _path is not null && db.Path is null ? 1 : 0;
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

        return found;
    }

    private void CheckAgainst(Db db, in Settings found)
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
