namespace BerkeleyAccess.Storage;

/// <summary>All that the library asks of the operating system.</summary>
internal interface IDisk;
