using System.Numerics;
using Microsoft.Win32.SafeHandles;
using static BerkeleyAccess.Os.Kernel32;

namespace BerkeleyAccess.Os;

/// <summary>What Windows tells of an open file. It has no modes, so to the library every file is root's and open to all.</summary>
internal static unsafe class WindowsStatus
{
    /// <summary>Null if the call fails, and <see cref="WindowsError.Last"/> says why.</summary>
    public static FileStatus? Of(SafeFileHandle file)
    {
        if (GetFileType(file) != FileType.Disk)
        {
            return new FileStatus { Kind = FileKind.Stream };
        }

        return !GetInformation(file, out FileInformation found) ? null : new FileStatus
        {
            Kind = ((FileAttributes)found.Attributes).HasFlag(FileAttributes.Directory) ? FileKind.Directory : FileKind.Regular,
            Length = (long)Join(found.LengthHigh, found.LengthLow),
            Modified = found.Written,
            Id = IdentityOf(file) is { } identity ? identity.Low ^ BitOperations.RotateLeft(identity.High, 32) : 0,
            Links = found.Links,
            Mode = (UnixFileMode)0b110_110_110,
            Device = found.Volume,
        };
    }

    /// <summary>The ids are asked for anew, because a rename changes them on FAT. Under Wine it makes the volume 0.</summary>
    public static bool AreSame(SafeFileHandle one, SafeFileHandle other) =>
        IdentityOf(one) is { } first && IdentityOf(other) is { } second
        && first == (first.Volume == 0 ? second with { Volume = 0 } : second);

    /// <summary>Whether a reparse point stands for another name. Others hold files that are compressed, or in the cloud.</summary>
    public static bool IsLink(SafeFileHandle file, out bool isReparsePoint)
    {
        const uint NameSurrogate = 0x2000_0000;
        uint* attributesAndTag = stackalloc uint[2];
        isReparsePoint = GetInformation(file, Info.AttributeTag, attributesAndTag, 2 * sizeof(uint))
            && ((FileAttributes)attributesAndTag[0]).HasFlag(FileAttributes.ReparsePoint);
        return isReparsePoint && (attributesAndTag[1] & NameSurrogate) != 0;
    }

    // ReFS needs all 128 bits, and FAT has only the older call.
    private static Identity? IdentityOf(SafeFileHandle file)
    {
        Identity wide;
        return GetInformation(file, Info.Id, &wide, sizeof(Identity)) ? wide
            : GetInformation(file, out FileInformation found) ? new Identity(found.Volume, Join(found.IndexHigh, found.IndexLow), 0)
            : null;
    }

    private static ulong Join(uint high, uint low) => ((ulong)high << 32) | low;

    /// <summary>FILE_ID_INFO.</summary>
    private readonly record struct Identity(ulong Volume, ulong Low, ulong High);
}
