using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace BerkeleyAccess.Native.Libdb;

/// <summary>The C program's comparers and hash function as delegates. One that it has not set is null, for the default.</summary>
internal sealed unsafe class HostFunctions(in Settings settings)
{
    private readonly delegate* unmanaged<Question*, byte> _ask = settings.Ask;
    private readonly nint _handle = settings.Handle;
    private readonly uint _chosen = settings.Callbacks;

    public KeyComparer? CompareKeys => Comparer(Callback.CompareKeys);

    public KeyComparer? CompareValues => Comparer(Callback.CompareValues);

    public KeyPrefix? Prefix => Has(Callback.Prefix)
        ? (first, second) => (int)Math.Min((ulong)Ask(Callback.Prefix, first, second), (ulong)second.Length)
        : null;

    public KeyHasher? Hash => Has(Callback.Hash) ? key => (uint)Ask(Callback.Hash, key, []) : null;

    private static Item ItemOf(ReadOnlySpan<byte> pinned) => new()
    {
        Data = Unsafe.AsPointer(ref MemoryMarshal.GetReference(pinned.IsEmpty ? "\0\0\0\0\0\0\0\0"u8 : pinned)),
        Size = (uint)pinned.Length,
    };

    private bool Has(Callback callback) => (_chosen & (1u << (int)callback)) != 0;

    private KeyComparer? Comparer(Callback callback) =>
        Has(callback) ? (first, second) => (int)Ask(callback, first, second) : null;

    private long Ask(Callback callback, ReadOnlySpan<byte> first, ReadOnlySpan<byte> second)
    {
        fixed (byte* _ = first, __ = second)
        {
            Question question = new() { Handle = _handle, Callback = callback, First = ItemOf(first), Second = ItemOf(second) };
            return _ask(&question) != 0 ? question.Answer : throw new OperationCanceledException("A callback did not return.");
        }
    }
}
