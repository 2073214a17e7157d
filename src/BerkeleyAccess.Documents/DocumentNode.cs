using System.Diagnostics.CodeAnalysis;
using BerkeleyAccess.Documents.Nodes;

namespace BerkeleyAccess.Documents;

/// <summary>A value of a <see cref="Document"/>: a scalar, a map or a list.</summary>
/// <remarks>
/// A map or a list that was read from a document is live: each call reads or changes the file, and each change is atomic.
/// Storing such a node stores a reference to it, not a copy. Two nodes are equal if they are the same map or list, or scalars of
/// the same kind that are written alike. A call that the node's <see cref="Kind"/> lacks throws
/// <see cref="InvalidOperationException"/>. A node that its document has removed can be read and stored again, but until then a
/// change to it throws that too. So does any call on a node that another handle has deleted.
/// </remarks>
public abstract partial class DocumentNode
{
    private protected DocumentNode(DocumentKind kind) => Kind = kind;

    /// <summary>What a stored null reads as.</summary>
    public static DocumentNode Null { get; } = new ScalarNode(DocumentKind.Null, []);

    /// <summary>What this node is.</summary>
    public DocumentKind Kind { get; }

    /// <summary>The number of a map's entries or a list's elements. It costs one look-up.</summary>
    public int Count => Container().CountChildren();

    /// <summary>Streams a map's entries, in the order of their names' stored bytes. The map may change meanwhile.</summary>
    public IEnumerable<KeyValuePair<string, DocumentNode>> Entries =>
        Require(DocumentKind.Map).Children().Select(child => KeyValuePair.Create(child.Name!, child.Value));

    /// <summary>Streams a map's names.</summary>
    public IEnumerable<string> Keys => Entries.Select(entry => entry.Key);

    /// <summary>Streams a map's values, or a list's elements by rising index.</summary>
    public IEnumerable<DocumentNode> Values => Container().Children().Select(child => child.Value);

    /// <summary>Reads or stores a map's entry.</summary>
    /// <exception cref="KeyNotFoundException">The entry to read is absent.</exception>
    [AllowNull]
    public DocumentNode this[string key]
    {
        get => TryGetValue(key, out DocumentNode? value) ? value : throw new KeyNotFoundException($"The map has no '{key}'.");
        set => Stored(DocumentKind.Map).Put(key, value ?? Null);
    }

    /// <summary>Reads or replaces a list's element.</summary>
    [AllowNull]
    public DocumentNode this[int index]
    {
        get => Require(DocumentKind.List).ElementAt(index);
        set => Stored(DocumentKind.List).Replace(index, value ?? Null);
    }

    /// <summary>Reads a map's entry, if it is there.</summary>
    public bool TryGetValue(string key, [MaybeNullWhen(false)] out DocumentNode value) =>
        Require(DocumentKind.Map).Find(key, out value);

    /// <summary>Whether a map has an entry, even a null one.</summary>
    public bool ContainsKey(string key) => TryGetValue(key, out _);

    /// <summary>The map under a key of this map; a new empty one if the key is absent.</summary>
    public DocumentNode GetOrAddMap(string key) => Stored(DocumentKind.Map).GetOrCreate(key, DocumentKind.Map);

    /// <summary>The list under a key of this map; a new empty one if the key is absent.</summary>
    public DocumentNode GetOrAddList(string key) => Stored(DocumentKind.Map).GetOrCreate(key, DocumentKind.List);

    /// <summary>Removes a map's entry, and frees what only it referred to. Returns false if it is absent.</summary>
    public bool Remove(string key) => Stored(DocumentKind.Map).Delete(key);

    /// <summary>Empties a map or a list, and frees what only it referred to.</summary>
    public void Clear() => Container().Stored(Kind).Empty();

    /// <summary>Adds an element to the end of a list: Perl's <c>push</c>.</summary>
    public void Add(DocumentNode? value) => Stored(DocumentKind.List).Splice(Index.End, 0, [value], keepRemoved: false);

    /// <summary>Adds an element to the start of a list.</summary>
    public void Unshift(DocumentNode? value) => Insert(0, value);

    /// <summary>Adds an element to a list, before the one at an index.</summary>
    public void Insert(int index, DocumentNode? value) => Stored(DocumentKind.List).Splice(index, 0, [value], keepRemoved: false);

    /// <summary>Removes a list's element without reading it, and frees what only it referred to.</summary>
    public void RemoveAt(int index) => Stored(DocumentKind.List).Splice(index, 1, [], keepRemoved: false);

    /// <summary>Removes and returns a list's last element, as <see cref="Splice"/> does; null if the list is empty.</summary>
    public DocumentNode? Pop() => Stored(DocumentKind.List).Take(^1);

    /// <summary>Removes and returns a list's first element, as <see cref="Splice"/> does; null if the list is empty.</summary>
    public DocumentNode? Shift() => Stored(DocumentKind.List).Take(0);

    /// <summary>Replaces <paramref name="count"/> elements of a list with any number of others.</summary>
    /// <returns>
    /// The old elements. A map or a list that lost its last reference is returned as a copy in memory, which can be read and
    /// stored again but not changed.
    /// </returns>
    public IReadOnlyList<DocumentNode> Splice(int index, int count, params ReadOnlySpan<DocumentNode?> values) =>
        Stored(DocumentKind.List).Splice(index, count, values.ToArray(), keepRemoved: true);

    /// <summary>A scalar as text: a string itself, a number with all its digits, bytes as Base64. Otherwise the kind.</summary>
    public override string ToString() => Kind.ToString();

    internal virtual IEnumerable<Child> Children() => [];

    /// <summary>Runs several reads under the locks of the node's file, if it has one.</summary>
    internal virtual T ReadLocked<T>(Func<T> read) => read();

    internal DocumentNode Require(DocumentKind kind) => Kind == kind ? this : throw NotA(kind.ToString());

    private protected virtual int CountChildren() => 0;

    private protected virtual bool Find(string name, [MaybeNullWhen(false)] out DocumentNode value) => throw NotA("Map");

    private protected virtual DocumentNode ElementAt(int index) => throw NotA("List");

    private DocumentNode Container() => this is ScalarNode ? throw NotA("Map or List") : this;

    private StoredNode Stored(DocumentKind kind) => Require(kind) as StoredNode ?? throw new InvalidOperationException(
        $"This {Kind} is a copy in memory. Store it in a document, and change what you read back from there.");

    private InvalidOperationException NotA(string wanted) => new($"The node's kind is {Kind}, not {wanted}.");
}
