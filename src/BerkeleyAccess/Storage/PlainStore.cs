using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>A pipe, a device or a caller's descriptor: nothing can be put beside it, so it has no journal and no locks.</summary>
internal sealed class PlainStore(IFile file, string? path, string name, bool isReadOnly) : PrivateStore
{
    private readonly DirectWriter _writer = new(file, Durability.PowerCut) { Length = file.Status.Length };

    public override string? Path => path;

    public override string Name => name;

    public override int Descriptor => file.Descriptor;

    public override bool IsReadOnly => isReadOnly;

    public override bool IsCrashSafe => false;

    public override bool IsStream { get; } = file.Status.Kind == FileKind.Stream;

    public override long Length => _writer.Length;

    public override bool HasFailed => false;

    public override int Read(Span<byte> buffer, long offset) => file.Read(buffer, offset);

    public override int ReadStream(Span<byte> buffer) => file.ReadStream(buffer);

    public override void Write(ReadOnlySpan<byte> bytes, long offset) => _writer.Write(bytes, offset);

    public override void SetLength(long length) => _writer.SetLength(length);

    public override void Commit() => _writer.Commit();

    public override void Rollback() => _writer.Rollback();

    public override void Dispose() => file.Dispose();
}
