using System.IO.Hashing;
using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Formats.Hash;

/// <summary>A key with the result of the user's hash function, if any, so that hashing it further cannot throw.</summary>
internal readonly ref struct HashedKey(ReadOnlySpan<byte> bytes, uint userHash)
{
    public ReadOnlySpan<byte> Bytes { get; } = bytes;

    public uint UserHash { get; } = userHash;
}

/// <summary>The hash functions of both formats.</summary>
internal sealed class KeyHashing(KeyHasher? user)
{
    /// <summary>What the built-in function of db 1.85 gives for <see cref="CheckText"/>.</summary>
    public const uint DefaultCheck = 0x956e7de3;

    private readonly KeyHasher? _user = user;

    /// <summary>The hash of <see cref="CheckText"/>. Both formats store it in their header to identify the function.</summary>
    public uint Check { get; } = user?.Invoke(CheckText) ?? DefaultCheck;

    public static ReadOnlySpan<byte> CheckText => "%$sniglet^&\0"u8;

    /// <summary>A key's tag on a db 1.85 page. It does not depend on the table's hash function, which may be poor.</summary>
    public static byte TagOf(ReadOnlySpan<byte> key) => (byte)XxHash3.HashToUInt64(key);

    /// <summary>The built-in function of db 1.85: <c>hash = hash * 33 + byte</c>.</summary>
    public static uint Times33(ReadOnlySpan<byte> key)
    {
        uint hash = 0;
        for (; key.Length >= 4; key = key[4..])
        {
            // Four bytes per step, so that the multiplications can overlap.
            int four = (key[0] * (33 * 33 * 33)) + (key[1] * (33 * 33)) + (key[2] * 33) + key[3];
            hash = (hash * (33 * 33 * 33 * 33)) + (uint)four;
        }

        foreach (byte b in key)
        {
            hash = (hash * 33) + b;
        }

        return hash;
    }

    /// <summary>Runs the user's function. Call it before any edit, so that an exception from it changes nothing.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public HashedKey Prepare(ReadOnlySpan<byte> key) => new(key, _user is null ? 0 : _user(key));

    public uint ClassicHash(HashedKey key) => _user is null ? Times33(key.Bytes) : key.UserHash;

    /// <summary>Uses XXH3 unless there is a user's function that the header can tell from db 1.85's default.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public uint LargeHash(HashedKey key, ulong seed) =>
        (uint)((Check == DefaultCheck ? XxHash3.HashToUInt64(key.Bytes, (long)seed) : Mix(key.UserHash ^ seed)) >> 32);

    /// <summary>SplitMix64's finalizer. The directory uses the top bits, which many hash functions leave at zero.</summary>
    private static ulong Mix(ulong bits)
    {
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
        return bits ^ (bits >> 31);
    }
}
