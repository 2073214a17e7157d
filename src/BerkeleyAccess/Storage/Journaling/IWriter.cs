namespace BerkeleyAccess.Storage;

/// <summary>Carries one writer's changes to a file. The members mean what they do in <see cref="Store"/>.</summary>
internal interface IWriter
{
    /// <summary>The length with the changes. Set it only between commits, to the length of the file.</summary>
    long Length { get; set; }

    bool HasChanges { get; }

    int Read(Span<byte> buffer, long offset);

    void Write(ReadOnlySpan<byte> bytes, long offset);

    void SetLength(long length);

    void Empty();

    void Commit();

    void Rollback();

    /// <summary>In a forked child: drops the changes, and leaves the file to the parent.</summary>
    void Forget();
}
