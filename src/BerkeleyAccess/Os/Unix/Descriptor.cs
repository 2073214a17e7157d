using Microsoft.Win32.SafeHandles;

namespace BerkeleyAccess.Os;

/// <summary>
/// A descriptor that the library has opened. A daemon may close it unasked, and open a file of its own under the same number. So
/// in a C program it carries a mark, which is checked before each use that could do harm.
/// </summary>
/// <remarks>
/// The mark is the open file's signal, set to the one that it has by default anyway. It cannot tell our own files apart, so
/// opening one also disowns whichever had its number before.
/// </remarks>
internal sealed unsafe class Descriptor : IDisposable
{
    private const int InputOutputSignal = 29, Unmarkable = -1;

    private static readonly Dictionary<int, Descriptor> Marked = [];

    private readonly SafeFileHandle _handle;
    private readonly int? _mark;
    private volatile bool _isLost;
    private long _checkedAt;

    /// <summary>Takes over a new descriptor.</summary>
    public Descriptor(int number, string name)
    {
        (_handle, Name) = (new SafeFileHandle(number, ownsHandle: true), name);
        if (LinuxHost.Current is null)
        {
            return;
        }

        _mark = Libc.Control(_handle, Libc.SetSignal, (void*)InputOutputSignal) == 0 ? InputOutputSignal : Unmarkable;
        _checkedAt = Environment.TickCount64;
        lock (Marked)
        {
            Marked.GetValueOrDefault(number)?._isLost = true;
            Marked[number] = this;
        }
    }

    /// <summary>Wraps a caller's descriptor, which is the caller's to look after.</summary>
    public Descriptor(SafeFileHandle borrowed, string name) => (_handle, Name, IsBorrowed) = (borrowed, name, true);

    /// <summary>What messages call the file.</summary>
    public string Name { get; }

    public bool IsBorrowed { get; }

    public int Number => _handle.IsClosed ? -1 : (int)_handle.DangerousGetHandle();

    public bool IsOurs =>
        !_handle.IsClosed && !(_isLost || (_mark is int mark && (_isLost = Libc.Control(_handle, Libc.GetSignal, null) != mark)));

    public SafeFileHandle ForChange => _mark is null || IsOurs ? _handle : throw Lost();

    /// <summary>For calls that only ask about a file or its locks. They share one check a clock tick.</summary>
    public SafeFileHandle ForLookUp
    {
        get
        {
            if (_mark is null || (_checkedAt == Environment.TickCount64 && !_isLost))
            {
                return _handle;
            }

            _checkedAt = Environment.TickCount64;
            return ForChange;
        }
    }

    /// <summary>After a result that another file might well have given, such as an error.</summary>
    public void RequireOurs() => _ = ForChange;

    public void Dispose()
    {
        if (IsBorrowed || _handle.IsClosed)
        {
            return;
        }

        bool isOurs = IsOurs;
        if (_mark is not null)
        {
            lock (Marked)
            {
                _ = Marked.GetValueOrDefault(Number) == this && Marked.Remove(Number);
            }
        }

        if (!isOurs)
        {
            _handle.SetHandleAsInvalid();
        }

        _handle.Dispose();
    }

    private DatabaseException Lost() => new(
        DbError.System,
        Errno.BadDescriptor,
        $"{Name}: the program has closed the library's descriptor. Close this handle, and open another.");
}
