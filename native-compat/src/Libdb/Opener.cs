namespace BerkeleyAccess.Native.Libdb;

/// <summary>The calls that take a file's name: <c>open</c>, <c>verify</c>, and the engine's part of <c>remove</c>.</summary>
internal sealed unsafe class Opener(Settings settings) : IDisposable
{
    private readonly string? _path = CString.ToPath(settings.Path);
    private readonly DbOptions _options =
        OpenRequest.ReadOptions(settings.Mode) with { SubDatabase = CString.ToPath(settings.Name) };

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
            found = Infos.Describe(db, settings);
            found.IsListOfNames = _path is not null && db.Path is null ? 1 : 0;
            SourceText? source = CString.ToPath(settings.Source) is { } text ? new(text, Infos.OfText(found), TextOptions) : null;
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

    /// <summary>A crash's journal would not follow its file to a new name. Opening for writing replays it.</summary>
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
            return settings.Type == Method.Unknown
                ? OpenAnyMethod(Flags, _options)
                : Db.Open(_path, Flags, Infos.For(settings.Type, settings), _options);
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
                return Db.Open(_path, flags, Infos.For(method, settings), options);
            }
            catch (DatabaseException failure) when (failure.Error == DbError.WrongFormat)
            {
                // The last attempt reports it, if no method fits.
            }
        }

        return Db.Open(_path, flags, info: null, options);
    }
}
