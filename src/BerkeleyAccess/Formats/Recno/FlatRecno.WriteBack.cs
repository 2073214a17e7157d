using BerkeleyAccess.Storage;

namespace BerkeleyAccess.Formats.Recno;

// How edits reach the source.
internal sealed partial class FlatRecno
{
    /// <summary>Replaces the window's part of the source, which is as it was when the window was opened.</summary>
    private Rewrite WriteWindow()
    {
        Store file = Context.Store;
        long oldLength = file.Length;
        long start = _source.OffsetOf(_window.Head);
        long tail = _source.OffsetOf(_window.Tail);
        byte[] completion = start == oldLength || tail < oldLength ? CompletionOf(file) : [];
        long surplus;
        if (tail < oldLength)
        {
            long newTail = start + _tree.SumOfLengths() + (_tree.Count * Framing.Terminator.Length);
            long newLength = oldLength + newTail - tail;
            using SourceWriter writer = new(file, start);
            if (newTail != tail && !writer.TryMoveRest(tail, newTail))
            {
                throw _source.Vanished();
            }

            surplus = WriteRecords(writer, _window.Head, TreeEnd);
            writer.Flush();
            Finish(file, newLength, completion);
        }
        else
        {
            using SourceWriter writer = new(file, start);
            writer.Write(completion);
            surplus = WriteRecords(writer, _window.Head, TreeEnd);
            Finish(file, writer.Flush(), []);
        }

        return new Rewrite(start, surplus);
    }

    /// <summary>Makes the source equal to a snapshot. Anything may have happened to the file, so none of it is trusted.</summary>
    private Rewrite WriteAll()
    {
        using SourceWriter writer = new(Context.Store, 0);
        long surplus = WriteRecords(writer, 0, Count());
        Finish(Context.Store, writer.Flush(), []);
        return new Rewrite(0, surplus);
    }

    private long WriteRecords(SourceWriter writer, long first, long end)
    {
        ReadOnlySpan<byte> terminator = Framing.Terminator;
        long surplus = 0;
        for (long index = first; index < end; index++)
        {
            writer.Write(TryRead(index, out ReadOnlySpan<byte> record) ? record : throw _source.Vanished());
            writer.Write(terminator);
            surplus += Framing.Surplus(record);
            Cache.BeginCall();
        }

        return surplus;
    }

    private byte[] CompletionOf(Store file)
    {
        byte last = 0;
        file.Read(new Span<byte>(ref last), Math.Max(file.Length - 1, 0));
        return Framing.Completion(file.Length, last);
    }

    private static void Finish(Store file, long length, ReadOnlySpan<byte> completion)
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

    /// <summary>Where a write-back began, and how many more records the file now shows than were written.</summary>
    private readonly record struct Rewrite(long Offset, long Surplus);
}
