using System.IO.Pipelines;
using BerkeleyAccess.Dump;

namespace BerkeleyAccess;

/// <summary>Writes databases as text, and loads them from it.</summary>
/// <remarks>
/// An asynchronous call makes only asynchronous calls on its pipe or stream, which it leaves open. It works on a thread of its
/// own, not of the pool, and reports progress there. Do not use its handle until its task has ended.
/// </remarks>
public static class DbDump
{
    /// <summary>Writes every record of one commit. Other handles go on writing meanwhile.</summary>
    /// <param name="db">The database.</param>
    /// <param name="output">Takes the text, as UTF-8. It is flushed and left open.</param>
    /// <param name="format">The form of the text.</param>
    /// <param name="name">Names this database among several in one <c>db_dump</c> text.</param>
    /// <param name="progress">Periodically receives the number of records written, on the calling thread.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <returns>The number of records.</returns>
    public static long Write(
        Db db,
        Stream output,
        DumpFormat format = DumpFormat.Hex,
        string? name = null,
        IProgress<long>? progress = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(db);
        ArgumentNullException.ThrowIfNull(output);
        return new Dumper(PairWriter.For(format, output), progress, cancellation).Dump(db, name);
    }

    /// <summary>
    /// Adds the records of a text to a database, all or none, and syncs unless a transaction is open. Duplicates go after
    /// the values that their key has, in the order of the text.
    /// </summary>
    /// <exception cref="DatabaseException">A line, which the message names, is invalid or cannot be stored.</exception>
    public static LoadReport Load(Db db, Stream input, LoadOptions? options = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(db);
        return Loader.Load(input, options ?? new(), isFolder: false, _ => LoadTarget.ForOpenHandle(db), cancellation);
    }

    /// <summary>
    /// Adds the records of a text to a file, all or none. A new file appears only when it is complete. If the path is a
    /// folder, each database of the dump goes into a file <c>NAME.db</c> there.
    /// </summary>
    /// <exception cref="DatabaseException">A line, which the message names, is invalid or cannot be stored.</exception>
    public static LoadReport Load(
        string path, Stream input, LoadOptions? options = null, CancellationToken cancellation = default)
    {
        ArgumentException.ThrowIfNullOrEmpty(path);
        options ??= new();
        bool isFolder = Directory.Exists(path);
        return Loader.Load(
            input,
            options,
            isFolder,
            header => LoadTarget.Open(isFolder ? Path.Combine(path, header.FileName()) : path, header, options),
            cancellation);
    }

    /// <summary>As <see cref="Write"/>, but asynchronous. It goes no faster than the pipe's reader.</summary>
    /// <exception cref="IOException">The reader has left before the end.</exception>
    public static Task<long> WriteAsync(
        Db db,
        PipeWriter output,
        DumpFormat format = DumpFormat.Hex,
        string? name = null,
        IProgress<long>? progress = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(db);
        ArgumentNullException.ThrowIfNull(output);
        return PipeStream.OnOwnThread(
            () => Write(db, new PipeStream(null, output, cancellation), format, name, progress, cancellation), cancellation);
    }

    /// <summary>As <see cref="Write"/>, but asynchronous.</summary>
    public static Task<long> WriteAsync(
        Db db,
        Stream output,
        DumpFormat format = DumpFormat.Hex,
        string? name = null,
        IProgress<long>? progress = null,
        CancellationToken cancellation = default) =>
        WriteAsync(db, PipeWriter.Create(output, new(leaveOpen: true)), format, name, progress, cancellation);

    /// <summary>As <see cref="Load(Db, Stream, LoadOptions, CancellationToken)"/>, but asynchronous.</summary>
    public static Task<LoadReport> LoadAsync(
        Db db, PipeReader input, LoadOptions? options = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(db);
        return LoadFrom(input, text => Load(db, text, options, cancellation), cancellation);
    }

    /// <inheritdoc cref="LoadAsync(Db, PipeReader, LoadOptions, CancellationToken)"/>
    public static Task<LoadReport> LoadAsync(
        Db db, Stream input, LoadOptions? options = null, CancellationToken cancellation = default) =>
        LoadAsync(db, ReaderOf(input), options, cancellation);

    /// <summary>As <see cref="Load(string, Stream, LoadOptions, CancellationToken)"/>, but asynchronous.</summary>
    public static Task<LoadReport> LoadAsync(
        string path, PipeReader input, LoadOptions? options = null, CancellationToken cancellation = default)
    {
        ArgumentException.ThrowIfNullOrEmpty(path);
        return LoadFrom(input, text => Load(path, text, options, cancellation), cancellation);
    }

    /// <inheritdoc cref="LoadAsync(string, PipeReader, LoadOptions, CancellationToken)"/>
    public static Task<LoadReport> LoadAsync(
        string path, Stream input, LoadOptions? options = null, CancellationToken cancellation = default) =>
        LoadAsync(path, ReaderOf(input), options, cancellation);

    /// <summary>
    /// Writes bytes as a field of <see cref="DumpFormat.Tsv"/>, which is also safe to show on a terminal. It escapes backslashes,
    /// control characters and bytes that are not UTF-8.
    /// </summary>
    public static void Escape(ReadOnlySpan<byte> bytes, Stream output)
    {
        ArgumentNullException.ThrowIfNull(output);
        Escapes.Write(bytes, output, EscapeStyle.Tsv);
    }

    private static PipeReader ReaderOf(Stream input) => PipeReader.Create(input, new(bufferSize: 64 * 1024, leaveOpen: true));

    private static Task<LoadReport> LoadFrom(PipeReader input, Func<Stream, LoadReport> load, CancellationToken cancellation)
    {
        ArgumentNullException.ThrowIfNull(input);
        return PipeStream.OnOwnThread(() => load(new PipeStream(input, null, cancellation)), cancellation);
    }
}
