using System.Buffers;
using System.Diagnostics;
using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Writes a handle's journal, one commit after another.</summary>
/// <remarks>The file is kept between commits and overwritten in place, so that its syncs have no metadata to write.</remarks>
internal sealed class JournalWriter(SideFiles sideFiles, Durability durability) : IDisposable
{
    private const int BufferSize = 2 * JournalRecord.MaxBodyLength;

    private IFile? _file;
    private bool _isNameDurable;
    private byte[] _buffer = [];
    private int _buffered;
    private long? _salt;
    private long _written;
    private long _flushed;

    public JournalHeader Header { get; private set; }

    public bool IsFlushed => _flushed == _written + _buffered;

    public void Begin(long oldLength, bool isSingleBatch)
    {
        if (!sideFiles.BelongToDatabase)
        {
            // The database was renamed or removed, so recovery could never find a journal. This one is only for rollbacks.
            Use(sideFiles.Disk.OpenTemporary(), isNameDurable: true);
        }
        else if (_file?.IsAt(sideFiles.JournalPath) != true)
        {
            Use(OpenOrCreate(), isNameDurable: false);
        }

        // A forked child must not repeat its parent's salts.
        _salt = (_salt + 1) ?? BitConverter.ToInt64(Guid.NewGuid().ToByteArray(), 8);
        Header = new JournalHeader(_salt.Value ^ ((long)sideFiles.Disk.ProcessId << 32), oldLength, isSingleBatch);
        _buffer = _buffer.Length > 0 ? _buffer : ArrayPool<byte>.Shared.Rent(BufferSize);
        Header.WriteTo(_buffer);
        (_buffered, _written, _flushed) = (JournalHeader.Size, 0, 0);
    }

    /// <summary>Makes room for a record. The caller fills its body and then calls <see cref="Add"/>.</summary>
    public JournalRecord Start(RecordKind kind, long offset, int bodyLength)
    {
        Debug.Assert(bodyLength <= JournalRecord.MaxBodyLength, "Recovery would stop at this record.");
        if (_buffered + JournalRecord.HeaderSize + bodyLength > BufferSize)
        {
            WriteBuffer();
        }

        JournalRecord record = new(_buffer.AsSpan(_buffered));
        record.Start(kind, offset, bodyLength);
        return record;
    }

    public void Add(JournalRecord record)
    {
        record.WriteChecksum(Header.Salt + _written + _buffered);
        _buffered += record.Size;
    }

    /// <summary>Makes the records so far durable, and the journal's name with them.</summary>
    public void Flush()
    {
        WriteBuffer();
        Sync();
        if (!_isNameDurable && durability != Durability.ProcessKill)
        {
            sideFiles.SyncDirectory();
            _isNameDurable = true;
        }

        _flushed = _written;
    }

    /// <summary>Durably erases the header. For a commit of several batches, this is the commit point.</summary>
    public void Invalidate()
    {
        Span<byte> blank = stackalloc byte[JournalHeader.Size];
        JournalHeader.Magic.CopyTo(blank);
        _file!.Write(blank, 0);
        Sync();
    }

    /// <summary>Undoes an <see cref="Invalidate"/> that failed, and so may or may not have reached the disk.</summary>
    public void Revalidate()
    {
        Span<byte> header = stackalloc byte[JournalHeader.Size];
        Header.WriteTo(header);
        _file!.Write(header, 0);
        Sync();
    }

    public void Undo()
    {
        if (Recovery.Undo(sideFiles.Database, _file!, Header, durability) < _flushed)
        {
            throw Errno.Failure(sideFiles.JournalPath, "read back what was written", Errno.InputOutput);
        }
    }

    /// <summary>
    /// Wipes the records, which hold users' old data. It needs no sync and may fail, since recovery would now ignore them.
    /// </summary>
    public void Clear()
    {
        try
        {
            bool isSmall = _written + _buffered <= BufferSize;
            Span<byte> blank = _buffer.AsSpan(0, isSmall ? (int)_written + _buffered : JournalHeader.Size);
            blank.Clear();
            JournalHeader.Magic.CopyTo(blank);
            _file!.Write(blank, 0);
            if (!isSmall)
            {
                _file.SetLength(JournalHeader.Size);
            }
        }
        catch (DatabaseException)
        {
            if (_file!.IsAt(sideFiles.JournalPath))
            {
                sideFiles.Disk.TryDelete(sideFiles.JournalPath);
            }
        }

        ArrayPool<byte>.Shared.Return(_buffer);
        _buffer = [];
    }

    public void Dispose() => _file?.Dispose();

    private void Use(IFile file, bool isNameDurable)
    {
        _file?.Dispose();
        (_file, _isNameDurable) = (file, isNameDurable);
    }

    private IFile OpenOrCreate()
    {
        string path = sideFiles.JournalPath;
        using (IFile? found = sideFiles.TryOpen(path, writable: false, out _))
        {
            if (found is not null && !(sideFiles.Trusts(found.Status) && JournalHeader.IsJournal(found)))
            {
                throw sideFiles.UntrustedSideFile(path);
            }
        }

        // Another handle's journal is reused, but not through a link, nor if the database has been made more private since.
        IFile? file = sideFiles.TryOpen(path, writable: true, out int errno);
        if (file?.Status is { Links: 1 } status && (status.Mode & ~sideFiles.Database.Status.Mode) == 0)
        {
            return file;
        }

        file?.Dispose();
        if (errno != Errno.NoEntry)
        {
            sideFiles.Disk.TryDelete(path);
        }

        return sideFiles.TryCreate(path, out errno) ?? throw Errno.Failure(path, "create the journal", errno);
    }

    private void WriteBuffer()
    {
        _file!.Write(_buffer.AsSpan(0, _buffered), _written);
        _written += _buffered;
        _buffered = 0;
    }

    private void Sync()
    {
        if (durability != Durability.ProcessKill)
        {
            _file!.Sync();
        }
    }
}
