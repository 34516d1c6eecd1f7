//! Changing the native tree through a family.

use std::sync::{Arc, LazyLock};

use gnmid_codec::{Document, JsonStyle, to_json};
use gnmid_schema::{Input, Kind, Models, Path, PathText, Schema, Selector};
use gnmid_store::{Branch, Data, DataType, Filter, Scope, StateSource, Transaction, Tree};
use gnmid_translate::Translator;

/// The translator, and a native tree with nothing in it.
pub(super) static LINKS: LazyLock<(Translator, Tree)> = LazyLock::new(|| {
    let desk = super::links();
    let models = Models::default().folder(desk.path().join("yang")).module("box");
    let native = Arc::new(models.load().unwrap());
    let translator = Translator::load(desk.path().join("translator.json"), &models, &native);
    (translator.unwrap(), Tree::new(native).transaction().finish().unwrap())
});

fn path(schema: &Schema, text: &str) -> Path {
    let PathText(elems) = text.parse().unwrap();
    Path::resolve(schema, &schema.whole(), &elems).unwrap()
}

/// `-PATH` deletes, `PATH` makes an entry, and `PATH VALUE...` sets a leaf or a leaf-list.
fn parse(schema: &Schema, line: &str) -> (Path, Option<Data>) {
    let mut words = line.split(' ');
    let path = path(schema, words.next().unwrap().trim_start_matches('-'));
    let node = &schema[path.node()];
    let mut values: Vec<_> =
        words.map(|word| schema.value(node, Input::Text(word)).unwrap()).collect();
    let data = match node.kind {
        _ if line.starts_with('-') => return (path, None),
        Kind::LeafList(_) => Data::Value(schema.leaf_list(node, values).unwrap()),
        _ => values.pop().map_or_else(|| Data::Branch(Branch::default()), Data::Value),
    };
    (path, Some(data))
}

pub(super) fn transaction(tree: &Tree, lines: &[impl AsRef<str>]) -> Transaction {
    let mut transaction = tree.transaction();
    for (path, data) in lines.iter().map(|line| parse(tree.schema(), line.as_ref())) {
        match data {
            _ if !tree.schema()[path.node()].config => {}
            Some(data) => transaction.update(&path, data).unwrap(),
            None => transaction.delete(&Selector::of_path(&path)).unwrap(),
        }
    }
    transaction
}

/// `tree` after edits of configuration and of state.
pub(super) fn edited(tree: &Tree, lines: &[impl AsRef<str>]) -> Tree {
    let (schema, mut tree) = (tree.schema(), transaction(tree, lines).finish().unwrap());
    for (path, data) in lines.iter().map(|line| parse(schema, line.as_ref())) {
        match data {
            _ if schema[path.node()].config => {}
            Some(data) => tree.update_state(&path, data, StateSource::Event).unwrap(),
            None => tree.delete_state(&Selector::of_path(&path)).unwrap(),
        }
    }
    tree
}

/// The family's tree as a client means it to be after `lines`, and the native tree that results.
pub(super) fn through_family(
    native: &Tree,
    lines: &[impl AsRef<str>],
) -> Result<(Tree, Tree), String> {
    let (translator, _) = &*LINKS;
    let before = translator.project(native);
    let after =
        translator.finish(&before, transaction(&before, lines)).map_err(|e| e.to_string())?;
    let mut transaction = native.transaction();
    translator.write_back(&before, &after, &mut transaction).map_err(|e| e.to_string())?;
    Ok((after, transaction.finish().unwrap()))
}

pub(super) fn shown(tree: &Tree, filter: Option<&Filter>) -> String {
    String::from_utf8(to_json(tree.view().filtered(filter), JsonStyle::Ietf)).unwrap()
}

pub(super) fn written(tree: &Tree) -> String {
    shown(tree, Some(&Filter::of_type(tree.schema(), DataType::Written)))
}

const A: &str = "/ports/port[vrf=main][id=a]";
const B: &str = "/ports/port[vrf=main][id=b]";

#[test]
fn a_delete_leaves_what_the_family_cannot_see() {
    let hidden = [format!("{A}/lanes 4"), format!("{A}/tag lengthy"), "/router/ecmp true".into()];
    let seen = [
        format!("{A}/tag ok lengthy"),
        format!("{A}/admin up"),
        format!("{B}/cost 9"),
        "/router/member b".into(),
        "/router/rule[number=1]".into(),
    ];
    let kept = edited(&LINKS.1, &hidden);
    let (_, after) = through_family(&edited(&kept, &seen), &["-/links", "-/protocol"]).unwrap();
    assert_eq!(written(&after), written(&kept));
}

#[test]
fn deleted_state_goes_as_far_as_the_family_sees_it() {
    let (translator, empty) = &*LINKS;
    let kept =
        edited(empty, &[A, &format!("{A}/counters/drops 1"), "/peers/peer[address=lengthy]"]);
    let mut native = edited(
        &kept,
        &[format!("{A}/counters/packets 2").as_str(), "/peers/peer[address=p]/age 3"],
    );
    let before = translator.project(&native);
    let after = edited(&before, &["-/links/link[name=a]/state", "-/protocol[name=only]/peer"]);
    translator.write_back_state(&before, &after, &mut native).unwrap();
    assert_eq!(native.root(), kept.root());
}

#[test]
fn only_new_faults_refuse_a_write() {
    let native = edited(&LINKS.1, &[A, B, "/router/member gone a"]);
    // Making the entry anew has its faulty reference checked again.
    let (meant, _) = through_family(
        &native,
        &[
            "-/protocol[name=only]/member[link=gone]",
            "/protocol[name=only]/member[link=gone]",
            "/links/link[name=c]",
        ],
    )
    .unwrap();
    assert!(meant.value(&path(meant.schema(), "/links/link[name=c]/config/enabled")).is_some());
    through_family(&native, &["-/links/link[name=b]"]).unwrap();
    let refusal = through_family(&native, &["-/links/link[name=a]"]).unwrap_err();
    assert!(refusal.starts_with("/protocol[name=only]/member[link=a]"), "{refusal}");
}

#[test]
fn defaults_stay_defaults_and_state_needs_no_configuration() {
    let family = LINKS.0.project(&edited(&LINKS.1, &[A, "/peers/peer[address=p]/age 3"]));
    let decoded = |json: &str| Document::json(json.to_owned()).decode(family.schema()).unwrap();
    let all = r#"{"protocol": [{"name": "only", "peer": [{"address": "p", "age": 3}]}],
        "links": {"link": [{"name": "a", "state": {"name": "a", "enabled": false},
            "config": {"name": "a", "kind": "wire", "enabled": false}}]}}"#;
    assert_eq!(*family.root(), decoded(all));
    let given = r#"{"links": {"link": [{"name": "a", "config": {"name": "a", "kind": "wire"}}]}}"#;
    assert_eq!(decoded(&written(&family)), decoded(given));
}

#[test]
fn following_shares_what_did_not_change() {
    let (translator, empty) = &*LINKS;
    let old = edited(empty, &[A, B]);
    let before = translator.project(&old);
    let mut after = before.clone();
    let hidden = edited(&old, &[format!("{A}/counters/drops 1")]);
    translator.follow(&mut after, &old, &hidden);
    assert!(after.root().is_same(before.root()));
    translator.follow(&mut after, &hidden, &edited(&hidden, &[format!("{A}/counters/packets 1")]));
    let is_shared = |text| {
        let path = path(translator.schema(), text);
        after.branch(&path).unwrap().is_same(before.branch(&path).unwrap())
    };
    assert!(is_shared("/links/link[name=b]") && is_shared("/links/link[name=a]/config"));
    assert!(!is_shared("/links/link[name=a]/state"));
}

#[test]
fn paths_go_to_the_nearest_mapped_place() {
    let (translator, empty) = &*LINKS;
    let (native, family) = (empty.schema(), translator.schema());
    let to_family = |text: &str| Some(translator.to_family(&path(native, text))?.text(family));
    assert_eq!(to_family(&format!("{A}/admin")).unwrap(), "/links/link[name=a]/config/enabled");
    assert_eq!(to_family(&format!("{A}/lanes")).unwrap(), "/links/link[name=a]");
    assert_eq!(to_family("/ports/port[vrf=other][id=a]/admin"), None);
    let cost = path(family, "/protocol[name=only]/member[link=a]/cost");
    assert_eq!(translator.to_native(&cost), Some(path(native, &format!("{A}/cost"))));
    let counters = translator.family_nodes(path(native, &format!("{A}/counters")).node());
    assert_eq!(counters, [path(family, "/links/link[name=a]/state/packets").node()]);
}

#[test]
fn rights_carry_over_by_key_and_by_leaf() {
    let (translator, empty) = &*LINKS;
    let selectors = |texts: &[&str]| -> Vec<_> {
        let (schema, origin) = (empty.schema(), empty.schema().whole());
        let selector =
            |text: &&str| Selector::new(schema, &origin, &text.parse::<PathText>().unwrap().0);
        texts.iter().map(selector).map(Result::unwrap).collect()
    };
    let scope = |allow, deny| {
        translator.family_scope(&Scope::new(empty.schema(), &[&selectors(allow)], &selectors(deny)))
    };
    let limited = scope(
        &["/ports", "/router/member", "/peers/peer[address=p]"],
        &["/ports/port[id=b]", "/ports/port/admin"],
    );
    for (text, is_covered) in [
        ("/links/link[name=a]/config/mbps", true),
        ("/links/link[name=a]/config/kind", true),
        ("/links/link[name=a]/config/enabled", false),
        ("/links/link[name=a]/state/enabled", false),
        ("/links/link[name=b]/config/mbps", false),
        ("/links/link[name=b]/state/name", false),
        ("/protocol[name=only]/member[link=a]/cost", true),
        ("/protocol[name=only]/member[link=b]/cost", false),
        ("/protocol[name=only]/rule[number=1]", false),
        ("/protocol[name=only]/peer[address=p]", true),
        ("/protocol[name=only]/peer[address=q]", false),
    ] {
        assert_eq!(limited.covers(&path(translator.schema(), text)), is_covered, "{text}");
    }
    let cost = path(translator.schema(), "/protocol[name=only]/member[link=a]/cost");
    assert!(!scope(&["/ports"], &[]).covers(&cost), "it would tell who the members are");
    assert!(scope(&[], &["/ports/port/lanes"]).is_everything());
}

#[test]
fn denials_with_globs_carry_over_to_entries_that_no_rule_names() {
    let (translator, empty) = &*LINKS;
    let denial = |text: &str| {
        Selector::of_every_reading(empty.schema(), &text.parse::<PathText>().unwrap().0).unwrap()
    };
    let deny = [
        "/ports/port[id=a*]/admin",
        "/ports/port[vrf=m*][id=*z]/kbps",
        "/ports/port[vrf=other*]",
        "/ports/port[id='ab']/cost",
        "/ports/port[id=q*]",
        "/router/rule[number=1*]",
    ];
    let scope = translator.family_scope(&Scope::new(empty.schema(), &[], &deny.map(denial)));
    for (text, is_covered) in [
        ("/links/link[name=a1]/config/enabled", false),
        ("/links/link[name=a1]/config/mbps", true),
        ("/links/link[name=ab]/config/enabled", false),
        ("/links/link[name=az]/config/enabled", false),
        ("/links/link[name=az]/config/mbps", false),
        ("/links/link[name=az]/config/kind", true),
        ("/links/link[name=bz]/config/enabled", true),
        ("/links/link[name=bz]/config/mbps", false),
        ("/links/link[name=b]", true),
        ("/links/link[name=q1]/config/kind", false),
        ("/protocol[name=only]/member[link=ab]/cost", false),
        ("/protocol[name=only]/member[link=a1]/cost", true),
        ("/protocol[name=only]/member[link=q1]/cost", false),
        ("/protocol[name=only]/rule[number=12]", false),
        ("/protocol[name=only]/rule[number=21]", true),
    ] {
        assert_eq!(scope.covers(&path(translator.schema(), text)), is_covered, "{text}");
    }
}
