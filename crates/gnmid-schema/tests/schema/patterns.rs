//! XSD's regular expressions, and what is read beyond them.

use gnmid_schema::{ErrorInfo, Pattern, PatternError};

fn pattern(expression: &str) -> Result<Pattern, PatternError> {
    Pattern::new(expression.into(), false, ErrorInfo::default())
}

/// Each case is an expression, texts that match it, and texts that do not.
fn check(cases: &[(&str, &[&str], &[&str])]) {
    for &(expression, matching, others) in cases {
        let pattern = pattern(expression).unwrap_or_else(|error| panic!("{expression}: {error}"));
        for text in matching {
            assert!(pattern.allows(text), "{expression} refuses {text:?}");
        }
        for text in others {
            assert!(!pattern.allows(text), "{expression} allows {text:?}");
        }
    }
}

#[test]
fn the_whole_text_must_match_and_nothing_is_an_anchor() {
    check(&[
        ("", &[""], &["a"]),
        ("a|ab|", &["a", "ab", ""], &["abc", "ba", "a\n"]),
        ("^a$", &["^a$"], &["a"]),
        (r"x\^+[\^$]", &["x^^$", "x^^"], &["x$"]),
        ("a{2}b{1,}c{0,2}", &["aab", "aabbcc"], &["ab", "aa", "aabccc"]),
        (".", &["a", "é", "😀"], &["\n", "\r", ""]),
    ]);
}

#[test]
fn escapes_stand_for_xsds_classes() {
    check(&[
        (r"\d\D", &["1a", "٣-"], &["11", "½a"]),
        (r"\s\S", &[" a", "\r\u{a0}"], &["\u{a0}a", "\t\n"]),
        (r"\w+", &["aé1", "a+$"], &["a-", "a b", "a."]),
        (r"\i\c*", &["x.y-1", ":é·"], &["-x", "9", "x y"]),
        (r"\I\C", &["1 "], &["a ", "11"]),
        (r"\p{Lu}\P{L}\p{Zl}?", &["É1", "A-\u{2028}"], &["é1", "AB"]),
        (r"\p{IsCyrillic}\P{IsBasicLatin}", &["жé"], &["жe", "eé"]),
        (r"[\p{IsLatin-1Supplement}\p{IsGreekExtended}]+", &["éἀ"], &["e", "α"]),
        (r"\p{IsGreek}\p{IsGreekandCoptic}\p{IsEmoticons}", &["αβ😀"], &["ab😀"]),
        (r"\p{IsPrivateUse}", &["\u{e000}", "\u{f0000}"], &["a"]),
        (r"a|\p{IsHighSurrogates}|\p{Cs}", &["a"], &["", "b", "\u{e000}"]),
    ]);
}

#[test]
fn classes_are_subtracted() {
    check(&[
        ("[0-9-[2-7]]+", &["0189"], &["2", "0]", "-"]),
        ("[a-f-[b-e-[c]]]", &["a", "c", "f"], &["b", "d"]),
        ("[^a-c-[x]]", &["d"], &["a", "x"]),
        (r"[\w-[\d_]]", &["a"], &["1", "_"]),
        ("[ab--[b]]", &["a", "-"], &["b"]),
        ("[a-[a]]?", &[""], &["a"]),
    ]);
}

#[test]
fn what_xsd_forbids_is_read_as_pcre2_reads_it() {
    check(&[
        (r"\w\W", &["_-"], &["a_"]),
        (r"\/\$\:\ \_", &["/$: _"], &[r"\/"]),
        ("(?:ab)+?c*+(?<n>d)??(?>e)(?#note)", &["ababcde", "abe"], &["ae"]),
        ("{a}b{,2}c{1", &["{a}b{,2}c{1"], &["{a}bc{1"]),
        (r"[a-c-e][\d-x][x-\d]", &["---", "exx", "b11"], &["d--", "-w-"]),
        ("[][]+[+-[]", &["][A", "[["], &["]a"]),
        ("[[:alpha:]_][[:^digit:]][[:punct:]]", &["é-+", "_a."], &["1a.", "a1.", "aaa"]),
        (r"\x41\x{3b1}\040\e[\1-\7]", &["Aα \x1b\x02"], &["x41"]),
        (r"\pL\p{^L}\p{Greek}\p{L&}\h", &["a1αb\t"], &["a1ab\t", "aaαb\t"]),
        (r"\Q(a.\E+[\Q]-a\E]", &["(a..-", "(a.]"], &["(ab-", "(a.^"]),
        ("a((?i)b[^c])d", &["aBxd"], &["Abxd", "abCd", "abxD"]),
        ("(?s:.)(?x) a + # note", &["\naa"], &["\n a"]),
    ]);
}

#[test]
fn lookarounds_are_enforced() {
    check(&[
        ("(?!default)[a-z]+", &["red", "defaul"], &["default", "defaults"]),
        (r"(?=.*\d)(?=.*[A-Z]).{4,}", &["abC1"], &["abc1", "abCd", "C1"]),
        (".*(?<!-é)", &["aé", "é-", ""], &["a-é"]),
        ("(a|(?<=a)b)*", &["aab", "aba"], &["b", "abb"]),
        (r"\A.*\bup\B.*\z", &["is upper", "upx"], &["is up", "supper"]),
    ]);
}

#[test]
fn an_error_gives_the_cause_and_the_place() {
    let cases = [
        ("é(a", "a `)` is missing, at character 3"),
        ("a)b", "a `)` closes no group, at character 2"),
        ("[]", "a `]` is missing, at character 2"),
        ("a|*", "a quantifier has nothing to repeat, at character 3"),
        ("a{3,2}", "a range ends before it starts, at character 6"),
        ("[z-a]", "a range ends before it starts, at character 4"),
        ("a\\", "a `\\` escapes nothing, at character 2"),
        (r"\y", r"`\y` is not a known escape, at character 2"),
        (r"(a)\1", r"`\1` is not a known escape, at character 5"),
        (r"\x{d800}", "an escape gives the number of no character, at character 8"),
        (r"\p{IsElvish}", "`IsElvish` is not a known category, block or class, at character 12"),
        ("(?R)", "this kind of `(?` group is not supported, at character 3"),
    ];
    for (expression, message) in cases {
        assert_eq!(pattern(expression).unwrap_err().to_string(), message);
    }
}

#[test]
fn large_counts_are_exact() {
    let octets = |count: usize| vec!["0a"; count].join(".");
    let letters = |count: usize| "é".repeat(count);
    let rows = |count: usize, length: usize| format!("{},", "a".repeat(length)).repeat(count);
    check(&[
        (r"\w\w(\.\w\w){0,2000}", &[&octets(1), &octets(2001)], &[&octets(2002), "0a."]),
        (r"\p{L}{1,65535}", &["a", &letters(65535)], &["", &letters(65536)]),
        (
            r"(\w{1,999},){2,999}",
            &[&rows(999, 2), &rows(2, 999)],
            &[&rows(1000, 2), &rows(2, 1000)],
        ),
        ("((a{65535}){65535}){65535}|b", &["b"], &["a", ""]),
        ("((a?){4000000000}){99999999999999}", &["", "aaaa"], &["b"]),
    ]);
}

#[test]
fn nothing_backtracks() {
    let long = "a".repeat(50_000);
    check(&[
        ("(a*)*b", &["aab"], &[&long]),
        ("(a|aa)+b|a*", &[&long], &[&format!("{long}é")]),
        ("(a+){1,65535}b", &["aab"], &[&long]),
    ]);
}

#[test]
fn depth_and_size_are_bounded() {
    let nested = |depth| format!("{}a{}", "(b|c?".repeat(depth), ")*".repeat(depth));
    let work = move || {
        for depth in [24, 250] {
            check(&[(&nested(depth), &["cab"], &["d", "é"])]);
            assert!(pattern(&nested(depth)).unwrap().structure().is_some());
        }
        assert!(pattern(&nested(251)).unwrap_err().to_string().contains("too deeply"));
        let subtractions = format!("{}b{}", "[a-".repeat(20_000), "]".repeat(20_000));
        assert!(pattern(&subtractions).unwrap_err().to_string().contains("too deeply"));
    };
    // Half of a usual thread's stack.
    std::thread::Builder::new().stack_size(1 << 20).spawn(work).unwrap().join().unwrap();
    for large in ["a".repeat(300_000), r"\w".repeat(2000)] {
        assert!(pattern(&large).unwrap_err().to_string().contains("too large"));
    }
}

#[test]
fn an_inverted_pattern_refuses_what_matches() {
    let inverted = Pattern::new("x.*".into(), true, ErrorInfo::default()).unwrap();
    assert!(inverted.allows("ax"));
    assert!(!inverted.allows("xa"));
}

#[test]
fn re_match_reads_the_same_expressions() {
    let schema = super::schema(&[("m", "leaf a { type string; }")]);
    assert_eq!(schema.matches_pattern("b", "[a-c-[a]]"), Some(true));
    assert_eq!(schema.matches_pattern("a", "[a-c-[a]]"), Some(false));
    assert_eq!(schema.matches_pattern("a", "(a"), None);
}
