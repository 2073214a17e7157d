using System.Diagnostics.CodeAnalysis;

namespace BerkeleyAccess.Documents.Nodes;

/// <summary>
/// A map or a list in memory, made from JSON or removed from a list. It can be read and stored, but not changed. It may refer to
/// stored nodes. Copies never form a cycle among themselves.
/// </summary>
internal sealed class CopiedNode(DocumentKind kind) : DocumentNode(kind)
{
    private readonly List<Child> _children = [];

    private Dictionary<string, DocumentNode> ByName =>
        field ??= _children.ToDictionary(child => child.Name!, child => child.Value);

    /// <summary>Adds a child while the copy is being built, before anyone reads it.</summary>
    public void AddChild(Child child) => _children.Add(child);

    internal override IEnumerable<Child> Children() => _children;

    private protected override int CountChildren() => _children.Count;

    private protected override bool Find(string name, [MaybeNullWhen(false)] out DocumentNode value) =>
        ByName.TryGetValue(name, out value);

    private protected override DocumentNode ElementAt(int index) => _children[index].Value;
}
