using BerkeleyAccess.Formats.BTree;

namespace BerkeleyAccess.Tests.BTree;

public sealed unsafe class HeadsTests
{
    [Test]
    public void Vectors_and_the_scalar_fallback_both_count_the_lesser_heads()
    {
        Random random = new(1);
        int[] choices = [int.MinValue, int.MaxValue, .. Enumerable.Range(-40, 80)];
        for (int count = 0; count < 700; count++)
        {
            // What follows the heads is garbage, and must not be counted.
            int[] heads = [.. random.GetItems(choices, count).Order(), .. random.GetItems(choices, 64)];
            fixed (int* first = heads)
            {
                foreach (int head in random.GetItems(choices, 8))
                {
                    int expected = heads.Take(count).Count(other => other < head);
                    Assert.That(
                        (Heads.RankByVectors(first, count, head), Heads.RankByBinarySearch(first, count, head)),
                        Is.EqualTo((expected, expected)));
                }
            }
        }
    }

    [Test]
    public void A_head_is_four_bytes_padded_with_zeros()
    {
        for (int length = 0; length < 10; length++)
        {
            byte[] key = [.. Enumerable.Range(0xF0, length).Select(value => (byte)value)], padded = [.. key, .. new byte[16]];
            for (int offset = 0; offset < 12; offset++)
            {
                int expected = System.Buffers.Binary.BinaryPrimitives.ReadInt32BigEndian(padded.AsSpan(offset)) ^ int.MinValue;
                Assert.That(Heads.Of(key, offset), Is.EqualTo(expected));
            }
        }
    }
}
