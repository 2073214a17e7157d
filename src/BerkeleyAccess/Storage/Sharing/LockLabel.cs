using System.Buffers.Binary;
using BerkeleyAccess.Os;

namespace BerkeleyAccess.Storage;

/// <summary>What a file under the lock file's name turns out to be.</summary>
internal enum Label
{
    Missing,
    Ours,
    OfEarlierRelease,
    OfReplacedDatabase,

    /// <summary>Another program's file, or that of a user who may not write the database.</summary>
    Foreign,
}

/// <summary>The part of the <see cref="SharedState"/> that says whose it is: <c>BALOCK03</c>, and the database's inode.</summary>
internal static class LockLabel
{
    private const int InodeAt = SharedState.LabelAt + 8, End = InodeAt + 8;

    private static ReadOnlySpan<byte> Magic => "BALOCK03"u8;

    public static Label Read(SideFiles sideFiles, IFile file, FileStatus status) =>
        sideFiles.Trusts(status) ? Read(file, status, sideFiles.DatabaseId) : Label.Foreign;

    /// <summary>Whether some release of this library has made the file, whoever owns it.</summary>
    public static bool IsLockFile(IFile file) =>
        file.Status is { Kind: FileKind.Regular } status && Read(file, status, databaseId: 0) != Label.Foreign;

    /// <summary>The same, for a file that may not be read. In version 1 it ends with the label.</summary>
    public static bool LooksLikeLockFile(FileStatus status) =>
        status is { Kind: FileKind.Regular, Length: 0 or End or SharedState.Size };

    public static void Write(Span<byte> contents, ulong databaseId)
    {
        Magic.CopyTo(contents[SharedState.LabelAt..]);
        BinaryPrimitives.WriteUInt64LittleEndian(contents[InodeAt..], databaseId);
    }

    private static Label Read(IFile file, FileStatus status, ulong databaseId)
    {
        if (status.Length > SharedState.Size)
        {
            return Label.Foreign;
        }

        Span<byte> bytes = stackalloc byte[End];
        file.ReadPadded(bytes, 0, status.Length);
        ReadOnlySpan<byte> magic = bytes[SharedState.LabelAt..InodeAt];
        bool isCurrent = magic.SequenceEqual(Magic), isEarlier = magic.StartsWith(Magic[..^1]) && magic[^1] < Magic[^1];
        return !bytes.ContainsAnyExcept((byte)0) || (isCurrent && status.Length < SharedState.Size) ? Label.Missing
            : !isCurrent && !isEarlier ? Label.Foreign
            : BinaryPrimitives.ReadUInt64LittleEndian(bytes[InodeAt..]) != databaseId ? Label.OfReplacedDatabase
            : isEarlier ? Label.OfEarlierRelease
            : Label.Ours;
    }
}
