using System.Numerics;
using System.Runtime.InteropServices;
using BerkeleyAccess.Formats.Hash.Classic;
using BerkeleyAccess.Formats.Hash.Large;

namespace BerkeleyAccess.Formats.Hash;

/// <summary>
/// Turns a db 1.85 table into a large one in the same file, as part of the commit in progress and in a few megabytes of memory.
/// </summary>
/// <remarks>
/// First the pairs are copied to a temporary store, partitioned by ranges of their new hash. That step changes nothing, and makes
/// all calls of the user's hash function. Then the file is emptied and refilled range by range, so that the pages being filled
/// stay in the cache.
/// </remarks>
internal sealed class TableConverter(AccessContext context, KeyHashing hashing, ulong seed, int pageSize, PairSpool spool)
{
    private const int RangeBits = 6;
    private const int PieceBytes = 256 << 10;

    /// <summary>The minimum average fill of the new buckets. A bucket that overflows splits as usual.</summary>
    private const double MinFill = 0.55;

    private readonly ResultBuffer _key = new(), _value = new();
    private long _bucketBytes;

    public static LargeTable Run(AccessContext context, ClassicTable old, KeyHashing hashing, ulong seed)
    {
        LargeTable.RequireLittleEndian(context);
        using PairSpool spool = new(context.Options, 1 << RangeBits);
        TableConverter converter = new(context, hashing, seed, Math.Max(old.File.Header.PageSize, PageSizes.Default), spool);
        converter.CopyOut(old.File);
        context.Cache.Truncate();
        return converter.Build();
    }

    private void CopyOut(ClassicFile file)
    {
        for (uint bucket = 0; file.HasBucket(bucket); bucket++)
        {
            for (BucketWalk walk = new(file, bucket); walk.MoveNext();)
            {
                if (walk.IsBig)
                {
                    CopyOut(file, walk.Big);
                    continue;
                }

                ClassicPage page = walk.Pairs;
                for (int index = 0, count = page.PairCount; index < count; index++)
                {
                    spool.Write(StartPair(page.Key(index), page.Value(index).Length), page.Value(index));
                }
            }
        }
    }

    private void CopyOut(ClassicFile file, in BigPair pair)
    {
        Span<byte> key = _key.Reserve(pair.KeyLength);
        BigPairWalk.CopyKey(file, pair, key);
        int range = StartPair(key, pair.ValueLength);
        for (BigPairWalk walk = new(file, pair.First); walk.MoveNext();)
        {
            spool.Write(range, walk.ValuePiece);
        }
    }

    /// <summary>Spools a pair's header and key. Returns the range to which the caller must write the value.</summary>
    private int StartPair(ReadOnlySpan<byte> key, int valueLength)
    {
        HashedKey hashed = hashing.Prepare(key);
        int range = (int)(hashing.LargeHash(hashed, seed) >> (32 - RangeBits));
        SpooledPair pair = new(hashed.UserHash, key.Length, valueLength);
        spool.Write(range, MemoryMarshal.AsBytes(new Span<SpooledPair>(ref pair)));
        spool.Write(range, key);
        _bucketBytes += RecordShape.Of(key.Length, valueLength, pageSize).Size + BucketPage.SlotSize;
        return range;
    }

    private LargeTable Build()
    {
        int depth = Math.Min(BitOperations.Log2((ulong)(_bucketBytes / (MinFill * pageSize))), BucketDirectory.MaxDepth);
        LargeTable table = LargeTable.CreateWithoutBuckets(context, hashing, pageSize, seed, depth);
        long nextBucket = 0;
        for (int range = 0; range < 1 << RangeBits; range++)
        {
            for (; nextBucket < (range + 1L) << (32 - RangeBits); nextBucket += 1L << (32 - depth))
            {
                table.Buckets.Start((uint)nextBucket, depth);
            }

            SpooledPair pair = default;
            while (spool.TryRead(range, MemoryMarshal.AsBytes(new Span<SpooledPair>(ref pair))))
            {
                CopyIn(table, range, pair);
                context.Cache.BeginCall();
            }
        }

        return table;
    }

    private void CopyIn(LargeTable table, int range, SpooledPair pair)
    {
        HashedKey key = new(Read(range, _key, pair.KeyLength), pair.UserHash);

        // If db 1.85 stored a key twice, keep the first pair, which is the one that look-ups returned.
        int done = Math.Min(pair.ValueLength, PieceBytes);
        bool isNew = table.Put(key, Read(range, _value, done), overwrite: false) == Outcome.Done;
        while (done < pair.ValueLength)
        {
            ReadOnlySpan<byte> piece = Read(range, _value, Math.Min(pair.ValueLength - done, PieceBytes));
            done += piece.Length;
            if (isNew)
            {
                table.Extend(key, piece);
            }
        }
    }

    private ReadOnlySpan<byte> Read(int range, ResultBuffer buffer, int length)
    {
        Span<byte> bytes = buffer.Reserve(length);
        return spool.TryRead(range, bytes)
            ? bytes
            : throw new DatabaseException(DbError.System, $"{context.Name}: the temporary file of the conversion was cut short.");
    }

    private readonly record struct SpooledPair(uint UserHash, int KeyLength, int ValueLength);
}
