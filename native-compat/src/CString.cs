using System.Runtime.InteropServices;

namespace BerkeleyAccess.Native;

/// <summary>Reads C's file names, which are any bytes.</summary>
internal static unsafe class CString
{
    public static string? ToPath(byte* name) =>
        name is null ? null : NativePath.Decode(MemoryMarshal.CreateReadOnlySpanFromNullTerminated(name));
}
