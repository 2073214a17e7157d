namespace BerkeleyAccess.Storage;

/// <summary>Another handle committed during a read. The handle repeats the call; users never see this.</summary>
internal sealed class StaleReadException() : Exception("The file changed during a read.");
