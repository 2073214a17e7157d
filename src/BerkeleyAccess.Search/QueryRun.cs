using System.Runtime.InteropServices;

namespace BerkeleyAccess.Search;

/// <summary>Finds and ranks the documents that match one query.</summary>
internal sealed class QueryRun(Db db, IndexHeader header)
{
    // BM25's usual constants: term frequency saturation, and document length normalization.
    private const double K1 = 1.2, B = 0.75;

    private static readonly Matches Everything = new([], IsComplement: true);

    private readonly DocumentTable _documents = new(db);
    private readonly PostingLists _postings = new(db);
    private readonly Dictionary<Query.Term, List<Posting>> _postingsByTerm = [];
    private readonly HashSet<Query.Term> _scoredTerms = [];

    public SearchResults Run(Query query, int limit)
    {
        Matches matches = Evaluate(query, isScored: true, Everything);
        List<long> ids = matches.IsComplement ? Intersect(new Matches(_documents.AllIds(), false), matches).Ids : matches.Ids;
        return new SearchResults(ids.Count, limit == 0 ? [] : Best(ids, Score(ids), limit));
    }

    /// <summary>Intersects two sorted sets. The result is a complement only if both are.</summary>
    private static Matches Intersect(Matches left, Matches right)
    {
        if (left == Everything)
        {
            return right;
        }

        bool isComplement = left.IsComplement && right.IsComplement;
        List<long> ids = [];
        for (int l = 0, r = 0; l < left.Ids.Count || r < right.Ids.Count;)
        {
            bool inLeft = l < left.Ids.Count && (r == right.Ids.Count || left.Ids[l] <= right.Ids[r]);
            bool inRight = r < right.Ids.Count && (l == left.Ids.Count || right.Ids[r] <= left.Ids[l]);
            if ((inLeft != left.IsComplement && inRight != right.IsComplement) != isComplement)
            {
                ids.Add(inLeft ? left.Ids[l] : right.Ids[r]);
            }

            (l, r) = (inLeft ? l + 1 : l, inRight ? r + 1 : r);
        }

        return new Matches(ids, isComplement);
    }

    private static bool ReadsDocuments(Query query) => query switch
    {
        Query.Not not => ReadsDocuments(not.Operand),
        Query.All all => all.Operands.Exists(ReadsDocuments),
        Query.Any any => any.Operands.Exists(ReadsDocuments),
        _ => query is Query.Phrase,
    };

    /// <summary>The result need only be right for the candidates, which spares a phrase the reading of other documents.</summary>
    private Matches Evaluate(Query query, bool isScored, Matches candidates) => query switch
    {
        Query.Not not => Evaluate(not.Operand, !isScored, candidates).Negated,
        Query.All all => FindAll(all.Operands, isScored, candidates),
        Query.Any any =>
            any.Operands.Select(operand => Evaluate(operand, isScored, candidates).Negated).Aggregate(Intersect).Negated,
        Query.Phrase phrase => FindPhrase(phrase, isScored, candidates),
        _ => FindTerm((Query.Term)query, isScored),
    };

    private Matches FindAll(IEnumerable<Query> operands, bool isScored, Matches candidates) => operands.OrderBy(ReadsDocuments)
        .Aggregate(candidates, (left, operand) => Intersect(left, Evaluate(operand, isScored, left)));

    private Matches FindPhrase(Query.Phrase phrase, bool isScored, Matches candidates)
    {
        PhraseMatcher matcher = new(phrase);
        List<long> withAllWords = FindAll(phrase.Words.OfType<Query.Term>().Distinct(), isScored, candidates).Ids;
        return new Matches(withAllWords.FindAll(id => matcher.IsIn(_documents.ReadBody(id))), IsComplement: false);
    }

    private Matches FindTerm(Query.Term term, bool isScored)
    {
        if (isScored)
        {
            _scoredTerms.Add(term);
        }

        List<Posting> list = CollectionsMarshal.GetValueRefOrAddDefault(_postingsByTerm, term, out _)
            ??= term.IsPrefix ? _postings.ReadPrefix(term.Normal) : _postings.Read(term.Normal);
        return new Matches(list.ConvertAll(static posting => posting.Id), IsComplement: false);
    }

    private double[] Score(List<long> ids)
    {
        double meanLength = (double)header.Words / header.Documents;
        double[] scores = new double[ids.Count];
        foreach (List<Posting> list in _scoredTerms.Select(term => _postingsByTerm[term]))
        {
            double idf = Math.Log(1 + ((header.Documents - list.Count + 0.5) / (list.Count + 0.5)));
            int index = 0;
            foreach ((long id, int occurrences, int length) in list)
            {
                while (index < ids.Count && ids[index] < id)
                {
                    index++;
                }

                if (index < ids.Count && ids[index] == id)
                {
                    scores[index] += idf * occurrences * (K1 + 1) / (occurrences + (K1 * (1 - B + (B * length / meanLength))));
                }
            }
        }

        return scores;
    }

    private SearchHit[] Best(List<long> ids, double[] scores, int limit)
    {
        // A min-heap of the best hits so far. Among equal scores, the newest document is dropped first.
        PriorityQueue<int, (double Score, int NegatedIndex)> kept = new();
        for (int index = 0; index < ids.Count; index++)
        {
            if (kept.Count < limit)
            {
                kept.Enqueue(index, (scores[index], -index));
            }
            else if (scores[index] > scores[kept.Peek()])
            {
                kept.DequeueEnqueue(index, (scores[index], -index));
            }
        }

        SearchHit[] hits = new SearchHit[kept.Count];
        while (kept.TryDequeue(out int index, out _))
        {
            string uri = _documents.FindUri(ids[index]) ?? throw FieldReader.Damaged(db, $"document {ids[index]} is missing");
            hits[kept.Count] = new SearchHit(ids[index], uri, scores[index]);
        }

        return hits;
    }

    /// <summary>A set of ids, or its complement. Only a query that is negative as a whole then lists all documents.</summary>
    private readonly record struct Matches(List<long> Ids, bool IsComplement)
    {
        public Matches Negated => this with { IsComplement = !IsComplement };
    }
}
