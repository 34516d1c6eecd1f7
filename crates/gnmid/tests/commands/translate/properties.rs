//! Random edits on either side of a translator.

use gnmid_store::Tree;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use super::edits::{LINKS, edited, shown, through_family, transaction, written};

/// `@` stands for a name, and `#` for a digit.
const NATIVE: &[&str] = &[
    "/ports/port[vrf=main][id=@]",
    "/ports/port[vrf=other][id=@]/admin up",
    "/ports/port[vrf=main][id=@]/admin up",
    "/ports/port[vrf=main][id=@]/admin down",
    "/ports/port[vrf=main][id=@]/admin testing",
    "/ports/port[vrf=main][id=@]/kbps #00",
    "/ports/port[vrf=main][id=@]/kbps #",
    "/ports/port[vrf=main][id=@]/tag @ t#",
    "/ports/port[vrf=main][id=@]/cost #",
    "/ports/port[vrf=main][id=@]/lanes #",
    "/ports/port[vrf=main][id=@]/counters/packets #",
    "/ports/port[vrf=main][id=lengthy]/counters/packets #",
    "/ports/port[vrf=main][id=@]/tag lengthy",
    "/router/member @ m#",
    "/router/member c b a",
    "/router/rule[number=#]/note @",
    "/peers/peer[address=@]",
    "/peers/peer[address=@]/age #",
    "-/ports/port[vrf=main][id=@]",
    "-/ports/port[vrf=main][id=@]/admin",
    "-/ports/port[vrf=main][id=@]/counters",
    "-/router",
    "-/router/member",
    "-/router/rule[number=#]",
    "-/peers/peer[address=@]",
];

const CUSTOM: &[&str] = &[
    "/links/link[name=@]/config/enabled true",
    "/links/link[name=@]/config/enabled false",
    "/links/link[name=@]/config/mbps #.5",
    "/links/link[name=@]/config/medium copper",
    "/links/link[name=@]/config/tag t# @",
    "/protocol[name=only]/member[link=@]",
    "/protocol[name=only]/member[link=@]/cost #",
    "/protocol[name=only]/rule[number=#]",
    "-/links/link[name=@]/config/enabled",
    "-/links/link[name=@]/config/tag",
    "-/links/link[name=@]",
    "-/protocol[name=only]/member[link=@]",
    "-/protocol[name=only]/member",
    "-/protocol[name=only]/rule",
    "-/protocol",
];

/// Transactions, each of a few lines.
fn history(lines: &'static [&str]) -> impl Strategy<Value = Vec<Vec<String>>> {
    let line = (select(lines), select(&["a", "b", "c"][..]), select(&["1", "2", "3"][..]));
    vec(
        vec(line.prop_map(|(line, name, digit)| line.replace('@', name).replace('#', digit)), 1..6),
        1..12,
    )
}

/// The configuration, without the constant that a client may leave out.
fn settings(family: &Tree) -> String {
    written(family).replace(r#","kind":"wire""#, "")
}

proptest! {
    #![proptest_config(Config {
        cases: 128,
        rng_seed: RngSeed::Fixed(8),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn following_equals_projecting(history in history(NATIVE)) {
        let (translator, mut native) = (&LINKS.0, LINKS.1.clone());
        let mut family = translator.project(&native);
        for lines in history {
            let new = edited(&native, &lines);
            translator.follow(&mut family, &native, &new);
            let projected = translator.project(&new);
            prop_assert_eq!(family.root(), projected.root());
            prop_assert_eq!(shown(&family, None), shown(&projected, None));
            prop_assert_eq!(written(&family), written(&projected));
            let recounted = family.changes_since(&projected).with_reverted();
            prop_assert!(!recounted.has_content(), "revisions differ");
            // Only an index that has kept up finds the members that refer to a link.
            let verdict = |tree| transaction(tree, &["-/links/link[name=a]"]).finish().err();
            prop_assert_eq!(verdict(&family), verdict(&projected));
            native = new;
        }
    }

    #[test]
    fn configurations_come_back_as_they_were_written(history in history(CUSTOM)) {
        let (translator, mut native) = (&LINKS.0, LINKS.1.clone());
        for lines in history {
            match through_family(&native, &lines) {
                Ok((meant, new)) => {
                    prop_assert_eq!(settings(&translator.project(&new)), settings(&meant));
                    native = new;
                }
                Err(refusal) => prop_assert!(refusal.contains("/member[link="), "{}", refusal),
            }
        }
        let (_, cleared) = through_family(&native, &["-/links", "-/protocol"]).unwrap();
        prop_assert_eq!(written(&cleared), "{}");
    }
}
