namespace BerkeleyAccess.Tests.Crashes;

/// <summary>A simulated file: its bytes, and every version of its sectors and its length that a power cut may leave.</summary>
internal sealed class Node
{
    private const int Sector = Blocks.SectorSize;

    private static readonly byte[] Blank = new byte[Sector];
    private static long _clock;

    private readonly Dictionary<int, byte[][]> _versions = [];
    private readonly HashSet<int> _dirty = [];
    private int[] _lengths;
    private byte[] _bytes;

    // A copy shares the bytes until either is changed. A mapped file's bytes must stay where they are.
    private bool _isShared, _isMapped;

    public Node(byte[] bytes)
    {
        (_bytes, Length, _lengths) = ([], bytes.Length, [bytes.Length]);
        Reserve(bytes.Length);
        bytes.CopyTo(_bytes, 0);
        Touch();
    }

    public int Length { get; private set; }

    public long Modified { get; private set; }

    public uint Owner { get; set; } = 1000;

    public ulong Id { get; private init; } = (ulong)Interlocked.Increment(ref _clock);

    public Dictionary<(long Position, IFile Holder), LockMode> Locks { get; } = [];

    public ReadOnlySpan<byte> Bytes => _bytes.AsSpan(0, Length);

    /// <summary>The array behind the bytes, which stays the same for as long as the file does not grow.</summary>
    public byte[] Map()
    {
        Reserve(Length);
        _isMapped = true;
        return _bytes;
    }

    /// <summary>The system may write a mapped sector back at any time, so a power cut can leave any of its past states.</summary>
    public void NoteMappedWrites()
    {
        if (_isMapped && _versions.GetValueOrDefault(0) is [.., byte[] last] versions && !Bytes.StartsWith(last))
        {
            _versions[0] = [.. versions, CopyOf(0)];
        }
    }

    public void Touch() => Modified = Interlocked.Increment(ref _clock);

    public void Write(ReadOnlySpan<byte> bytes, int offset)
    {
        if (!bytes.IsEmpty)
        {
            Change(offset, bytes, Math.Max(Length, offset + bytes.Length));
        }
    }

    public void SetLength(int length) => Change(length, new byte[Math.Max(0, Length - length)], length);

    /// <summary>
    /// As on Linux, a failed sync marks sectors clean without writing them, so a second sync does not save them.
    /// </summary>
    public void Sync(bool fails)
    {
        if (!fails)
        {
            foreach (int sector in _dirty.Concat(_versions.Keys.Where(sector => sector * Sector >= Length)).ToList())
            {
                _versions.Remove(sector);
            }

            _lengths = [Length];
        }

        _dirty.Clear();
    }

    public Node Copy()
    {
        Node copy = new([]) { Id = Id, _bytes = _isMapped ? [.. _bytes] : _bytes, _lengths = _lengths, Length = Length };
        copy._isShared = _isShared = !_isMapped;
        copy._dirty.UnionWith(_dirty);
        foreach ((int sector, byte[][] versions) in _versions)
        {
            copy._versions[sector] = versions;
        }

        return copy;
    }

    public Node AfterPowerCut(Func<int, int> pickSector, Func<int, int> pickLength)
    {
        byte[] bytes = [.. _bytes];
        foreach ((int sector, byte[][] versions) in _versions.OrderBy(entry => entry.Key))
        {
            versions[pickSector(versions.Length)].CopyTo(bytes, sector * Sector);
        }

        int length = _lengths[pickLength(_lengths.Length)];
        bytes.AsSpan(length).Clear();
        return new Node([]) { Id = Id, _bytes = bytes, _lengths = [length], Length = length };
    }

    private void Change(int offset, ReadOnlySpan<byte> bytes, int length)
    {
        Reserve(length);
        int first = offset / Sector, end = bytes.Length == 0 ? first : (offset + bytes.Length + Sector - 1) / Sector;
        for (int sector = first; sector < end; sector++)
        {
            _versions[sector] = _versions.GetValueOrDefault(sector) ?? [CopyOf(sector)];
        }

        bytes.CopyTo(_bytes.AsSpan(offset));
        for (int sector = first; sector < end; sector++)
        {
            _versions[sector] = [.. _versions[sector], CopyOf(sector)];
            _dirty.Add(sector);
        }

        _lengths = length == Length ? _lengths : [.. _lengths, length];
        Length = length;
        Touch();
    }

    private byte[] CopyOf(int sector) =>
        _bytes.AsSpan(sector * Sector, Sector) is var bytes && bytes.ContainsAnyExcept((byte)0) ? bytes.ToArray() : Blank;

    /// <summary>Makes the bytes this node's own, with room for a length.</summary>
    private void Reserve(int length)
    {
        if (_isShared || length > _bytes.Length)
        {
            byte[] own = new byte[length > _bytes.Length ? Blocks.RoundUp(length + (length / 4)) : _bytes.Length];
            _bytes.CopyTo(own, 0);
            (_bytes, _isShared) = (own, false);
        }
    }
}
