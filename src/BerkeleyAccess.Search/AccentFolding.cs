using System.Collections.Frozen;
using System.Text;

namespace BerkeleyAccess.Search;

/// <summary>
/// The normal form of <see cref="AccentFoldingAnalyzer"/>. It has tables of its own, because .NET cannot decompose letters with
/// invariant globalization. Stored indexes depend on them, so a change needs a new name for the analyzer.
/// </summary>
internal static class AccentFolding
{
    // Each plain form, and the letters that fold to it once they are in lower case.
    private const string Letters = """
        0:⁰₀ 1:¹₁① 10:⑩ 11:⑪ 12:⑫ 13:⑬ 14:⑭ 15:⑮ 16:⑯ 17:⑰ 18:⑱ 19:⑲ 2:²₂② 20:⑳ 3:³₃③ 4:⁴₄④ 5:⁵₅⑤ 6:⁶₆⑥ 7:⁷₇⑦ 8:⁸₈⑧ 9:⁹₉⑨
        a:ªàáâãäåāăąǎǟǡǻȁȃȧḁẚạảấầẩẫậắằẳẵặₐⱥ ae:æǣǽ b:ƀƃɓḃḅḇℬ c:çćĉċčƈȼɕḉℂℭⅽ d:ðďđƌȡɖɗḋḍḏḑḓⅅⅆⅾ dz:ǆǳ
        e:èéêëēĕėęěȅȇȩɇḕḗḙḛḝẹẻẽếềểễệₑℯℰⅇⱸ f:ƒḟℱ ff:ﬀ ffi:ﬃ ffl:ﬄ fi:ﬁ fl:ﬂ g:ĝğġģǥǧǵɠḡℊ h:ĥħȟɦʰʱḣḥḧḩḫẖₕℋℌℍℎℏⱨ
        i:ìíîïĩīĭįİıǐȉȋɨḭḯỉịⁱℐℑℹⅈⅰ ii:ⅱ iii:ⅲ ij:ĳ iv:ⅳ ix:ⅸ j:ĵǰȷɉʝʲⅉⱼ k:ķƙǩḱḳḵₖⱪ l:ĺļľŀłƚȴɫɬɭˡḷḹḻḽₗℒℓⅼⱡ lj:ǉ m:ɱḿṁṃₘℳⅿ
        n:ñńņňŉƞǹȵɲɳṅṇṉṋⁿₙℕ nj:ǌ o:ºòóôõöøōŏőơǒǫǭǿȍȏȫȭȯȱṍṏṑṓọỏốồổỗộớờởỡợₒℴⱺ oe:œ p:ƥṕṗₚℙ q:ɋʠℚ r:ŕŗřȑȓɍɼɽɾʳṙṛṝṟℛℜℝ
        s:śŝşšſșȿʂˢṡṣṥṧṩₛ ss:ß st:ﬅﬆ t:ţťŧƫƭțȶʈṫṭṯṱẗₜⱦ th:þ u:ùúûüũūŭůűųưǔǖǘǚǜȕȗʉṳṵṷṹṻụủứừửữự v:ʋṽṿⅴⱱⱴⱽ vi:ⅵ vii:ⅶ viii:ⅷ
        w:ŵʷẁẃẅẇẉẘⱳ x:ˣẋẍₓⅹ xi:ⅺ xii:ⅻ y:ýÿŷƴȳɏʸẏẙỳỵỷỹỿ z:źżžƶȥɀʐʑẑẓẕℤℨⱬ ə:ₔ ɛ:ℇ ɣ:ˠ ɹ:ʴ ɻ:ʵ ʁ:ʶ ʒ:ǯ ʕ:ˤ ʹ:ʹ
        α:άἀἁἂἃἄἅἆἇὰάᾀᾁᾂᾃᾄᾅᾆᾇᾰᾱᾲᾳᾴᾶᾷ γ:ℽℾ ε:έἐἑἒἓἔἕὲέ η:ήἠἡἢἣἤἥἦἧὴήᾐᾑᾒᾓᾔᾕᾖᾗῂῃῄῆῇ ι:ΐίϊἰἱἲἳἴἵἶἷὶίῐῑῒΐῖῗ ο:όὀὁὂὃὄὅὸό π:ℼℿ ρ:ῤῥ
        σ:ϲ υ:ΰϋύϒϓϔὐὑὒὓὔὕὖὗὺύῠῡῢΰῦῧ ω:ώὠὡὢὣὤὥὦὧὼώᾠᾡᾢᾣᾤᾥᾦᾧῲῳῴῶῷ а:ӑӓ г:ѓ е:ѐёӗ ж:ӂӝ з:ӟ и:йѝӣӥ к:ќ о:ӧ у:ўӯӱӳ ч:ӵ ы:ӹ э:ӭ
        і:ї ѵ:ѷ ә:ӛ ө:ӫ
        """;

    // Alef, waw and yeh with a hamza or a madda. They are escaped, since they run from right to left.
    private const string ArabicLetters = "\u0627:\u0622\u0623\u0625 \u0648:\u0624 \u064A:\u0626";

    // The usual forms of the half-width katakana, from U+FF66 on.
    private const string Katakana = "ヲァィゥェォャュョッーアイウエオカキクケコサシスセソタチツテトナニヌネノハヒフヘホマミムメモヤユヨラリルレロワン";

    // The marks of kana are no accents: they make another letter, which stands at the same place in the second text.
    private const string Voiceless = "うかきくけこさしすせそたちつてとはひふへほゝウカキクケコサシスセソタチツテトハヒフヘホワヰヱヲヽ";
    private const string Voiced = "ゔがぎぐげござじずぜぞだぢづでどばびぶべぼゞヴガギグゲゴザジズゼゾダヂヅデドバビブベボヷヸヹヺヾ";
    private const string WithH = "はひふへほハヒフヘホ";
    private const string WithP = "ぱぴぷぺぽパピプペポ";

    private static readonly FrozenDictionary<char, string> PlainForms = $"{Letters} {ArabicLetters}"
        .Split([' ', '\r', '\n'], StringSplitOptions.RemoveEmptyEntries)
        .Select(static entry => entry.Split(':'))
        .SelectMany(static entry => entry[1].Select(letter => KeyValuePair.Create(letter, entry[0])))
        .ToFrozenDictionary();

    public static string Fold(string written)
    {
        if (Ascii.IsValid(written))
        {
            return written.ToLowerInvariant();
        }

        // Going through upper case joins letters that have two lower-case forms, such as the Greek sigma.
        string lower = string.Concat(written.Where(static letter => !IsAccent(letter))).ToUpperInvariant().ToLowerInvariant();
        StringBuilder folded = new(lower.Length);
        foreach (char letter in lower)
        {
            if (PlainForms.TryGetValue(letter, out string? plain))
            {
                folded.Append(plain);
            }
            else if (folded.Length > 0 && Compose(folded[^1], ToUsualWidth(letter)) is char composed)
            {
                folded[^1] = composed;
            }
            else
            {
                folded.Append(ToUsualWidth(letter));
            }
        }

        return folded.ToString();
    }

    /// <summary>The marks of Latin, Greek, Cyrillic, Hebrew and Arabic. Those of other scripts are parts of letters.</summary>
    private static bool IsAccent(char mark) => (int)mark
        is (>= 0x0300 and <= 0x036F) or (>= 0x1AB0 and <= 0x1AFF) or (>= 0x1DC0 and <= 0x1DFF) or (>= 0x0483 and <= 0x0487)
        or (>= 0x0591 and <= 0x05C7) or (>= 0x064B and <= 0x065F) or 0x0670;

    private static char ToUsualWidth(char letter) => letter switch
    {
        >= '\uFF10' and <= '\uFF5A' => (char)(letter - '\uFF10' + '0'),
        >= '\uFF66' and <= '\uFF9D' => Katakana[letter - '\uFF66'],
        '\uFF9E' => '\u3099',
        '\uFF9F' => '\u309A',
        _ => letter,
    };

    /// <summary>Joins kana and Hangul that were written in parts, as in the file names of macOS.</summary>
    private static char? Compose(char first, char second)
    {
        const int FirstSyllable = 0xAC00, Vowels = 21, Finals = 28;
        return ((int)first, (int)second) switch
        {
            (_, 0x3099) when Voiceless.IndexOf(first) is >= 0 and int place => Voiced[place],
            (_, 0x309A) when WithH.IndexOf(first) is >= 0 and int place => WithP[place],
            ( >= 0x1100 and <= 0x1112, >= 0x1161 and <= 0x1175) =>
                (char)(FirstSyllable + ((((first - 0x1100) * Vowels) + (second - 0x1161)) * Finals)),
            ( >= FirstSyllable and <= 0xD7A3, >= 0x11A8 and <= 0x11C2) when (first - FirstSyllable) % Finals == 0 =>
                (char)(first + (second - 0x11A7)),
            _ => null,
        };
    }
}
