namespace BerkeleyAccess.Native.Libdb;

/// <summary>The text file behind a recno: <c>set_re_source</c>. It is open only while it is read or rewritten.</summary>
internal sealed class SourceText(string path, RecnoInfo layout, DbOptions options)
{
    /// <summary>Adds the records that the database does not have yet.</summary>
    public void LoadInto(Db db)
    {
        using Db text = Db.Open(path, OpenFlags.ReadOnly, layout, options);
        uint present = db.GetLastRecordNumber();
        foreach (DbPair record in text)
        {
            if (record.RecordNumber > present)
            {
                db.Put(record.RecordNumber, record.Value);
            }
        }
    }

    /// <summary>Replaces the text, atomically. A number that has no record becomes an empty one.</summary>
    public void SaveFrom(Db db)
    {
        Db text = Db.Open(path, OpenFlags.ReadWrite | OpenFlags.Create, layout, options);
        try
        {
            text.Atomically(() =>
            {
                text.Clear();
                for (uint number = 1, last = db.GetLastRecordNumber(); number <= last; number++)
                {
                    text.Put(number, db.TryGet(number, out ReadOnlySpan<byte> value) ? value : []);
                }
            });
        }
        finally
        {
            OpenHandles.Close(text);
        }
    }
}
