namespace BerkeleyAccess.Storage;

/// <summary>Another handle synced in the middle of a reading call. The handle repeats the call; users never see this.</summary>
internal sealed class StaleReadException() : Exception("The file changed during a read.");
