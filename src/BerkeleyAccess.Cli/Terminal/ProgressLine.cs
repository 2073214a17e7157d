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

    /// <summary>Shows nothing unless standard error is a terminal.</summary>
    public ProgressLine(Shell shell, string activity, bool isEnabled = true)
    {
        (_shell, _activity) = (shell, activity);
        _timer = isEnabled && shell.ErrorIsTerminal ? new Timer(_ => Draw(), null, Delay, Period) : null;
    }

    /// <summary>Shows a progress line while the work runs, and erases it before returning.</summary>
    public static T During<T>(Shell shell, string activity, Func<ProgressLine, T> work, bool isEnabled = true)
    {
        using ProgressLine progress = new(shell, activity, isEnabled);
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
