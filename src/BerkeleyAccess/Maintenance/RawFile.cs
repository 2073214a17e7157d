using BerkeleyAccess.Formats;

namespace BerkeleyAccess.Maintenance;

/// <summary>Opens a file with a handle's recovery, locks and cache, but without believing anything that it holds.</summary>
internal static class RawFile
{
    public static T Read<T>(string path, DbOptions? options, Func<AccessContext, T> work)
    {
        ArgumentNullException.ThrowIfNull(path);
        using Db db = Db.Open(path, OpenFlags.ReadOnly, new RawInfo(), options);
        return db.Session.Inspect(method => work(method.Context));
    }

    private sealed record RawInfo : DbInfo
    {
        protected internal override AccessMethod Open(AccessContext context) =>
            context.Store.IsStream ? throw Detection.NotAFile(context) : new NoMethod(context);
    }

    /// <summary>The handle never leaves <see cref="Read"/>, so nothing asks it for pairs.</summary>
    private sealed class NoMethod(AccessContext context) : AccessMethod(context)
    {
        protected internal override bool TryGet(scoped ReadOnlySpan<byte> key, out ReadOnlySpan<byte> value) =>
            throw new NotSupportedException();

        protected internal override bool Put(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, bool overwrite) =>
            throw new NotSupportedException();

        protected internal override bool Delete(ReadOnlySpan<byte> key) => throw new NotSupportedException();

        protected internal override AccessCursor OpenCursor() => throw new NotSupportedException();

        protected internal override void Verify(Action<DbFault> report) => throw new NotSupportedException();

        protected internal override void Reload()
        {
        }
    }
}
