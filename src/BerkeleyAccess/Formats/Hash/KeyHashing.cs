using System.IO.Hashing;
using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Formats.Hash;

/// <summary>
/// A key on which the caller's hash function, if there is one, has been run. From here on hashing it cannot throw.
/// </summary>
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

    /// <summary>Tells one function from another. Both formats keep it in their header.</summary>
    public uint Check { get; }

    public static ReadOnlySpan<byte> CheckText => "%$sniglet^&\0"u8;

    /// <summary>A byte that tells most keys on a db 1.85 page apart, however poor the table's own function is.</summary>
    public static byte TagOf(ReadOnlySpan<byte> key) => (byte)XxHash3.HashToUInt64(key);

    /// <summary>The built-in function of db 1.85: <c>hash = hash * 33 + byte</c>.</summary>
    public static uint Times33(ReadOnlySpan<byte> key)
    {
        uint hash = 0;
        for (; key.Length >= 4; key = key[4..])
        {
            // Four steps at once, so that they need not wait for each other.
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
    /// Runs the caller's function. Nothing else does, so a change that does this first is safe from its exceptions.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public HashedKey Prepare(ReadOnlySpan<byte> key) => new(key, _user is null ? 0 : _user(key));

    public uint ClassicHash(HashedKey key) => _user is null ? Times33(key.Bytes) : key.UserHash;

    /// <summary>
    /// A caller who passes db 1.85's own function gets the built-in one, since the header cannot tell them apart.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public uint LargeHash(HashedKey key, ulong seed) =>
        (uint)((Check == DefaultCheck ? XxHash3.HashToUInt64(key.Bytes, (long)seed) : Mix(key.UserHash ^ seed)) >> 32);

    /// <summary>The directory takes the top bits, which many functions leave at zero. This is SplitMix64's finalizer.</summary>
    private static ulong Mix(ulong bits)
    {
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
        return bits ^ (bits >> 31);
    }
}
