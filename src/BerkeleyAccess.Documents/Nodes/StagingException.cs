namespace BerkeleyAccess.Documents.Nodes;

/// <summary>Wraps an error that needs no rollback. <see cref="DocumentFile.Change"/> rethrows the inner one.</summary>
internal sealed class StagingException(Exception cause) : Exception(cause.Message, cause);
