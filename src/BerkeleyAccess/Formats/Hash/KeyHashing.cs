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
internal sealed class KeyHashing
{
    /// <summary>What the built-in function of db 1.85 gives for <see cref="CheckText"/>.</summary>
    public const uint DefaultCheck = 0x956e7de3;

    private readonly KeyHasher? _user;

    public KeyHashing(KeyHasher? user)
    {
        _user = user;
        Check = user?.Invoke(CheckText) ?? DefaultCheck;
    }

    /// <summary>The hash of <see cref="CheckText"/>. Both formats store it in their header to identify the function.</summary>
    public uint Check { get; }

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

    /// <summary>
    /// The only call of the user's function. A change that calls this before any edit is safe from its exceptions.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public HashedKey Prepare(ReadOnlySpan<byte> key) => new(key, _user is null ? 0 : _user(key));

    public uint ClassicHash(HashedKey key) => _user is null ? Times33(key.Bytes) : key.UserHash;

    /// <summary>
    /// Uses XXH3 also if the user passes db 1.85's default function: the header cannot tell that from passing none.
    /// </summary>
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
