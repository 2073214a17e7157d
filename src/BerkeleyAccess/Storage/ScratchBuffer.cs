using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Private bytes, kept in memory up to 1 MiB and in an unlinked file from then on.</summary>
internal sealed class ScratchBuffer(IDisk disk) : IDisposable
{
    private const int MaxInMemory = 1 << 20;

    private MemoryStream _memory = new();
    private IFile? _file;
    private int _fileOwner;
    private Baton? _baton;

    public long Length { get; private set; }

    public int Read(Span<byte> buffer, long offset)
    {
        buffer = buffer[..Blocks.Clip(buffer.Length, offset, Length)];
        if (_file is not null)
        {
            _file.ReadPadded(buffer, offset);
            if (_baton?.IsSuperseded == true)
            {
                throw new DatabaseException(DbError.Conflict, "A temporary file: the parent has written to it since the fork.");
            }
        }
        else if (!buffer.IsEmpty)
        {
            _memory.GetBuffer().AsSpan((int)offset, buffer.Length).CopyTo(buffer);
        }

        return buffer.Length;
    }

    public void Write(ReadOnlySpan<byte> bytes, long offset)
    {
        long length = Math.Max(Length, offset + bytes.Length);
        if (FileFor(length) is { } file)
        {
            file.Write(bytes, offset);
        }
        else
        {
            _memory.Position = offset;
            _memory.Write(bytes);
        }

        Length = length;
    }

    public void SetLength(long length)
    {
        if (length == 0 && _file is not null)
        {
            Dispose();
        }
        else if (FileFor(length) is { } file)
        {
            file.SetLength(length);
        }
        else
        {
            _memory.SetLength(length);
        }

        Length = length;
    }

    public void Dispose()
    {
        _file?.Dispose();
        _baton?.Dispose();
        (_file, _baton, _memory, Length) = (null, null, new(), 0);
    }

    /// <summary>Returns the file to write to, or null while the bytes are in memory.</summary>
    private IFile? FileFor(long length)
    {
        // A forked child shares the file with its parent, so it moves to a copy before it writes.
        if (_file is null ? length > MaxInMemory : _fileOwner != disk.ProcessId)
        {
            MoveToNewFile();
        }

        _baton?.NoteWrite();
        return _file;
    }

    private void MoveToNewFile()
    {
        IFile file = disk.OpenTemporary();
        Baton? baton = null;
        try
        {
            baton = disk.Host is { } host ? new Baton(disk, host) : null;
            byte[] chunk = new byte[Math.Min(Length, 64 << 10)];
            for (long offset = 0; offset < Length; offset += chunk.Length)
            {
                file.Write(chunk.AsSpan(0, Read(chunk, offset)), offset);
            }
        }
        catch
        {
            baton?.Dispose();
            file.Dispose();
            throw;
        }

        _file?.Dispose();
        _baton?.Dispose();
        (_file, _baton, _fileOwner, _memory) = (file, baton, disk.ProcessId, new());
    }
}
