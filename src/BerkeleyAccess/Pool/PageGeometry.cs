namespace BerkeleyAccess.Pool;

/// <summary>What a cached page looks like. A frame that was filled under one geometry means nothing under another.</summary>
/// <param name="PageSize">The bytes of a page.</param>
/// <param name="IndexSize">The bytes of its in-page index.</param>
/// <param name="Codec">The type of the <see cref="IPageCodec"/>, if there is one.</param>
/// <param name="IsSwapped">Whether the file's byte order is not the machine's.</param>
internal readonly record struct PageGeometry(int PageSize, int IndexSize, Type? Codec, bool IsSwapped);
