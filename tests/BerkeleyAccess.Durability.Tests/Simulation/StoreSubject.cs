using System.IO.Hashing;

namespace BerkeleyAccess.Tests.Crashes;

/// <summary>The storage layer alone: writes, cuts and holes at any offset, as a text file or a sparse table makes them.</summary>
internal sealed class StoreSubject : ISubject
{
    private readonly Store _store;
    private readonly MemoryStream _model = new();

    public StoreSubject(string? path, OpenFlags flags, DbOptions options)
    {
        _store = path is null ? Store.OpenTemporary(options) : Store.Open(path, flags, options);
        try
        {
            if (flags.HasFlag(OpenFlags.Truncate))
            {
                _store.AcquireWriteLock();
                _store.Refresh();
                _store.SetLength(0);
                Sync();
            }
        }
        catch
        {
            _store.Dispose();
            throw;
        }
    }

    public ulong Expected => _model.Length == 0 ? 0 : XxHash3.HashToUInt64(Model);

    private Span<byte> Model => _model.GetBuffer().AsSpan(0, (int)_model.Length);

    public ulong Load()
    {
        _store.Refresh();
        _model.SetLength(0);
        _model.Write(_store.ReadAll());
        return Expected;
    }

    public void Change(Random random, int size) => UndoOnFailure(() =>
    {
        _store.AcquireWriteLock();
        _store.Refresh();
        for (int count = 0; count < size + 1; count++)
        {
            ChangeOnce(random, mayCut: size == 1 || count % 16 == 0, longest: size == 1 ? 3000 : 9000);
        }

        Assert.That(_store.ReadAll().SequenceEqual(Model), "A writer reads its own changes.");
    });

    public void Sync() => UndoOnFailure(() =>
    {
        _store.Commit();
        _store.Unlock();
    });

    public void ChangeAndRollBack(Random random, int size)
    {
        Change(random, size);
        UndoOnFailure(_store.Rollback);
        _store.Unlock();
    }

    public void Dispose() => _store.Dispose();

    private void ChangeOnce(Random random, bool mayCut, int longest)
    {
        if (mayCut && random.Next(3) == 0)
        {
            int length = Math.Max(0, Model.Length + random.Next(-3 * longest, longest));
            _store.SetLength(length);
            _model.SetLength(length);
            return;
        }

        byte[] bytes = new byte[random.Next(1, longest)];
        random.NextBytes(bytes);
        int offset = random.Next(2) == 0
            ? Model.Length + (random.Next(4) / 3 * random.Next(longest))
            : random.Next(Model.Length + 1);
        _store.Write(bytes, offset);
        _model.Position = offset;
        _model.Write(bytes);
    }

    /// <summary>As a handle does: rolls back after a failure, and once more if that fails.</summary>
    private void UndoOnFailure(Action work)
    {
        try
        {
            work();
        }
        catch (DatabaseException)
        {
            try
            {
                _store.Rollback();
            }
            catch (DatabaseException)
            {
                _store.Rollback();
            }

            _store.Unlock();
            throw;
        }
    }
}
