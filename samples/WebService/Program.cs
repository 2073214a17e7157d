// A shop's orders behind a minimal API. It keeps them in shop.db, or in the file that --store names.
//
//   curl localhost:5000/orders/ann --json '{"item": "tea", "price": 3.50}'
//   curl localhost:5000/orders/ann
//   curl localhost:5000/accounts
using BerkeleyAccess;

WebApplication app = WebApplication.Create(args);
string path = app.Configuration["store"] ?? "shop.db";

// One store serves every request.
using var store = DbStore.Open(path);
var orders = store.GetDictionary<(string Customer, int Number), Order>("orders");
var accounts = store.GetDictionary<string, Account>("accounts");

// The order and the account change together, and both are on the disk before the answer is sent.
app.MapPost("/orders/{customer}", (string customer, Order order, CancellationToken aborted) => store.WriteAsync(
    () =>
    {
        Account account = accounts.GetValueOrDefault(customer) ?? new Account(0, 0m);
        int number = account.Orders + 1;
        orders[(customer, number)] = order;
        accounts[customer] = new Account(number, account.Total + order.Price);
        return Results.Created($"/orders/{Uri.EscapeDataString(customer)}/{number}", number);
    },
    aborted));

// Reads wait for no writer. An enumeration streams from one commit.
app.MapGet("/orders/{customer}/{number:int}", (string customer, int number) =>
    orders.TryGetValue((customer, number), out Order? order) ? Results.Ok(order) : Results.NotFound());
app.MapGet("/orders/{customer}", (string customer) => orders.Prefix(customer).Select(pair => pair.Value));
app.MapGet("/accounts", () => accounts);

// A backup of the running service, which 'bdb load' turns into a store again.
app.MapGet("/dump", async (HttpResponse response, CancellationToken aborted) =>
{
    using var db = Db.Open(path);
    await DbDump.WriteAsync(db, response.BodyWriter, cancellation: aborted);
});

app.Run();

internal sealed record Order(string Item, decimal Price);

internal sealed record Account(int Orders, decimal Total);
