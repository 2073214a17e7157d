using System.Buffers.Binary;
using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace BerkeleyAccess.Formats.Hash.Classic;

/// <summary>What a page of a db 1.85 hash table holds. Except for the first, these are the values of its third word.</summary>
internal enum ClassicPageKind
{
    /// <summary>Whole pairs, or nothing.</summary>
    Pairs = 0,

    /// <summary>Part of a big pair's key.</summary>
    PartOfKey = 1,

    /// <summary>The end of a big pair's key; or, after that, part of its value.</summary>
    MoreValueFollows = 2,

    /// <summary>The end of a big pair's key and the start of its value; or, after that, the end of its value.</summary>
    LastPiece = 3,
}

/// <summary>
/// A bucket or overflow page of a db 1.85 hash table: 16-bit words from the front, bytes from the back.
/// <code>
/// pairs: | n | key 0 | value 0 | ... | [link | 0] | free | lowest |   ...   | value 1 | key 1 | value 0 | key 0 |
/// big:   | n | piece | kind | [link | value or 0] | free | lowest |   ...   | [value] | piece |
/// </code>
/// <c>n</c> counts the words before <c>free</c>. A link is an overflow address; the other words are offsets, where 0 stands
/// for 65536. No other member may be used until <see cref="FindFault"/> has returned null.
/// </summary>
internal readonly ref struct ClassicPage(Span<byte> bytes, bool isSwapped)
{
    private const int CountWord = 0, PieceWord = 1, KindWord = 2, BigLinkWord = 3, FirstValueWord = 4;
    private const int FixedBytes = 3 * sizeof(ushort), EntryBytes = 2 * sizeof(ushort);

    private readonly Span<byte> _bytes = bytes;
    private readonly bool _isSwapped = isSwapped;

    public ClassicPageKind Kind =>
        Words != 0 && Word(KindWord) <= (int)ClassicPageKind.LastPiece ? (ClassicPageKind)Word(KindWord) : ClassicPageKind.Pairs;

    /// <summary>Whether the page has never been set up, as opposed to being empty.</summary>
    public bool IsBlank => !_bytes[..FixedBytes].ContainsAnyExcept((byte)0);

    /// <summary>The address of the next page, or 0.</summary>
    public int Link => Kind == ClassicPageKind.Pairs ? HasLink ? Word(Words - 1) : 0 : Words > 2 ? Word(BigLinkWord) : 0;

    public int PairCount => (Words >> 1) - (HasLink ? 1 : 0);

    /// <summary>
    /// The largest <see cref="SizeOf"/> that still fits beside the pairs and a link. Negative if not even a link does.
    /// </summary>
    public int Room
    {
        get
        {
            int count = PairCount;
            return EndOf(count) - FixedBytes - ((count + 1) * EntryBytes);
        }
    }

    /// <summary>On a page of a big pair: its part of the key or, once that has ended, of the value.</summary>
    public Span<byte> Piece => _bytes[Offset(PieceWord)..];

    /// <summary>On the last page of a key: whether <see cref="FirstValuePiece"/> lies within the page.</summary>
    public bool HasFirstValuePiece =>
        Words == FirstValueWord && Offset(FirstValueWord) <= Offset(PieceWord) && Offset(FirstValueWord) >= WordBytes;

    public Span<byte> FirstValuePiece => _bytes[Offset(FirstValueWord)..Offset(PieceWord)];

    /// <summary>On the last page of a key: whether the value goes on. The format says so by leaving no byte free.</summary>
    public bool IsFull => Word(Words + 1) == 0;

    private int Words => Word(CountWord);

    private int WordBytes => FixedBytes + (Words * sizeof(ushort));

    private bool HasLink => Words != 0 && Word(Words) == 0;

    /// <summary>What a pair takes of a page's <see cref="Room"/>.</summary>
    public static long SizeOf(int keyLength, int valueLength) => (long)keyLength + valueLength + EntryBytes;

    /// <summary>Whether a pair needs pages of its own.</summary>
    public static bool IsBig(int keyLength, int valueLength, int pageSize) =>
        SizeOf(keyLength, valueLength) > pageSize - FixedBytes - EntryBytes
        || (pageSize > ushort.MaxValue && (keyLength | valueLength) == 0); // Its value's offset would read as a link's 0.

    /// <summary>How many bytes of a big pair a page holds.</summary>
    public static int PieceCapacity(int pageSize) => pageSize - FixedBytes - (2 * EntryBytes);

    public string? FindFault()
    {
        if ((Words & 1) != 0 || WordBytes > _bytes.Length)
        {
            return $"the page claims {Words} words";
        }

        if (Kind != ClassicPageKind.Pairs)
        {
            bool isValid = (Words == 4 || (Words == 2 && Kind == ClassicPageKind.LastPiece))
                && Offset(PieceWord) >= WordBytes && Offset(PieceWord) <= _bytes.Length;
            return isValid ? null : "a piece of a big pair lies outside its page";
        }

        if (PairCount > 0 && Word(KindWord) == 0)
        {
            return "pairs follow a link";
        }

        int end = _bytes.Length, lowest = WordBytes;
        for (int word = 1, last = 2 * PairCount; word <= last; word++)
        {
            int start = Offset(word);
            if (start > end || start < lowest)
            {
                return $"pair {(word - 1) / 2} lies outside its room";
            }

            end = start;
        }

        return null;
    }

    /// <summary>
    /// Checks the two words that say what is free. We work that out from the pairs, because db 1.85 leaves them a little
    /// off on a page from which it has deleted a big pair.
    /// </summary>
    public bool HasValidFreeSpace()
    {
        int lowest = EndOf(PairCount);
        return PairCount == 0 || (Offset(Words + 2) == lowest && Word(Words + 1) <= lowest - WordBytes);
    }

    public int KeyOffset(int index) => Offset((2 * index) + 1);

    public int ValueOffset(int index) => Offset((2 * index) + 2);

    public Span<byte> Key(int index) => _bytes[KeyOffset(index)..EndOf(index)];

    public Span<byte> Value(int index) => _bytes[ValueOffset(index)..KeyOffset(index)];

    /// <summary>Adds a pair, for which there is room, after the others.</summary>
    public void Add(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        int count = PairCount, link = Link;
        int keyOffset = EndOf(count) - key.Length, valueOffset = keyOffset - value.Length;
        key.CopyTo(_bytes[keyOffset..]);
        value.CopyTo(_bytes[valueOffset..]);
        SetWord((2 * count) + 1, keyOffset);
        SetWord((2 * count) + 2, valueOffset);
        WriteEnd(count + 1, link, valueOffset);
        Debug.Assert(FindFault() is null && HasValidFreeSpace());
    }

    public void Remove(int index)
    {
        int count = PairCount, link = Link, oldWordBytes = WordBytes;
        int lowest = EndOf(count), start = ValueOffset(index), size = EndOf(index) - start;
        _bytes[lowest..start].CopyTo(_bytes[(lowest + size)..]);
        _bytes.Slice(lowest, size).Clear();
        for (int word = (2 * index) + 3; word <= 2 * count; word++)
        {
            SetWord(word - 2, Offset(word) + size);
        }

        WriteEnd(count - 1, link, lowest + size);
        _bytes[WordBytes..oldWordBytes].Clear();
        Debug.Assert(FindFault() is null && HasValidFreeSpace());
    }

    /// <summary>Sets, changes or (with 0) removes the link of a page of pairs, or of the last page of a value.</summary>
    public void SetLink(int address)
    {
        int oldWordBytes = WordBytes, count = Kind == ClassicPageKind.Pairs ? PairCount : 1;
        WriteEnd(count, address, Kind == ClassicPageKind.Pairs ? EndOf(count) : Offset(PieceWord));
        _bytes[Math.Min(WordBytes, oldWordBytes)..oldWordBytes].Clear();
    }

    /// <summary>Whether <see cref="SetLink"/> has the four bytes that it needs.</summary>
    public bool CanLink() => Kind == ClassicPageKind.Pairs ? Room >= 0 : Piece.Length <= PieceCapacity(_bytes.Length);

    /// <summary>Changes the link of a page of any kind that has one.</summary>
    public void Relink(int address) => SetWord(Kind == ClassicPageKind.Pairs ? Words - 1 : BigLinkWord, address);

    /// <summary>Makes a blank page one of a big pair, and gives the room for its piece.</summary>
    public Span<byte> StartPiece(ClassicPageKind kind, int length, int link)
    {
        SetWord(PieceWord, _bytes.Length - length);
        SetWord(KindWord, (int)kind);
        WriteEnd(1, link, _bytes.Length - length);
        return Piece;
    }

    /// <summary>Starts the value on the last page of its key, which has a link.</summary>
    public void AddFirstValuePiece(ReadOnlySpan<byte> piece)
    {
        int start = Offset(PieceWord) - piece.Length;
        piece.CopyTo(_bytes[start..]);
        WriteEnd(1, Link, start);
        SetWord(FirstValueWord, start);
    }

    /// <summary>Where a pair ends, which is where the one before it starts.</summary>
    private int EndOf(int index) => index == 0 ? _bytes.Length : ValueOffset(index - 1);

    /// <summary>Writes all the words that are not entries.</summary>
    private void WriteEnd(int entries, int link, int lowest)
    {
        int words = 2 * entries;
        if (link != 0)
        {
            SetWord(++words, link);
            SetWord(++words, 0);
        }

        SetWord(CountWord, words);
        SetWord(words + 1, lowest - FixedBytes - (words * sizeof(ushort)));
        SetWord(words + 2, lowest);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Offset(int word) => (ushort)(Word(word) - 1) + 1;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Word(int index)
    {
        ushort word = WordAt(index);
        return _isSwapped ? BinaryPrimitives.ReverseEndianness(word) : word;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void SetWord(int index, int value) =>
        WordAt(index) = _isSwapped ? BinaryPrimitives.ReverseEndianness((ushort)value) : (ushort)value;

    // A page's size is even, so checking a word's first byte checks both.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref ushort WordAt(int index) => ref Unsafe.As<byte, ushort>(ref _bytes[index * sizeof(ushort)]);
}
