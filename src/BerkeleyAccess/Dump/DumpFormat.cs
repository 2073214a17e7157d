namespace BerkeleyAccess;

/// <summary>A way to write a database as text. Each one keeps any bytes exactly.</summary>
public enum DumpFormat
{
    /// <summary>The format of <c>db_dump</c>, in hex. Loading also takes that of <c>db_dump185</c>.</summary>
    Hex,

    /// <summary>The format of <c>db_dump -p</c>: printable ASCII is not escaped.</summary>
    Print,

    /// <summary>The input of <c>db_load -T</c>: keys and values on alternate lines, with no header.</summary>
    Text,

    /// <summary>A key, a tab and a value on each line, escaped as PostgreSQL's <c>COPY</c> expects for text columns.</summary>
    Tsv,

    /// <summary>The same for two <c>bytea</c> columns.</summary>
    TsvHex,

    /// <summary>
    /// One JSON object on each line, with <c>key</c> and <c>value</c>. Bytes that are not UTF-8 go in <c>key_base64</c> or
    /// <c>value_base64</c> instead.
    /// </summary>
    JsonLines,

    /// <summary>The ASCII format of <c>gdbm_dump</c>. It can only be loaded.</summary>
    Gdbm,
}
