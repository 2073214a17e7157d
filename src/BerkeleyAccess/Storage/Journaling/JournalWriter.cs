using System.Buffers;
using System.Diagnostics;
using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Writes records to a handle's journal. The caller says where, and keeps other handles from doing so.</summary>
/// <remarks>The file is kept between commits and overwritten in place, so that its syncs have no metadata to write.</remarks>
internal sealed class JournalWriter(SideFiles sideFiles, Durability durability)
{
    private const int BufferSize = 2 * JournalRecord.MaxBodyLength;

    private const long SaltStep = 0x1E37_79B9_7F4A_7C15;

    private IFile? _file;
    private bool _isNameDurable, _isPrivate;
    private byte[] _buffer = [];
    private int _buffered;
    private long? _lastSalt;
    private long _written, _flushed;

    public IFile File => _file ?? throw new InvalidOperationException("The journal is not open.");

    public bool IsOpen => _file is not null;

    /// <summary>False from when a file is opened until a writer has seen that it holds what other handles expect.</summary>
    public bool IsChecked { get; set; }

    public JournalHeader Header { get; private set; }

    /// <summary>Seeds the checksums of the records that follow.</summary>
    public long Salt { get; private set; }

    /// <summary>Where the next record goes.</summary>
    public long Position => _written + _buffered;

    public bool IsFlushed => _flushed == Position;

    /// <inheritdoc cref="KeptJournal.OpenForCommit"/>
    public void Reopen(bool isInUse)
    {
        IFile file = sideFiles.KeptJournal.OpenForCommit(isInUse);
        if (file != _file)
        {
            (_file, _isNameDurable, IsChecked) = (file, false, false);
            _isPrivate = SideFiles.IsPrivate(file.Status);
        }
    }

    /// <summary>Gives the journal the access that the database has now.</summary>
    public void CopyAccessFrom(FileStatus model)
    {
        File.CopyAccessFrom(model);
        _isPrivate = SideFiles.IsPrivate(File.Status);
    }

    /// <summary>Makes the records from a position on those that recovery uses.</summary>
    public void Begin(JournalKind kind, long oldLength, long start)
    {
        Header = new JournalHeader(kind, NewSalt(), oldLength, start);
        MoveTo(start, Header.Salt);
        if (_isPrivate && File.Status.Length is long length and > JournalHeader.Size && JournalHeader.LooksIdle(length))
        {
            File.SetLength(length + 1);
        }

        if (start == JournalHeader.Size && kind != JournalKind.Log)
        {
            // The header goes out with the first records, in one write.
            Header.WriteTo(_buffer);
            (_written, _buffered) = (0, JournalHeader.Size);
        }
        else
        {
            Header.WriteTo(File);
        }
    }

    public void MoveTo(long position, long salt)
    {
        _buffer = _buffer.Length > 0 ? _buffer : ArrayPool<byte>.Shared.Rent(BufferSize);
        (_written, _buffered, _flushed, Salt) = (position, 0, 0, salt);
    }

    /// <summary>Begins the one commit of a header, whose salt it keeps.</summary>
    public void AddCommit(long number, long oldLength) => AddTwoWords(RecordKind.Commit, number, oldLength, Salt, Salt);

    /// <summary>Begins a commit in a log. It gets its own salt, as an attempt at this position may have failed.</summary>
    public void AddLoggedCommit(long number, long oldLength)
    {
        long salt = NewSalt();
        AddTwoWords(RecordKind.Commit, number, oldLength, salt, Salt);
        Salt = salt;
    }

    /// <summary>Says how much of a log has been synced. The header would be one more page for each sync to write.</summary>
    public void AddSyncedEnd(long position, long headerSalt) => AddTwoWords(RecordKind.SyncedEnd, position, 0, 0, headerSalt);

    public void AddLengths(long length, long shortest, long longest) =>
        AddTwoWords(RecordKind.Lengths, length, shortest, longest, Salt);

    /// <summary>Makes room for a record. The caller fills its body and then calls <see cref="Add"/>.</summary>
    public JournalRecord Start(RecordKind kind, long offset, int bodyLength)
    {
        Debug.Assert(bodyLength <= JournalRecord.MaxBodyLength, "Recovery would stop at this record.");
        if (_buffered + JournalRecord.HeaderSize + bodyLength >= BufferSize)
        {
            WriteBuffer();
        }

        JournalRecord record = new(_buffer.AsSpan(_buffered));
        record.Start(kind, offset, bodyLength);
        return record;
    }

    public void Add(JournalRecord record) => Append(record, Salt);

    /// <summary>Hands the records so far to the system, where other handles can read them.</summary>
    public void WriteBuffer()
    {
        // One byte more, if the file's length would otherwise say that it is idle.
        _buffer[_buffered] = 0;
        File.Write(_buffer.AsSpan(0, _buffered + (JournalHeader.LooksIdle(Position) ? 1 : 0)), _written);
        (_written, _buffered) = (Position, 0);
    }

    /// <summary>Makes the records so far durable, and the journal's name with them.</summary>
    public void Flush()
    {
        WriteBuffer();
        Sync();
        SyncName();
        Header = Header with { SyncedEnd = _written };
        Header.WriteTo(File);
        _flushed = _written;
    }

    public void SyncName()
    {
        if (!_isNameDurable && durability != Durability.ProcessKill)
        {
            sideFiles.Directory.Sync();
            _isNameDurable = true;
        }
    }

    /// <summary>Durably marks the journal as idle. For a commit of several batches, this is the commit point.</summary>
    public void Invalidate()
    {
        JournalHeader.Idle.WriteTo(File);
        Sync();
    }

    /// <summary>Undoes an <see cref="Invalidate"/> that failed, and so may or may not have reached the disk.</summary>
    public void Revalidate()
    {
        Header.WriteTo(File);
        Sync();
    }

    public void Undo()
    {
        if (Recovery.Undo(sideFiles.Database, File, Header, durability) < _flushed)
        {
            throw sideFiles.JournalCutShort();
        }

        // Or a power cut during the wipe could leave what looks like a damaged journal of an unfinished commit.
        Invalidate();
    }

    /// <summary>Wipes the records, which hold users' old data. It needs no sync, since recovery ignores them.</summary>
    /// <param name="end">Where they end, unless this writer has got further.</param>
    /// <param name="shrinks">Whether to cut the file even if it is small.</param>
    public void Wipe(long end, bool shrinks)
    {
        end = Math.Max(Math.Max(end, Position), JournalHeader.Size);
        shrinks |= end > BufferSize;
        MoveTo(0, 0);
        Span<byte> blank = _buffer.AsSpan(0, shrinks ? JournalHeader.Size : (int)end);
        blank.Clear();
        JournalHeader.Idle.WriteTo(blank);
        File.Write(blank, 0);
        if (shrinks || _isPrivate)
        {
            File.SetLength(shrinks ? JournalHeader.Size : JournalHeader.IdleLength(end));
        }
    }

    /// <summary>Gives up the buffer until the next commit.</summary>
    public void End()
    {
        ArrayPool<byte>.Shared.Return(_buffer);
        (_buffer, _written, _buffered) = ([], 0, 0);
    }

    private long NewSalt()
    {
        // A forked child must not repeat its parent's salts. Nor may salts be close together, since a position is added to them.
        _lastSalt = (_lastSalt + SaltStep) ?? BitConverter.ToInt64(Guid.NewGuid().ToByteArray(), 8);
        return _lastSalt.Value ^ ((long)sideFiles.Disk.ProcessId << 32);
    }

    private void AddTwoWords(RecordKind kind, long offset, long first, long second, long salt)
    {
        JournalRecord record = Start(kind, offset, 2 * sizeof(long));
        record.SetWord(0, (ulong)first);
        record.SetWord(1, (ulong)second);
        Append(record, salt);
    }

    private void Append(JournalRecord record, long salt)
    {
        record.WriteChecksum(salt + Position);
        _buffered += record.Size;
    }

    private void Sync()
    {
        if (durability != Durability.ProcessKill)
        {
            File.Sync();
        }
    }
}
