//! The text form of configuration.

#![allow(clippy::unwrap_used)]

use std::sync::{Arc, LazyLock};

use gnmid_codec::cli;
use gnmid_schema::Models;
use gnmid_store::{DataType, Filter, Tree};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const MODEL: &str = "module m { yang-version 1.1; namespace urn:m; prefix m;
    leaf text { type string; }
    leaf either { type union { type uint8; type boolean; type string; } }
    leaf wide { type union { type int8; type uint64; } }
    leaf blob { type binary; }
    leaf mark { type empty; }
    leaf rate { type uint8; default 1; }
    leaf-list tags { type string; ordered-by user; }
    container lamp { presence lit; leaf watts { type uint8; default 40; } }
    list rule { key name; ordered-by user; leaf name { type string; } leaf note { type string; } }
    anydata extra;
    leaf serial { type string; config false; }
}";

static EMPTY: LazyLock<Tree> = LazyLock::new(|| {
    let schema = Models::default().text("m", MODEL.to_owned()).load().unwrap();
    Tree::new(Arc::new(schema)).transaction().finish().unwrap()
});

fn read(base: &Tree, text: &str) -> Result<Tree, cli::LineError> {
    let mut draft = base.transaction();
    cli::parse(base.schema(), text)?.into_iter().try_for_each(|line| line.apply(&mut draft))?;
    Ok(draft.finish().unwrap())
}

fn printed(view: gnmid_store::View<'_>) -> String {
    cli::print(view.filtered(Some(&Filter::of_type(view.schema(), DataType::Written))))
}

#[test]
fn printed_lines_read_back_as_themselves() {
    let texts = [
        "set /text word\n",
        "set /text 007\n",
        "set /text null\n",
        "set /text \"\"\n",
        "set /text \"a \\\"b\\\"\\n# c\"\n",
        "set /text \"[1]\"\n",
        "set /either 5\n",
        "set /either \"5\"\n",
        "set /either true\n",
        "set /either \"true\"\n",
        "set /wide 5\n",
        "set /wide \"5\"\n",
        "set /blob 1234\n",
        "set /mark\n",
        "set /rate 1\n",
        "set /tags [\"z\",\"a b\"]\n",
        "set /lamp\n",
        "set /rule[name=z]\nset /rule [{\"m:name\":\"*\"}]\nset /rule[name=a \\] #]/note n\n",
        "set /extra {\"a\": [1]}\n",
    ];
    for text in texts {
        assert_eq!(printed(read(&EMPTY, text).unwrap().view()), text);
    }
}

#[test]
fn comments_blanks_and_deletes_are_read() {
    let text =
        "\u{feff}# top\r\n\r\n  set\t/text a#b # why\r\nset rate 2\nset /tags x\ndelete /rate #";
    assert_eq!(
        printed(read(&EMPTY, text).unwrap().view()),
        "set /text \"a#b\"\nset /tags [\"x\"]\n"
    );
}

#[test]
fn a_difference_prints_as_the_commands_that_make_it() {
    let old = read(&EMPTY, "set /rate 2\nset /text a\nset /rule[name=a]/note n").unwrap();
    let commands = "delete /rate\nset /lamp\ndelete /rule[name=a]\n";
    assert_eq!(printed(read(&old, commands).unwrap().changes_since(&old)), commands);
}

#[test]
fn a_bad_line_is_reported_with_its_number() {
    let cases = [
        ("show /text", "expected `set"),
        ("delete", "expected `set"),
        ("delete # all", "expected `set"),
        ("set /rule[name", "is not a path"),
        ("set /nope 1", "no node \"nope\""),
        ("delete /nope", "no node \"nope\""),
        ("set /rule[name=*]/note n", "wildcards"),
        ("set /rate fast", "/rate: \"fast\""),
        ("set /rate", "a value is needed"),
        ("set /text \"open", "invalid JSON"),
        ("set /text two words", "\"words\" is left over"),
        ("delete /text a", "\"a\" is left over"),
        ("set /serial s", "read-only"),
    ];
    for (line, cause) in cases {
        let error = read(&EMPTY, &format!("set /mark\n\n{line}")).unwrap_err().to_string();
        assert!(error.starts_with("line 3: ") && error.contains(cause), "{line}: {error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_text_survives(text in "[ \t\n\r\"#*/=\\[\\]\\\\{a1.é\u{a0}\u{2028}-]{0,4}") {
        let json = serde_json::json!({
            "text": text, "either": text, "tags": [text], "rule": [{"name": text, "note": text}]
        });
        let tree = read(&EMPTY, &format!("set / {json}")).unwrap();
        let again = read(&EMPTY, &printed(tree.view())).unwrap();
        prop_assert_eq!(again.root(), tree.root());
    }
}
