using System.Runtime.InteropServices;

namespace BerkeleyAccess.Os;

/// <summary>
/// Asks Linux for a file's status. The C library is bypassed, because musl before 1.2.5 has no statx, and glibc before 2.33 no
/// fstatat. The tool compiles this file too.
/// </summary>
internal static unsafe partial class LinuxStat
{
    public const int CurrentDirectory = -100, LinkItself = 0x100, EmptyPath = 0x1000;

    private const int NoEntry = 2, Unknown = -1;

    private static readonly (int Statx, int StatAt) Calls = RuntimeInformation.ProcessArchitecture switch
    {
        Architecture.X64 => (332, 262),
        Architecture.Arm64 or Architecture.RiscV64 or Architecture.LoongArch64 => (291, 79),
        Architecture.S390x => (379, Unknown),
        Architecture.Ppc64le => (383, Unknown),
        _ => (Unknown, Unknown),
    };

    // Android may kill a process for a call that its sandbox does not know.
    private static bool _isStatxRefused = OperatingSystem.IsAndroid();

    /// <summary>Whether this processor's calls are known here.</summary>
    public static bool IsKnown => Calls.Statx != Unknown;

    /// <summary>Returns 0, or -1 with errno set.</summary>
    public static int Get(int directory, ReadOnlySpan<byte> path, int flags, bool onlyIdentity, out UnixStatus found)
    {
        const int BasicFields = 0x7FF, InodeOnly = 0x100;
        fixed (byte* name = path)
        {
            if (!_isStatxRefused)
            {
                Statx status = default;
                nint result = Call(Calls.Statx, directory, name, flags, onlyIdentity ? InodeOnly : BasicFields, (nint)(&status));
                if (result == 0 || Marshal.GetLastPInvokeError() == NoEntry || Calls.StatAt == Unknown)
                {
                    found = status.ToStatus();
                    return (int)result;
                }
            }

            // Old kernels and sandboxes refuse statx with an errno of their choosing. The older call shows whether they did.
            Stat older = default;
            bool isFound = Call(Calls.StatAt, directory, name, (nint)(&older), flags, 0) == 0;
            _isStatxRefused |= isFound;
            found = older.ToStatus();
            return isFound ? 0 : -1;
        }
    }

    [LibraryImport("libc", EntryPoint = "syscall", SetLastError = true)]
    private static partial nint Call(nint number, nint directory, byte* path, nint third, nint fourth, nint fifth);

    [StructLayout(LayoutKind.Explicit, Size = 256)]
    private struct Statx
    {
        [FieldOffset(16)] public uint Links;
        [FieldOffset(20)] public uint Owner;
        [FieldOffset(24)] public uint Group;
        [FieldOffset(28)] public ushort Mode;
        [FieldOffset(32)] public ulong Inode;
        [FieldOffset(40)] public long Length;
        [FieldOffset(112)] public long ModifiedSeconds;
        [FieldOffset(120)] public uint ModifiedNanoseconds;
        [FieldOffset(136)] public uint Major;
        [FieldOffset(140)] public uint Minor;

        // Packed as the older call does it, since a process may enter a sandbox while it has files open.
        private readonly ulong Device => (Minor & 0xFF) | (Major << 8) | ((Minor & ~0xFFu) << 12);

        public readonly UnixStatus ToStatus() =>
            new(Device, Inode, Mode, Links, Owner, Group, Length, new Timespec(ModifiedSeconds, ModifiedNanoseconds));
    }

    /// <summary>The kernel's <c>struct stat</c>, four of whose fields lie elsewhere on x86-64.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 144)]
    private struct Stat
    {
        [FieldOffset(0)] public ulong Device;
        [FieldOffset(8)] public ulong Inode;
        [FieldOffset(16)] public uint Mode;
        [FieldOffset(20)] public uint Links;
        [FieldOffset(24)] public uint Owner;
        [FieldOffset(28)] public uint Group;
        [FieldOffset(16)] public uint X64Links;
        [FieldOffset(24)] public uint X64Mode;
        [FieldOffset(28)] public uint X64Owner;
        [FieldOffset(32)] public uint X64Group;
        [FieldOffset(48)] public long Length;
        [FieldOffset(88)] public Timespec Modified;

        public readonly UnixStatus ToStatus() => RuntimeInformation.ProcessArchitecture == Architecture.X64
            ? new UnixStatus(Device, Inode, X64Mode, X64Links, X64Owner, X64Group, Length, Modified)
            : new UnixStatus(Device, Inode, Mode, Links, Owner, Group, Length, Modified);
    }
}
