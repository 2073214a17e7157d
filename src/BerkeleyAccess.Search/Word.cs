namespace BerkeleyAccess.Search;

/// <summary>One occurrence of a word.</summary>
/// <param name="Normal">The form that is indexed and searched. If it is empty, the word is kept but not indexed.</param>
/// <param name="Written">The form in the text.</param>
public readonly record struct Word(string Normal, string Written);
