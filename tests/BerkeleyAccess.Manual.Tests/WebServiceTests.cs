using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net.Http.Json;

namespace BerkeleyAccess.Manual.Tests;

/// <summary>Runs samples/WebService as a process of its own, on the loopback address.</summary>
public class WebServiceTests
{
    private static readonly string[] Customers = ["an", "ann", "anna", "bob"];

    [Test]
    public async Task Concurrent_orders_all_count_and_a_dump_restores_them()
    {
        using Scratch scratch = new();
        using Service service = new(scratch["shop.db"]);
        int[] numbers = await Task.WhenAll(Enumerable.Range(0, 200).Select(id => service.OrderAsync(Customers[id % 4], id)));
        Assert.That(numbers.CountBy(number => number).Select(uses => uses.Value), Has.Exactly(50).Items.And.All.EqualTo(4));
        Assert.That(await CountOrdersAsync(service), Is.EqualTo(200));

        using (MemoryStream dump = new(await service.Client.GetByteArrayAsync("/dump")))
        {
            await DbDump.LoadAsync(scratch["restored.db"], dump);
        }

        using Service restored = new(scratch["restored.db"]);
        Assert.That(await CountOrdersAsync(restored), Is.EqualTo(200));
        AssertSound(scratch["shop.db"]);
        AssertSound(scratch["restored.db"]);
    }

    [Test]
    public async Task An_order_that_was_answered_survives_a_kill()
    {
        using Scratch scratch = new();
        ConcurrentBag<(string Customer, int Number, int Price)> answered = [];
        int lastPrice = 0;
        for (int life = 1; life <= 2; life++)
        {
            using Service service = new(scratch["shop.db"]);
            await Task.WhenAll(Customers.Concat(Customers).Select(async customer =>
            {
                try
                {
                    for (int price; ; service.KillIf(answered.Count >= life * 100))
                    {
                        price = Interlocked.Increment(ref lastPrice);
                        answered.Add((customer, await service.OrderAsync(customer, price), price));
                    }
                }
                catch (Exception failure) when (service.IsKilled && failure is not AssertionException)
                {
                    // The connection broke, at one step or another.
                }
            }));
        }

        using Service restarted = new(scratch["shop.db"]);
        foreach ((string customer, int number, int price) in answered)
        {
            Order order = await restarted.Client.GetFromJsonAsync<Order>($"/orders/{customer}/{number}");
            Assert.That(order.Price, Is.EqualTo(price));
        }

        Assert.That(await CountOrdersAsync(restarted), Is.GreaterThanOrEqualTo(answered.Count).And.GreaterThanOrEqualTo(200));
        AssertSound(scratch["shop.db"]);
    }

    /// <summary>Also checks that each account agrees with its orders.</summary>
    private static async Task<int> CountOrdersAsync(Service service)
    {
        Dictionary<string, Account> accounts = await service.Client.GetFromJsonAsync<Dictionary<string, Account>>("/accounts");
        foreach (string customer in Customers)
        {
            Order[] orders = await service.Client.GetFromJsonAsync<Order[]>($"/orders/{customer}");
            Account sum = new(orders.Length, orders.Sum(order => order.Price));
            Assert.That(accounts.GetValueOrDefault(customer, new Account(0, 0m)), Is.EqualTo(sum));
        }

        return accounts.Values.Sum(account => account.Orders);
    }

    private static void AssertSound(string path)
    {
        using Db db = Db.Open(path);
        db.AssertSound();
    }

    private sealed record Order(string Item, decimal Price);

    private sealed record Account(int Orders, decimal Total);

    private sealed class Service : IDisposable
    {
        private readonly Process _process;
        private volatile bool _isKilled;

        public Service(string store)
        {
            _process = Child.Start(
                "dotnet",
                [Repository.Built("samples/WebService", "WebService"), "--store", store, "--urls", "http://127.0.0.1:0"],
                Path.GetDirectoryName(store),
                new Dictionary<string, string> { ["DOTNET_EnableDiagnostics"] = "0", ["DOTNET_USE_POLLING_FILE_WATCHER"] = "1" });
            TaskCompletionSource<Uri> address = new();
            _process.OutputDataReceived += (_, line) =>
            {
                if (line.Data is null)
                {
                    address.TrySetException(new AssertionException("The service ended before it listened."));
                }
                else if (line.Data.Split("Now listening on: ") is [_, string url])
                {
                    address.TrySetResult(new Uri(url));
                }
            };
            _process.BeginOutputReadLine();
            _process.BeginErrorReadLine();
            Client = new HttpClient(new SocketsHttpHandler { UseProxy = false, MaxConnectionsPerServer = 100 })
            {
                BaseAddress = address.Task.WaitAsync(Child.Timeout).GetAwaiter().GetResult(),
                Timeout = Child.Timeout,
            };
        }

        public HttpClient Client { get; }

        public bool IsKilled => _isKilled;

        public async Task<int> OrderAsync(string customer, int price)
        {
            using HttpResponseMessage response = await Client.PostAsJsonAsync($"/orders/{customer}", new Order("tea", price));
            Assert.That(response.IsSuccessStatusCode, response.ReasonPhrase);
            return await response.Content.ReadFromJsonAsync<int>();
        }

        /// <summary>Sends SIGKILL.</summary>
        public void KillIf(bool isTime)
        {
            if (isTime)
            {
                _isKilled = true;
                _process.Kill();
            }
        }

        public void Dispose()
        {
            KillIf(true);
            _process.WaitForExit();
            Child.CloseInput(_process);
            _process.Dispose();
            Client.Dispose();
        }
    }
}
