using System.Runtime.InteropServices;
using System.Text;

namespace Compare;

internal enum KeyShape
{
    /// <summary>Sixteen hex digits of a random number.</summary>
    Hex,

    /// <summary>Consecutive numbers, padded to sixteen digits.</summary>
    Decimal,

    /// <summary>Sixteen random bytes.</summary>
    Binary,

    /// <summary>About 70 bytes, with long shared prefixes.</summary>
    Paths,

    /// <summary>Debian's wamerican.</summary>
    Words,

    /// <summary>Record numbers.</summary>
    Numbers,
}

internal enum KeyOrder
{
    Sorted,
    FirstShuffle,
    SecondShuffle,
}

/// <summary>
/// The keys of a run: a count, then the keys once in each <see cref="KeyOrder"/>. An entry is the key's rank, which is its
/// index in sorted order, then its length and its bytes.
/// </summary>
internal sealed class KeyFile(string path)
{
    private readonly byte[] _bytes = File.ReadAllBytes(path);

    public int Count => BitConverter.ToInt32(_bytes);

    public static string Write(KeyShape shape, int count, string folder)
    {
        string path = Path.Combine(folder, $"{shape}-{count}.keys".ToLowerInvariant());
        if (File.Exists(path))
        {
            return path;
        }

        Random random = new(1);
        byte[][] keys = shape == KeyShape.Words
            ? [.. File.ReadLines("/usr/share/dict/american-english").Select(Encoding.UTF8.GetBytes)]
            : [.. Enumerable.Range(0, count).Select(index => Make(shape, index, random))];
        if (shape != KeyShape.Numbers)
        {
            Array.Sort(keys, (left, right) => left.AsSpan().SequenceCompareTo(right));
        }

        int[] ranks = [.. Enumerable.Range(0, keys.Length)];
        using BinaryWriter file = new(new BufferedStream(File.Create(path), 1 << 20));
        file.Write(keys.Length);
        foreach (KeyOrder _ in Enum.GetValues<KeyOrder>())
        {
            foreach (int rank in ranks)
            {
                file.Write(rank);
                file.Write((byte)keys[rank].Length);
                file.Write(keys[rank]);
            }

            random.Shuffle(ranks);
        }

        return path;
    }

    public Enumerator Take(KeyOrder order, int limit = int.MaxValue) =>
        new(_bytes.AsSpan(4 + ((int)order * ((_bytes.Length - 4) / 3))), Math.Min(limit, Count));

    private static byte[] Make(KeyShape shape, int index, Random random)
    {
        if (shape == KeyShape.Numbers)
        {
            return BitConverter.GetBytes(index + 1);
        }

        Span<byte> bytes = stackalloc byte[16];
        random.NextBytes(bytes);
        return shape == KeyShape.Binary ? bytes.ToArray() : Encoding.ASCII.GetBytes(shape switch
        {
            KeyShape.Hex => Convert.ToHexStringLower(bytes[..8]),
            KeyShape.Decimal => $"{index:D16}",
            _ => $"/srv/archive/projects/team-{bytes[0] % 12:D2}/src/components/module-{bytes[1]:D3}/file-{index}.txt",
        });
    }

    public readonly ref struct Entry(int rank, ReadOnlySpan<byte> key)
    {
        public int Rank { get; } = rank;

        public ReadOnlySpan<byte> Key { get; } = key;
    }

    public ref struct Enumerator(ReadOnlySpan<byte> rest, int count)
    {
        private ReadOnlySpan<byte> _rest = rest;

        public Entry Current { get; private set; }

        public readonly Enumerator GetEnumerator() => this;

        public bool MoveNext()
        {
            if (count-- == 0)
            {
                return false;
            }

            Current = new Entry(MemoryMarshal.Read<int>(_rest), _rest.Slice(5, _rest[4]));
            _rest = _rest[(5 + Current.Key.Length)..];
            return true;
        }
    }
}
