namespace BerkeleyAccess.Documents.Nodes;

/// <summary>Carries a failure that has been cleaned up after to <see cref="DocumentFile.Change"/>, which unwraps it.</summary>
internal sealed class Refusal(Exception cause) : Exception(cause.Message, cause);
