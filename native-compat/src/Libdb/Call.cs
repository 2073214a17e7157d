using System.Runtime.InteropServices;

namespace BerkeleyAccess.Native.Libdb;

// The types of ../../libdb/call.h, which explains them.

internal enum Verb
{
    Open,
    Verify,
    Recover,
    RemoveName,
    Close,
    Get,
    Exists,
    Put,
    Delete,
    Sync,
    Truncate,
    Descriptor,
    Measure,
    OpenCursor,
    CursorClose,
    CursorGet,
    CursorPut,
    CursorDelete,
    CursorCount,
    CursorCopy,
}

internal enum Callback
{
    CompareKeys,
    CompareValues,
    Prefix,
    Hash,
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct Call
{
    public Verb Verb;
    public uint Flags;
    public nint Target;
    public Item* Key, Value;
    public void* Result;
}

[StructLayout(LayoutKind.Sequential)]
internal struct Question
{
    public nint Handle;
    public Callback Callback;
    public Item First, Second;
    public long Answer;
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct Settings
{
    public byte* Path, Name, Source;
    public long CacheSize;
    public Allocator Allocator;
    public nint Handle;
    public delegate* unmanaged<Question*, byte> Ask;
    public uint Callbacks;
    public Method Type;
    public OpenMode OpenFlags;
    public Traits Flags;
    public int Mode;
    public ByteOrder ByteOrder;
    public int Delimiter, Pad;
    public uint PageSize, MinKeys, FillFactor, ExpectedCount, RecordLength;
    public int IsListOfNames;
}

[StructLayout(LayoutKind.Sequential)]
internal unsafe struct Allocator
{
    public delegate* unmanaged<nuint, void*> Allocate;
    public delegate* unmanaged<void*, nuint, void*> Reallocate;
}

[StructLayout(LayoutKind.Sequential)]
internal struct Counts
{
    public uint Version, Keys, Pairs, Pages, FreePages, Levels, Buckets;
}
