// Mail aliases in an ndbm table. The file is aliases.db, and C programs can read it too.
using System.Text;
using BerkeleyAccess;

DirectoryInfo folder = Directory.CreateTempSubdirectory("ndbm-");
using (Ndbm aliases = Ndbm.Open(Path.Combine(folder.FullName, "aliases"), OpenFlags.ReadWrite | OpenFlags.Create))
{
    aliases.Store("postmaster"u8, "root"u8);
    aliases.Store("webmaster"u8, "www"u8);
    aliases.Store("news"u8, "root"u8);
    if (!aliases.Store("postmaster"u8, "nobody"u8, StoreMode.Insert))
    {
        Console.WriteLine("postmaster has an alias already");
    }

    aliases.Delete("news"u8);
    for (bool more = aliases.FirstKey(out ReadOnlySpan<byte> name); more; more = aliases.NextKey(out name))
    {
        Console.WriteLine($"{Encoding.UTF8.GetString(name)}: {Encoding.UTF8.GetString(aliases.Fetch(name)!)}");
    }
}

folder.Delete(recursive: true);
