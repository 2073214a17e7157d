namespace BerkeleyAccess.Dump;

/// <summary>Loads each database of a dump into its target, and commits only after the whole input has been read.</summary>
internal sealed class Loader(TextInput input, LoadOptions options, CancellationToken cancellation)
{
    private readonly PairReader _reader = PairReader.For(options.Format, input);
    private readonly Dictionary<string, LoadTarget> _targets = [];
    private readonly Field _key = new(input) { IsKey = true };
    private readonly Field _value = new(input);
    private long _records;
    private long _collisions;

    public static LoadReport Load(
        Stream stream, LoadOptions options, bool isFolder, Func<DumpHeader, LoadTarget> open, CancellationToken cancellation)
    {
        ArgumentNullException.ThrowIfNull(stream);
        TextInput input = new(stream, options.Encoding, options.InputName, cancellation);
        Loader loader = new(input, options, cancellation);
        try
        {
            loader.ReadDatabases(isFolder, open);
            return loader.Commit();
        }
        finally
        {
            foreach (LoadTarget target in loader._targets.Values)
            {
                target.Dispose();
            }
        }
    }

    private void ReadDatabases(bool isFolder, Func<DumpHeader, LoadTarget> open)
    {
        List<string> skipped = [];
        while (_reader.NextDatabase() is { } header)
        {
            string name = header.Name ?? "";
            if (options.Database is not null && options.Database != name)
            {
                skipped.Add(name);
                SkipRecords();
                continue;
            }

            if (!_targets.TryGetValue(name, out LoadTarget? target))
            {
                if (_targets.Count > 0 && !isFolder)
                {
                    throw input.Error($"the dump holds several databases ('{_targets.Keys.First()}', '{name}'); "
                        + "choose one (bdb load --database NAME), or load into a folder to get a file for each");
                }

                _targets[name] = target = open(header);
            }

            target.Change(() => CopyRecords(header, target));
        }

        if (_targets.Count == 0)
        {
            string found = skipped is [""] ? "its one database has no name" : $"it has '{string.Join("', '", skipped)}'";
            throw DatabaseException.Invalid(options.InputName, $"there is no database '{options.Database}'; {found}");
        }
    }

    private void SkipRecords()
    {
        _value.Drain = _ => true;
        while (ReadRecord())
        {
        }
    }

    private void CopyRecords(DumpHeader header, LoadTarget target)
    {
        bool hasKeys = _reader.HasKeysFor(target.Db.Type, header);
        RecordSink sink = new(target, input, _key, hasKeys, header.Duplicates, options.NoOverwrite);
        _value.Drain = sink.TryStorePart;
        while (ReadRecord())
        {
            sink.Store(_value.Bytes);
            if (++_records % Dumper.RecordsPerReport == 0)
            {
                options.Progress?.Report(_records);
                cancellation.ThrowIfCancellationRequested();
            }
        }

        _collisions += sink.Collisions;
    }

    private bool ReadRecord()
    {
        _key.Clear();
        _value.Clear();
        return _reader.Read(_key, _value);
    }

    private LoadReport Commit()
    {
        options.Progress?.Report(_records);
        cancellation.ThrowIfCancellationRequested();
        foreach (LoadTarget target in _targets.Values)
        {
            target.Commit();
        }

        return new LoadReport { Records = _records, Collisions = _collisions };
    }
}
