using System.Text.Unicode;

namespace BerkeleyAccess.Dump;

/// <summary>Feeds the records of a database to a <see cref="PairWriter"/>.</summary>
internal sealed class Dumper(PairWriter writer, IProgress<long>? progress, CancellationToken cancellation)
{
    public const int RecordsPerReport = 1024;

    private const int MaxWholeValueLength = 1 << 20;

    private byte[]? _part;

    public long Dump(Db db, string? name)
    {
        using DbLock readLock = db.PinCommit();
        writer.Begin(DumpHeader.Of(db, name));
        long count = db.Session.Inspect(WriteRecords);
        writer.End();
        progress?.Report(count);
        return count;
    }

    private long WriteRecords(AccessMethod method)
    {
        using AccessCursor cursor = method.OpenCursor();
        Span<byte> digits = stackalloc byte[10];
        long count = 0;
        while (cursor.NextSkippingLong(MaxWholeValueLength, out DbPair pair, out bool isLong) == DbStatus.Success)
        {
            cancellation.ThrowIfCancellationRequested();
            scoped ReadOnlySpan<byte> key = pair.Key;
            if (method.Type == DatabaseType.Recno)
            {
                pair.RecordNumber.TryFormat(digits, out int length, provider: null);
                key = digits[..length];
            }

            if (isLong)
            {
                WriteLong(key.ToArray(), cursor);
            }
            else
            {
                writer.BeginRecord(key, writer.DistinguishesText && Utf8.IsValid(pair.Value));
                writer.WriteValue(pair.Value);
            }

            writer.EndRecord();
            method.Context.Cache.BeginCall();
            if (++count % RecordsPerReport == 0)
            {
                progress?.Report(count);
            }
        }

        return count;
    }

    private void WriteLong(byte[] key, AccessCursor cursor)
    {
        bool isText = writer.DistinguishesText;
        if (isText)
        {
            ForEachPart(cursor, Escapes.WholeCharacterLength, part => isText &= Utf8.IsValid(part));
        }

        writer.BeginRecord(key, isText);
        ForEachPart(cursor, writer.WritableLength, writer.WriteValue);
    }

    /// <summary>Passes on the cursor's value in parts that end where <paramref name="cut"/> allows, not where pages do.</summary>
    private void ForEachPart(AccessCursor cursor, Func<ReadOnlySpan<byte>, int> cut, Action<ReadOnlySpan<byte>> take)
    {
        byte[] part = _part ??= new byte[64 * 1024];
        int held = 0;
        cursor.CopyValue(piece =>
        {
            while (held + piece.Length > part.Length)
            {
                cancellation.ThrowIfCancellationRequested();
                piece[..(part.Length - held)].CopyTo(part.AsSpan(held));
                piece = piece[(part.Length - held)..];
                int taken = cut(part);
                take(part.AsSpan(0, taken));
                part.AsSpan(taken).CopyTo(part);
                held = part.Length - taken;
            }

            piece.CopyTo(part.AsSpan(held));
            held += piece.Length;
        });
        take(part.AsSpan(0, held));
    }
}
