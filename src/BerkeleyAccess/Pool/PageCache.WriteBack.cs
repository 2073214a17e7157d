using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using BerkeleyAccess.Storage;
using CommunityToolkit.HighPerformance.Buffers;

namespace BerkeleyAccess.Pool;

// How changed pages reach the store: at a sync, when their frame is needed, or early, once their method has finished them.
internal sealed unsafe partial class PageCache
{
    /// <summary>Writing early costs a sync of the journal and keeps shared scopes out, so a modest commit does not.</summary>
    private const int FinishedBytesBeforeWritingEarly = 4 << 20;

    /// <summary>After this much, ask the kernel to start writing, so that the disk works while pages are prepared.</summary>
    private const int BytesPerWriteBackHint = 2 << 20;

    /// <summary>Short, because Linux makes folios as large as the write, and each later write walks its whole folio.</summary>
    private const int EvictedRunBytes = 8 << 10;

    // Lists every dirty frame once. A frame stays listed after it has been written or reused, until the next flush.
    private readonly List<Frame> _listedAsDirty = [];
    private readonly List<uint> _finished = [];
    private readonly List<uint> _toWrite = [];
    private Backlog? _backlog;
    private bool _isWritingEarly;
    private long _bytesSinceHint;
    private long _hintOffset = long.MaxValue;

    /// <summary>Whether the store was busy, so that changes are waiting for <see cref="WriteBacklog"/>.</summary>
    public bool HasBacklog => _backlog is not null;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void MarkDirty(Frame frame)
    {
        Debug.Assert(IsCached(frame));
        Debug.Assert(_callKind == CallKind.Change || _isPrivate, "A reading call changes a page.");
        FrameHeader* header = frame.Header;
        ChangeCount++;
        HasChangeBegun = true;
        header->IsDirty = true;
        if (!header->IsListedAsDirty)
        {
            _listedAsDirty.Add(frame);
            header->IsListedAsDirty = true;
        }
    }

    /// <summary>
    /// Releases a page that is complete and will not be needed soon. A bulk load then goes round a few frames that are warm
    /// in the processor's cache, instead of touching fresh memory for every page.
    /// </summary>
    public void Finish(Frame frame)
    {
        Release(frame);

        // A database in memory stays there for as long as it fits.
        if (Store.Path is null)
        {
            return;
        }

        _finished.Add(frame.Number);
        if (_finished.Count >= (_isWritingEarly ? RunPages : FinishedBytesBeforeWritingEarly / PageSize))
        {
            WriteFinishedPages();
        }
    }

    /// <summary>Empties the file.</summary>
    public void Truncate()
    {
        ChangeCount++;
        HasChangeBegun = true;
        if (HasBacklog || !TryEmptyStore())
        {
            DropBacklog();
            _backlog = new Backlog(Disk, emptiesStore: true);
        }

        for (int index = 0; index < _frames.Count; index++)
        {
            Frame frame = _frames[index];
            if (frame.Number != Frame.NoPage)
            {
                Drop(frame);
                frame.Header->IsDirty = false;
                frame.Header->Pins = 0;
            }
        }

        PageCount = 0;
    }

    /// <summary>Waits for the store, and gives it what it was too busy for. If it still is, nothing is lost.</summary>
    public void WriteBacklog()
    {
        _backlog?.WriteTo(Store, PageSize);
        DropBacklog();
    }

    /// <summary>Writes every changed page to the store.</summary>
    public void Flush()
    {
        WriteBacklog();
        _toWrite.Clear();
        foreach (Frame frame in _listedAsDirty)
        {
            if (frame.IsDirty)
            {
                _toWrite.Add(frame.Number);
            }
        }

        _toWrite.Sort();
        WriteInRuns(CollectionsMarshal.AsSpan(_toWrite), isSpill: false);
        foreach (Frame frame in _listedAsDirty)
        {
            frame.Header->IsListedAsDirty = false;
        }

        ForgetChanges();
    }

    /// <summary>Reads the file as a flush would leave it, and changes nothing. For use between the handle's calls.</summary>
    public void ReadAsIfFlushed(Span<byte> buffer, long offset)
    {
        using CallGuard guard = _gate.Enter();
        using SpanOwner<byte> page = SpanOwner<byte>.Allocate(PageSize);
        for (int done = 0; done < buffer.Length;)
        {
            (long number, long start) = Math.DivRem(offset + done, PageSize);
            if (_table.Find((uint)number) is { IsNull: false } frame)
            {
                CopyOut(frame, page.Span);
            }
            else
            {
                Read(page.Span, (uint)number);
            }

            done += ((ReadOnlySpan<byte>)page.Span).CopyPart((int)start, buffer[done..]);
        }
    }

    private static int LengthOfRun(ReadOnlySpan<uint> sorted, int most)
    {
        int length = 1;
        while (length < Math.Min(most, sorted.Length) && sorted[length] == sorted[0] + (uint)length)
        {
            length++;
        }

        return length;
    }

    private void ForgetChanges()
    {
        _listedAsDirty.Clear();
        _finished.Clear();
        _isWritingEarly = false;
        (_bytesSinceHint, _hintOffset) = (0, long.MaxValue);
    }

    private void WriteFinishedPages()
    {
        _isWritingEarly = true;
        _finished.Sort();
        _toWrite.Clear();
        foreach (uint number in _finished)
        {
            if (IsReadyToWrite(number) && (_toWrite.Count == 0 || _toWrite[^1] != number))
            {
                _toWrite.Add(number);
            }
        }

        _finished.Clear();
        WriteInRuns(CollectionsMarshal.AsSpan(_toWrite), isSpill: true);
        foreach (uint number in _toWrite)
        {
            Drop(_table.Find(number));
        }
    }

    private bool IsReadyToWrite(uint number) => _table.Find(number) is { IsNull: false, IsDirty: true } frame && !IsHeld(frame);

    /// <summary>Writes a page, and the dirty ones after it. A forked child may not: the changes are its parent's.</summary>
    private bool TryWriteForEviction(Frame frame)
    {
        if (!Store.IsOwnedByThisProcess)
        {
            return false;
        }

        int pages = 1;
        while (pages < EvictedRunBytes / PageSize && IsReadyToWrite(frame.Number + (uint)pages))
        {
            pages++;
        }

        WriteRun(frame.Number, pages, isSpill: true);
        return true;
    }

    private void WriteInRuns(ReadOnlySpan<uint> sorted, bool isSpill)
    {
        for (int pages; !sorted.IsEmpty; sorted = sorted[pages..])
        {
            pages = LengthOfRun(sorted, RunPages);
            WriteRun(sorted[0], pages, isSpill);
            StartWriteBack((long)sorted[0] * PageSize, pages * PageSize);
        }
    }

    private void StartWriteBack(long offset, int length)
    {
        _hintOffset = Math.Min(_hintOffset, offset);
        _bytesSinceHint += length;
        if (_bytesSinceHint >= BytesPerWriteBackHint)
        {
            Store.StartWriteBack(_hintOffset, offset + length - _hintOffset);
            (_bytesSinceHint, _hintOffset) = (0, long.MaxValue);
        }
    }

    /// <summary>Gives a page as the store has it.</summary>
    private void CopyOut(Frame frame, Span<byte> copy)
    {
        Unpoison(frame);
        frame.Bytes.CopyTo(copy);
        PoisonIfReusable(frame);
        _codec?.PageOut(frame.Number, copy);
    }

    private void WriteRun(uint first, int pages, bool isSpill)
    {
        using SpanOwner<byte> run = SpanOwner<byte>.Allocate(RunBytes);
        for (int index = 0; index < pages; index++)
        {
            Frame frame = _table.Find(first + (uint)index);
            Debug.Assert(frame.IsDirty && frame.Header->IsListedAsDirty);
            CopyOut(frame, run.Span.Slice(index * PageSize, PageSize));
        }

        ReadOnlySpan<byte> bytes = run.Span[..(pages * PageSize)];
        if (isSpill)
        {
            Spill(bytes, first);
        }
        else
        {
            Store.Write(bytes, (long)first * PageSize);
        }

        for (int index = 0; index < pages; index++)
        {
            FrameHeader* header = _table.Find(first + (uint)index).Header;
            header->IsDirty = false;
            header->WasWritten = true;
        }
    }

    private void Spill(ReadOnlySpan<byte> pages, uint first)
    {
        try
        {
            if (!HasBacklog)
            {
                Store.Write(pages, (long)first * PageSize);
                return;
            }
        }
        catch (DatabaseException failure) when (failure.Error == DbError.Busy)
        {
            // The call goes on, and does not wait again.
        }

        (_backlog ??= new Backlog(Disk, emptiesStore: false)).Add(pages, first, PageSize);
    }

    private bool TryEmptyStore()
    {
        try
        {
            if (Store.Length > 0)
            {
                Store.SetLength(0);
            }

            return true;
        }
        catch (DatabaseException failure) when (failure.Error == DbError.Busy)
        {
            return false;
        }
    }

    private void DropBacklog()
    {
        _backlog?.Dispose();
        _backlog = null;
    }
}
