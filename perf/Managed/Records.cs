using System.Runtime.InteropServices;

namespace Managed;

/// <summary>Random keys in two random orders. A value is random bytes that its key chooses, so a read can be checked.</summary>
internal sealed class Records
{
    public const int Count = 1_000_000;
    private const int KeyLength = 16, ValueLength = 100, DistinctValues = 4096;

    private readonly byte[] _toStore = new byte[Count * KeyLength];
    private readonly byte[] _toFind;
    private readonly byte[] _randomBytes = new byte[DistinctValues + ValueLength];

    public Records()
    {
        Random random = new(1);
        random.NextBytes(_toStore);
        random.NextBytes(_randomBytes);
        _toFind = [.. _toStore];
        random.Shuffle(MemoryMarshal.Cast<byte, UInt128>(_toFind.AsSpan()));
    }

    public static void Require(bool holds)
    {
        if (!holds)
        {
            throw new InvalidOperationException("A store gave a wrong answer.");
        }
    }

    public ReadOnlySpan<byte> KeyToStore(int index) => _toStore.AsSpan(index * KeyLength, KeyLength);

    public ReadOnlySpan<byte> KeyToFind(int index) => _toFind.AsSpan(index * KeyLength, KeyLength);

    public ReadOnlySpan<byte> ValueOf(ReadOnlySpan<byte> key) =>
        _randomBytes.AsSpan(BitConverter.ToUInt16(key) % DistinctValues, ValueLength);

    public void Check(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value) => Require(value.SequenceEqual(ValueOf(key)));
}

/// <summary>Each store runs its own loops, so that it can keep one transaction or statement for all of them.</summary>
internal interface IStore : IDisposable
{
    void FillAndSync(Records records);

    void GetAll(Records records);

    int Scan(Records records);
}
