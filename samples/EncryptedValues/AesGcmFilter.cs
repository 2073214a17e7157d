using System.Buffers;
using System.Security.Cryptography;
using BerkeleyAccess;

namespace EncryptedValues;

/// <summary>Stores a value as nonce, tag and ciphertext. The nonce is random, so this filter does not suit keys.</summary>
/// <remarks>
/// It reveals a value's length, and does not notice two values being swapped. Change the key within 2^32 stores.
/// </remarks>
internal sealed class AesGcmFilter(byte[] key) : IDbFilter, IDisposable
{
    private const int TagAt = 12;
    private const int TextAt = TagAt + 16;

    private readonly AesGcm _aes = new(key, TextAt - TagAt);

    public void Store(ReadOnlySpan<byte> plain, IBufferWriter<byte> output)
    {
        Span<byte> stored = output.GetSpan(TextAt + plain.Length)[..(TextAt + plain.Length)];
        RandomNumberGenerator.Fill(stored[..TagAt]);
        _aes.Encrypt(stored[..TagAt], plain, stored[TextAt..], stored[TagAt..TextAt]);
        output.Advance(stored.Length);
    }

    public void Fetch(ReadOnlySpan<byte> stored, IBufferWriter<byte> output)
    {
        int length = stored.Length >= TextAt ? stored.Length - TextAt : throw new InvalidDataException("it is not encrypted");
        try
        {
            _aes.Decrypt(stored[..TagAt], stored[TextAt..], stored[TagAt..TextAt], output.GetSpan(length)[..length]);
            output.Advance(length);
        }
        catch (AuthenticationTagMismatchException error)
        {
            throw new InvalidDataException("the encryption key is wrong, or the value was altered", error);
        }
    }

    public void Dispose() => _aes.Dispose();
}
