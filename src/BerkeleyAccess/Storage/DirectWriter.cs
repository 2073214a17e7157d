using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>Writes as db 1.85 does: straight to the file, with no rollback.</summary>
internal sealed class DirectWriter(IFile file, Durability durability, IWriteGuard? guard = null) : IWriter
{
    public long Length { get; set; }

    public bool HasChanges { get; private set; }

    public int Read(Span<byte> buffer, long offset) => file.Read(buffer, offset);

    public void Write(ReadOnlySpan<byte> bytes, long offset)
    {
        Begin();
        file.Write(bytes, offset);
        Length = Math.Max(Length, offset + bytes.Length);
    }

    public void SetLength(long length)
    {
        if (length != Length)
        {
            Begin();
            file.SetLength(length);
            Length = length;
        }
    }

    public void Empty() => SetLength(0);

    public void Commit()
    {
        if (HasChanges && durability != Durability.ProcessKill)
        {
            file.Sync();
        }

        HasChanges = false;
    }

    public void Rollback()
    {
        HasChanges = false;
        Length = file.Status.Length;
    }

    public void Forget() => HasChanges = false;

    private void Begin()
    {
        if (!HasChanges)
        {
            guard?.BeginWrites();
            HasChanges = true;
        }
    }
}
