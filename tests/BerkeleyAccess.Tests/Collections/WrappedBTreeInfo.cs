namespace BerkeleyAccess.Tests.Collections;

/// <summary>A method with duplicates that has only what a caller's own can have: a btree behind the public contract.</summary>
internal sealed record WrappedBTreeInfo : DbInfo
{
    public bool CanInsertDuplicates { get; init; } = true;

    public Counters Counts { get; } = new();

    protected internal override AccessMethod Open(AccessContext context) =>
        new Method(new BTreeInfo { Duplicates = true, PageSize = 512 }.Open(context), this);

    internal sealed class Counters
    {
        public int Steps { get; set; }

        public int OpenCursors { get; set; }
    }

    private sealed class Method(AccessMethod tree, WrappedBTreeInfo info) : AccessMethod(tree.Context)
    {
        protected internal override bool IsOrdered => true;

        protected internal override bool AllowsDuplicates => true;

        protected internal override bool TryGet(scoped ReadOnlySpan<byte> key, out ReadOnlySpan<byte> value) =>
            tree.TryGet(key, out value);

        protected internal override bool Put(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, bool overwrite) =>
            tree.Put(key, value, overwrite);

        protected internal override bool Delete(ReadOnlySpan<byte> key) => tree.Delete(key);

        protected internal override AccessCursor OpenCursor()
        {
            info.Counts.OpenCursors++;
            return new Cursor(tree.OpenCursor(), info);
        }

        protected internal override void Reload() => tree.Reload();

        protected internal override void Flush() => tree.Flush();

        protected internal override void Verify(Action<DbFault> report) => tree.Verify(report);
    }

    private sealed class Cursor(AccessCursor inner, WrappedBTreeInfo info) : AccessCursor
    {
        protected internal override DbStatus First(out DbPair pair) => inner.First(out pair);

        protected internal override DbStatus Next(out DbPair pair)
        {
            info.Counts.Steps++;
            return inner.Next(out pair);
        }

        protected internal override DbStatus Previous(out DbPair pair) => inner.Previous(out pair);

        protected internal override DbStatus Seek(scoped ReadOnlySpan<byte> key, out DbPair pair) => inner.Seek(key, out pair);

        protected internal override DbStatus Current(out DbPair pair) => inner.Current(out pair);

        protected internal override bool Replace(ReadOnlySpan<byte> value) => inner.Replace(value);

        protected internal override bool Delete() => inner.Delete();

        protected internal override void Reset() => inner.Reset();

        protected internal override bool InsertDuplicate(ReadOnlySpan<byte> value, bool after) =>
            info.CanInsertDuplicates ? inner.InsertDuplicate(value, after) : base.InsertDuplicate(value, after);

        protected override void Close()
        {
            info.Counts.OpenCursors--;
            inner.Dispose();
        }
    }
}
