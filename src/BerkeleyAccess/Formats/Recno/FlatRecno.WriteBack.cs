using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Formats.Recno;

// Writes edits back to the source file.
internal sealed partial class FlatRecno
{
    public void BeginCommit()
    {
        if (_window.IsEdited)
        {
            _treeStore.BeginCommit();
        }

        if (Context.Store.HasWriteLock)
        {
            Context.Store.BeginCommit();
        }
    }

    // The write lock stays, because the source is read again after its commit.
    public void Commit(bool mayUnlock)
    {
        WriteBack();
        if (!IsPrivate)
        {
            Context.Store.Commit();
        }
        else if (_window.IsEdited)
        {
            _window.IsEdited = false;
            Save();
        }
    }

    // Two files cannot commit as one. The source decides, and a tree that cannot follow is dropped and read from it again.
    public void OnCommitted()
    {
        if (!_window.IsEdited)
        {
            return;
        }

        (_window.IsEdited, _savedWindow, _isSnapshotBehind) = (false, default, _bytes.IsPrivate);
        if (!_bytes.IsPrivate)
        {
            _window.Tail = TreeEnd + _rewrite.ExtraRecords;
            _source.InvalidateFrom(_rewrite.Offset);
        }

        if (KeepsWindow)
        {
            Save();
        }
        else
        {
            DropWindow();
        }
    }

    private void WriteBack()
    {
        _conflicts?.BeforeWriteBack(_window.IsEdited);
        if (!_window.IsEdited)
        {
            return;
        }

        if (HasTreeFile)
        {
            CopyAllToTree();
        }

        _rewrite = Context.IsReadOnly ? default : _bytes.IsPrivate ? WriteAll() : WriteWindow();

        // Flush now, so that a full disk fails the commit while the source can still be rolled back.
        if (KeepsWindow)
        {
            FlushTree();
        }
    }

    /// <summary>Replaces the window's range of the source. The source must be unchanged since the window was opened.</summary>
    private Rewrite WriteWindow()
    {
        Store file = Context.Store;
        long oldLength = file.Length;
        long start = _source.OffsetOf(_window.Head);
        long tail = _source.OffsetOf(_window.Tail);
        byte[] completion = start == oldLength || tail < oldLength ? CompletionOf(file) : [];
        long extraRecords;
        using SourceWriter writer = new(file, start);
        if (tail < oldLength)
        {
            long newTail = start + _tree.SumOfLengths() + (_tree.Count * Framing.Terminator.Length);
            long newLength = oldLength + newTail - tail;
            if (newTail != tail && !writer.TryMoveRest(tail, newTail))
            {
                throw _source.Conflict();
            }

            extraRecords = WriteRecords(writer, _window.Head, TreeEnd);
            writer.Flush();
            SetEnd(file, newLength, completion);
        }
        else
        {
            writer.Write(completion);
            extraRecords = WriteRecords(writer, _window.Head, TreeEnd);
            SetEnd(file, writer.Flush(), []);
        }

        return new Rewrite(start, extraRecords);
    }

    /// <summary>Rewrites the whole source from the snapshot, because the file may have changed in any way.</summary>
    private Rewrite WriteAll()
    {
        using SourceWriter writer = new(Context.Store, 0);
        long extraRecords = WriteRecords(writer, 0, Count());
        SetEnd(Context.Store, writer.Flush(), []);
        return new Rewrite(0, extraRecords);
    }

    private long WriteRecords(SourceWriter writer, long first, long end)
    {
        ReadOnlySpan<byte> terminator = Framing.Terminator;
        long extraRecords = 0;
        for (long index = first; index < end; index++)
        {
            writer.Write(TryRead(index, out ReadOnlySpan<byte> record) ? record : throw _source.Conflict());
            writer.Write(terminator);
            extraRecords += Framing.ExtraRecords(record);
            Cache.BeginCall();
        }

        return extraRecords;
    }

    private byte[] CompletionOf(Store file)
    {
        byte last = 0;
        file.Read(new Span<byte>(ref last), Math.Max(file.Length - 1, 0));
        return Framing.Completion(file.Length, last);
    }

    private static void SetEnd(Store file, long length, ReadOnlySpan<byte> completion)
    {
        if (!completion.IsEmpty)
        {
            file.Write(completion, length);
        }

        if (file.Length != length + completion.Length)
        {
            file.SetLength(length + completion.Length);
        }
    }

    /// <summary>Where a write-back began, and how many extra records the delimiters inside its values created.</summary>
    private readonly record struct Rewrite(long Offset, long ExtraRecords);
}
