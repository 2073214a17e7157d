using BerkeleyAccess.Formats.Recno;
using BerkeleyAccess.Formats.Trees;
using BerkeleyAccess.Os;
using BerkeleyAccess.Storage;

namespace BerkeleyAccess;

/// <summary>
/// Opens a flat file as records numbered from 1: dbopen's <c>DB_RECNO</c> with its <c>RECNOINFO</c>. The file says nothing
/// about itself, so the same settings must be given each time.
/// </summary>
public sealed record RecnoInfo : DbInfo
{
    /// <summary><c>R_FIXEDLEN</c>: every record has <see cref="RecordLength"/> bytes, and nothing lies between them.</summary>
    public bool FixedLength { get; init; }

    /// <summary><c>R_NOKEY</c>: lets seq omit record numbers. It has no effect here, because counting is cheap.</summary>
    public bool NoKey { get; init; }

    /// <summary>
    /// <c>R_SNAPSHOT</c>: copy the source when it is opened. The handle never sees a later change to the file, and a commit after
    /// an edit makes the whole file equal to the copy. So once another handle has committed, edits fail as
    /// <see cref="DbError.Conflict"/>.
    /// </summary>
    public bool Snapshot { get; init; }

    /// <summary><c>psize</c>: the size of the tree's pages, an even number from 512 to 65,536. By default 4,096.</summary>
    public int PageSize { get; init; }

    /// <summary><c>lorder</c>: the byte order of a new tree file.</summary>
    public ByteOrder ByteOrder { get; init; }

    /// <summary><c>reclen</c>: the length of a record, with <see cref="FixedLength"/>.</summary>
    public int RecordLength { get; init; }

    /// <summary><c>bval</c>: the byte that ends a record (by default a newline), or that pads a fixed one (a space).</summary>
    public byte? Delimiter { get; init; }

    /// <summary>
    /// <c>bfname</c>: a file for the tree. With a source, its records are replaced by the source's, and it is complete after
    /// <see cref="DbFlag.R_RECNOSYNC"/>. With a null path it is the database, and as in db 1.85 it is opened for writing if
    /// that is permitted, whatever the flags say.
    /// </summary>
    public string? TreeFile { get; init; }

    /// <summary>Whether the path names a tree file, and there is no source.</summary>
    internal bool PathIsTree { get; init; }

    /// <summary>Overrides the framing that the public settings describe.</summary>
    internal Framing? Framing { get; init; }

    internal override bool IsFlat => !PathIsTree && Sleepycat is null;

    /// <inheritdoc/>
    protected internal override AccessMethod Open(AccessContext context)
    {
        Framing framing = Framing ?? ChooseFraming(context.Name);
        if (!PathIsTree && context.Store.Path is { } path && !IsTreeFile(path, context.Options))
        {
            return OpenSource(context, framing);
        }

        TreeFile file = OpenTree(context);
        if (file.IsBlank && !context.IsReadOnly)
        {
            file.PrepareToChange();
        }

        return new TreeRecno(context, framing, new RecordTree(context, file));
    }

    internal override Store OpenStore(string? path, OpenFlags flags, DbOptions options)
    {
        // Bad settings are refused before a file is created.
        ChooseFraming(path ?? TreeFile ?? "a database in memory");
        if (Sleepycat is not null && TreeFile is not null)
        {
            throw DatabaseException.Invalid(TreeFile, "a Sleepycat recno has no source; give its file as the path");
        }

        if (path is not null && TreeFile is not null && (path == TreeFile || IsTreeFile(path, options)))
        {
            throw DatabaseException.Invalid(path, "the source and the tree file must be two files");
        }

        if (path is not null || TreeFile is null)
        {
            return base.OpenStore(path, flags, options);
        }

        try
        {
            // A read-only open protects only the source. vi recovers a session by editing the tree through such a handle.
            return Store.Open(TreeFile, flags | OpenFlags.ReadWrite, options);
        }
        catch (DatabaseException refusal) when (!flags.HasFlag(OpenFlags.ReadWrite)
            && refusal.Errno is Errno.NotPermitted or Errno.AccessDenied or Errno.ReadOnlyFileSystem)
        {
            return Store.Open(TreeFile, flags, options);
        }
    }

    private static IDisk DiskOf(DbOptions options) => options.Disk ?? IDisk.System;

    private bool IsTreeFile(string path, DbOptions options) =>
        TreeFile is not null && DiskOf(options).Resolve(TreeFile) is { } tree && tree == DiskOf(options).Resolve(path);

    private Framing ChooseFraming(string name) =>
        !FixedLength ? new DelimitedFraming(Delimiter ?? (byte)'\n')
        : RecordLength is > 0 and <= AccessMethod.MaxItemLength ? new FixedFraming(RecordLength, Delimiter ?? (byte)' ')
        : throw DatabaseException.Invalid(
            name, $"a fixed record length is from 1 to {AccessMethod.MaxItemLength}, not {RecordLength}");

    private TreeFile OpenTree(AccessContext context) => new(context, new TreeSettings(IsRecno: true, PageSize, ByteOrder));

    private FlatRecno OpenSource(AccessContext context, Framing framing)
    {
        if (context.Store is StreamStore && !context.IsReadOnly)
        {
            throw context.Invalid("a pipe or a device can only be opened read-only");
        }

        SourceBytes bytes = new(context.Store, DiskOf(context.Options));
        Store? treeStore = null;
        try
        {
            treeStore = TreeFile is null
                ? Store.OpenTemporary(context.Options)
                : Store.Open(TreeFile, OpenFlags.ReadWrite | (context.Flags & OpenFlags.Create), context.Options);
            if (treeStore is StreamStore)
            {
                throw context.Invalid($"the tree file, {TreeFile}, must be a regular file");
            }

            treeStore.AcquireWriteLock();
            treeStore.Refresh();
            context.Cache.MoveTo(treeStore);
            FlatRecno method = new(context, framing, bytes, treeStore, StartTree(context), this);
            if (Snapshot)
            {
                bytes.MakePrivate();
                method.TrySyncTreeOnly();
            }
            else
            {
                (context.Store as Pager)?.WatchOtherPrograms();
            }

            return method;
        }
        catch
        {
            treeStore?.Dispose();
            bytes.Dispose();
            throw;
        }
    }

    private RecordTree StartTree(AccessContext context)
    {
        try
        {
            RecordTree tree = new(context, OpenTree(context));
            tree.Clear();
            return tree;
        }
        catch (DatabaseException foreign) when (foreign.Error is DbError.WrongFormat or DbError.Damaged)
        {
            throw DatabaseException.WrongFormat(context.Cache.Store.Name, "a tree file must be empty or hold a recno tree");
        }
    }
}
