namespace BerkeleyAccess.Documents.Nodes;

/// <summary>A map's entry, or a list's element, which has no name.</summary>
internal readonly record struct Child(string? Name, DocumentNode Value);
