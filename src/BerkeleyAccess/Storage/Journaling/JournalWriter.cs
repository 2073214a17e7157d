using System.Buffers;
using System.Diagnostics;
using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Writes records to a handle's journal. The caller says where, and keeps other handles from doing so.</summary>
/// <remarks>The file is kept between commits and overwritten in place, so that its syncs have no metadata to write.</remarks>
internal sealed class JournalWriter(SideFiles sideFiles, Durability durability) : IDisposable
{
    private const int BufferSize = 2 * JournalRecord.MaxBodyLength;

    private const long SaltStep = 0x1E37_79B9_7F4A_7C15;

    private IFile? _file;
    private bool _isNameDurable;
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

    /// <summary>Opens or creates the file that has the journal's name now, unless that is open already.</summary>
    /// <param name="isInUse">Whether other handles need what is in it.</param>
    public void Reopen(bool isInUse)
    {
        if (_file?.IsAt(sideFiles.JournalPath) != true)
        {
            Use(sideFiles.OpenOrCreateJournal(isInUse), isNameDurable: false);
        }
    }

    /// <summary>
    /// For a database that was renamed or removed. Recovery could never find a journal, but rollbacks need one.
    /// </summary>
    public void OpenTemporary() => Use(sideFiles.Disk.OpenTemporary(), isNameDurable: true);

    /// <summary>Makes the records from a position on those that recovery uses.</summary>
    public void Begin(JournalKind kind, long oldLength, long start)
    {
        Header = new JournalHeader(kind, NewSalt(), oldLength, start);
        MoveTo(start, Header.Salt);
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

    public void AddCommit(long number, long oldLength)
    {
        long salt = NewSalt();
        AddTwoWords(RecordKind.Commit, number, oldLength, salt);
        Salt = salt;
    }

    public void AddLengths(long length, long shortest, long longest) =>
        AddTwoWords(RecordKind.Lengths, length, shortest, longest);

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
        record.WriteChecksum(Salt + Position);
        _buffered += record.Size;
    }

    /// <summary>Hands the records so far to the system, where other handles can read them.</summary>
    public void WriteBuffer()
    {
        File.Write(_buffer.AsSpan(0, _buffered), _written);
        (_written, _buffered) = (Position, 0);
    }

    /// <summary>Makes the records so far durable, and the journal's name with them.</summary>
    public void Flush()
    {
        WriteBuffer();
        Sync();
        SyncName();
        _flushed = _written;
    }

    public void SyncName()
    {
        if (!_isNameDurable && durability != Durability.ProcessKill)
        {
            sideFiles.SyncDirectory();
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
        if (shrinks)
        {
            File.SetLength(JournalHeader.Size);
        }
    }

    /// <summary>Gives up the buffer until the next commit.</summary>
    public void End()
    {
        ArrayPool<byte>.Shared.Return(_buffer);
        (_buffer, _written, _buffered) = ([], 0, 0);
    }

    public void Dispose() => _file?.Dispose();

    private long NewSalt()
    {
        // A forked child must not repeat its parent's salts. Nor may salts be close together, since a position is added to them.
        _lastSalt = (_lastSalt + SaltStep) ?? BitConverter.ToInt64(Guid.NewGuid().ToByteArray(), 8);
        return _lastSalt.Value ^ ((long)sideFiles.Disk.ProcessId << 32);
    }

    private void AddTwoWords(RecordKind kind, long offset, long first, long second)
    {
        JournalRecord record = Start(kind, offset, 2 * sizeof(long));
        record.SetWord(0, (ulong)first);
        record.SetWord(1, (ulong)second);
        Add(record);
    }

    private void Use(IFile file, bool isNameDurable)
    {
        _file?.Dispose();
        (_file, _isNameDurable, IsChecked) = (file, isNameDurable, false);
    }

    private void Sync()
    {
        if (durability != Durability.ProcessKill)
        {
            File.Sync();
        }
    }
}
