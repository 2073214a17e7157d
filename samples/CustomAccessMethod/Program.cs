using System.Text;
using BerkeleyAccess;
using CustomAccessMethod;

// PortTable knows nothing of journals, transactions or other processes. It gets them all from the handle.
DirectoryInfo folder = Directory.CreateTempSubdirectory();
string path = Path.Combine(folder.FullName, "ports.db");
using (Db db = Db.Open(path, OpenFlags.ReadWrite | OpenFlags.Create, new PortTableInfo()))
{
    db.Put(PortTable.Key(443), "https"u8);
    db.Put(PortTable.Key(22), "ssh"u8);
    using DatabaseTransaction transaction = db.BeginTransaction();
    db.Put(PortTable.Key(23), "telnet"u8);
    transaction.Rollback();
}

using (Db db = Db.Open(path, OpenFlags.ReadOnly, new PortTableInfo()))
{
    foreach ((ReadOnlySpan<byte> key, ReadOnlySpan<byte> value) in db)
    {
        Console.WriteLine($"{PortTable.Port(key),5} {Encoding.UTF8.GetString(value)}");
    }
}

folder.Delete(recursive: true);
