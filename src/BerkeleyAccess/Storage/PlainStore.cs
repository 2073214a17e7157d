using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>A file with no path to put side files at, such as a caller's descriptor. It has no journal and no locks.</summary>
internal class PlainStore(IFile file, string? path, string name, bool isReadOnly) : Store
{
    private readonly DirectWriter _writer = new(file, Durability.PowerCut) { Length = file.Status.Length };

    public override string? Path => path;

    public override string Name => name;

    public override int Descriptor => file.Descriptor;

    public override bool IsReadOnly => isReadOnly;

    public override bool IsCrashSafe => false;

    public override long Length => _writer.Length;

    public override bool IsStale => false;

    public override FileVersion Version => default;

    public override void Refresh()
    {
    }

    public override int Read(Span<byte> buffer, long offset) => file.Read(buffer, offset);

    public override void Write(ReadOnlySpan<byte> bytes, long offset) => _writer.Write(bytes, offset);

    public override void SetLength(long length) => _writer.SetLength(length);

    public override void Commit() => _writer.Commit();

    public override void Rollback() => _writer.Rollback();

    public override void Dispose() => file.Dispose();
}

/// <summary>A pipe or a device, whose bytes can be read only once, and in order.</summary>
internal sealed class StreamStore(IFile stream, string path, bool isReadOnly) : PlainStore(stream, path, path, isReadOnly)
{
    private readonly IFile _stream = stream;

    /// <inheritdoc cref="IFile.ReadStream"/>
    public int ReadStream(Span<byte> buffer) => _stream.ReadStream(buffer);
}
