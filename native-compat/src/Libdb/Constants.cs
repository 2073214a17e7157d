namespace BerkeleyAccess.Native.Libdb;

// The constants of ../../libdb/include/db.h.

internal enum Outcome
{
    Success = 0,
    BufferSmall = -30999,
    KeyEmpty = -30995,
    KeyExists = -30994,
    NotFound = -30988,
    VerifyBad = -30970,
}

internal enum Method
{
    BTree = 1,
    Hash = 2,
    Recno = 3,
    Unknown = 5,
}

[Flags]
internal enum OpenMode
{
    Create = 0x1,
    Exclusive = 0x4,
    Thread = 0x20,
    ReadOnly = 0x400,
    Truncate = 0x20000,
}

/// <summary>The flags of <c>DB->set_flags</c>.</summary>
[Flags]
internal enum Traits
{
    SortedDuplicates = 0x2,
    Checksums = 0x8,
    Duplicates = 0x10,
    RecordNumbers = 0x40,
    Renumber = 0x80,
}

internal enum Operation
{
    None = 0,
    After = 1,
    Append = 2,
    Before = 3,
    Current = 6,
    First = 7,
    GetBoth = 8,
    GetBothRange = 10,
    GetRecno = 11,
    KeyFirst = 13,
    KeyLast = 14,
    Last = 15,
    Next = 16,
    NextDup = 17,
    NextNoDup = 18,
    NoDupData = 19,
    NoOverwrite = 20,
    OverwriteDup = 21,
    Prev = 23,
    PrevDup = 24,
    PrevNoDup = 25,
    Set = 26,
    SetRange = 27,
    SetRecno = 28,
}

[Flags]
internal enum ItemFlags
{
    Malloc = 0x10,
    Partial = 0x40,
    Realloc = 0x80,
    ReadOnly = 0x100,
    UserMemory = 0x800,
}
