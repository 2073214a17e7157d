using System.Runtime.InteropServices;

namespace BerkeleyAccess.Native.Libdb;

/// <summary>The one entry point behind all the methods of libdb's handles. No exception may escape it.</summary>
internal static unsafe class LibdbExports
{
    private const int MessageSize = 1024;

    // DB_NOSYNC and DB_FAST_STAT.
    private const uint NoSync = 1, Fast = 1;

    [UnmanagedCallersOnly(EntryPoint = "engine_libdb")]
    private static int Enter(Call* call, byte* message)
    {
        try
        {
            return (int)(call->Verb switch
            {
                < Verb.Close => CallFile(*call),
                < Verb.CursorClose => CallDatabase(*call),
                _ => CallCursor(*call),
            });
        }
        catch (Exception failure)
        {
            Explain(failure, new Span<byte>(message, MessageSize));
            return failure is Refusal refusal ? refusal.Status : NativeErrno.Of(failure);
        }
    }

    private static Outcome CallFile(in Call call)
    {
        using Opener opener = new(*(Settings*)call.Target);
        using Lock.Scope turn = opener.Turn.EnterScope();
        switch (call.Verb)
        {
            case Verb.Open:
                Database database = opener.Open(out Settings found);
                *(Settings*)call.Target = found;
                *(nint*)call.Result = NewHandle(database);
                break;
            case Verb.Verify:
                opener.Verify();
                break;
            case Verb.Recover:
                opener.Recover();
                break;
            case Verb.RemoveName:
                opener.RemoveName();
                break;
        }

        return Outcome.Success;
    }

    private static Outcome CallDatabase(in Call call)
    {
        GCHandle<Database> handle = GCHandle<Database>.FromIntPtr(call.Target);
        Database database = handle.Target;
        using Lock.Scope turn = database.Turn.EnterScope();
        switch (call.Verb)
        {
            case Verb.Get:
                return database.Get(ref Item.From(call.Key), ref Item.From(call.Value), OperationOf(call));
            case Verb.Exists:
                return database.Exists(Item.From(call.Key), OperationOf(call));
            case Verb.Put:
                return database.Put(ref Item.From(call.Key), Item.From(call.Value), OperationOf(call));
            case Verb.Delete:
                return database.Delete(Item.From(call.Key), OperationOf(call));
            case Verb.Sync:
                database.Sync();
                break;
            case Verb.Truncate:
                *(uint*)call.Result = database.Truncate();
                break;
            case Verb.Descriptor:
                *(int*)call.Result = database.Db.Fd;
                break;
            case Verb.Measure:
                *(Counts*)call.Result = database.Measure(isFast: call.Flags == Fast);
                break;
            case Verb.OpenCursor:
                *(nint*)call.Result = NewHandle(new Cursor(database, new ResultMemory(database.Allocator)));
                break;
            case Verb.Close:
                handle.Dispose();
                database.Close(savesSource: (call.Flags & NoSync) == 0);
                break;
        }

        return Outcome.Success;
    }

    private static Outcome CallCursor(in Call call)
    {
        GCHandle<Cursor> handle = GCHandle<Cursor>.FromIntPtr(call.Target);
        Cursor cursor = handle.Target;
        using Lock.Scope turn = cursor.Database.Turn.EnterScope();
        switch (call.Verb)
        {
            case Verb.CursorGet:
                return cursor.Get(ref Item.From(call.Key), ref Item.From(call.Value), OperationOf(call));
            case Verb.CursorPut:
                // Not every put uses its key, and then there need be none.
                Item unused = default;
                Operation put = OperationOf(call);
                bool lacksKey = call.Key is null && put is Operation.Current or Operation.After or Operation.Before;
                return cursor.Put(ref Item.From(lacksKey ? &unused : call.Key), Item.From(call.Value), put);
            case Verb.CursorDelete:
                return cursor.Delete();
            case Verb.CursorCount:
                *(uint*)call.Result = cursor.Count();
                break;
            case Verb.CursorCopy:
                cursor.MoveTo(GCHandle<Cursor>.FromIntPtr((nint)call.Result).Target);
                break;
            case Verb.CursorClose:
                cursor.Dispose();
                cursor.Results.Dispose();
                handle.Dispose();
                break;
        }

        return Outcome.Success;
    }

    private static nint NewHandle<T>(T target)
        where T : class => GCHandle<T>.ToIntPtr(new GCHandle<T>(target));

    private static Operation OperationOf(in Call call)
    {
        const uint Bulk = 0x800 | 0x4000, AboutLocks = 0x1000 | 0x2000;
        return (call.Flags & Bulk) == 0
            ? (Operation)(call.Flags & ~AboutLocks)
            : throw Refusal.Unsupported("DB_MULTIPLE and DB_MULTIPLE_KEY");
    }

    /// <summary>Writes the message, unless the <c>errno</c> says it all. Programs expect silence about a missing file.</summary>
    private static void Explain(Exception failure, Span<byte> message)
    {
        if (failure is DatabaseException { Errno: NativeErrno.ENOENT or NativeErrno.EEXIST or NativeErrno.EACCES }
            || failure is not (Refusal or DatabaseException or ArgumentException))
        {
            return;
        }

        System.Text.Unicode.Utf8.FromUtf16(failure.Message, message[..^1], out _, out int length);
        message[length] = 0;
    }
}
