namespace BerkeleyAccess.Documents;

/// <summary>What a <see cref="DocumentNode"/> is. These numbers are stored in files.</summary>
public enum DocumentKind
{
    /// <summary>No value.</summary>
    Null = 0,

    /// <summary>True or false.</summary>
    Boolean = 1,

    /// <summary>A number of any size and precision, kept as it was written.</summary>
    Number = 2,

    /// <summary>A string.</summary>
    Text = 3,

    /// <summary>Bytes. JSON shows them as a Base64 string.</summary>
    Bytes = 4,

    /// <summary>Values by name.</summary>
    Map = 5,

    /// <summary>Values by index.</summary>
    List = 6,
}
