namespace BerkeleyAccess.Tests.Collections;

/// <summary>A method with duplicates that has only what a caller's own can have: a btree behind the public contract.</summary>
internal sealed record WrappedBTreeInfo : DbInfo
{
    protected internal override AccessMethod Open(AccessContext context) =>
        new Method(new BTreeInfo { Duplicates = true, PageSize = 512 }.Open(context));

    private sealed class Method(AccessMethod tree) : AccessMethod(tree.Context)
    {
        protected internal override bool IsOrdered => true;

        protected internal override bool AllowsDuplicates => true;

        protected internal override bool TryGet(scoped ReadOnlySpan<byte> key, out ReadOnlySpan<byte> value) =>
            tree.TryGet(key, out value);

        protected internal override bool Put(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, bool overwrite) =>
            tree.Put(key, value, overwrite);

        protected internal override bool Delete(ReadOnlySpan<byte> key) => tree.Delete(key);

        protected internal override AccessCursor OpenCursor() => tree.OpenCursor();

        protected internal override void Reload() => tree.Reload();

        protected internal override void Flush() => tree.Flush();

        protected internal override void Verify(Action<DbFault> report) => tree.Verify(report);
    }
}
