using System.Diagnostics;
using System.Globalization;

namespace BerkeleyAccess.Cli.Terminal;

/// <summary>A line on the terminal that appears once work has gone on for a while, and is wiped when it ends.</summary>
internal sealed class ProgressLine : IProgress<long>, IProgress<double>, IDisposable
{
    private static readonly TimeSpan Delay = TimeSpan.FromMilliseconds(700);
    private static readonly TimeSpan Period = TimeSpan.FromMilliseconds(200);

    private readonly Shell _shell;
    private readonly string _activity;
    private readonly long _started = Stopwatch.GetTimestamp();
    private readonly Lock _drawing = new();
    private readonly Timer? _timer;
    private long _records;
    private double _fraction;
    private int _width;
    private bool _hasEnded;

    /// <param name="shell">Nothing is shown unless its standard error is a terminal.</param>
    /// <param name="activity">Such as "loading".</param>
    /// <param name="isWanted">False where the terminal is busy with the work's own text.</param>
    public ProgressLine(Shell shell, string activity, bool isWanted = true)
    {
        (_shell, _activity) = (shell, activity);
        _timer = isWanted && shell.ErrorIsTerminal ? new Timer(_ => Draw(), null, Delay, Period) : null;
    }

    /// <summary>Runs work behind a progress line, which is gone before the result can be printed.</summary>
    public static T During<T>(Shell shell, string activity, Func<ProgressLine, T> work, bool isWanted = true)
    {
        using ProgressLine progress = new(shell, activity, isWanted);
        return work(progress);
    }

    void IProgress<long>.Report(long value) => _records = value;

    void IProgress<double>.Report(double value) => _fraction = value;

    public void Dispose()
    {
        _timer?.Dispose();
        lock (_drawing)
        {
            _hasEnded = true;
            if (_width > 0)
            {
                _shell.WriteError($"\r{new string(' ', _width)}\r");
            }
        }
    }

    private void Draw()
    {
        string done = _records > 0 ? string.Create(CultureInfo.InvariantCulture, $"{_records:N0} records, ")
            : _fraction > 0 ? $"{(int)(_fraction * 100)}%, "
            : "";
        string line = $"{_activity}: {done}{(int)Stopwatch.GetElapsedTime(_started).TotalSeconds} s";
        lock (_drawing)
        {
            if (!_hasEnded)
            {
                _width = Math.Max(_width, line.Length);
                _shell.WriteError("\r" + line.PadRight(_width));
            }
        }
    }
}
