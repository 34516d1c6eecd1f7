use gnmid_store::Tree;

use crate::{apply, lines, tree_of};

pub(crate) fn ports() -> Tree {
    tree_of(&[(
        "m",
        r#"
        container ports {
          list port {
            key name;
            leaf name { type leafref { path "../config/name"; } }
            container config {
              leaf name { type string; }
              leaf enabled { type boolean; default true; }
              leaf-list tags { type string; }
            }
            container state { config false; leaf up { type boolean; } leaf octets { type uint64; } }
          }
        }"#,
    )])
}

fn after(tree: &Tree, edits: &[&str]) -> Vec<String> {
    lines(&apply(tree, edits).unwrap())
}

fn refusal(tree: &Tree, edits: &[&str]) -> String {
    apply(tree, edits).unwrap_err().to_string()
}

#[test]
fn a_new_entry_gets_its_key_twin_and_its_defaults() {
    let want = [
        "/ports/port[name=a]/name a",
        "/ports/port[name=a]/config/name a",
        "/ports/port[name=a]/config/enabled true",
    ];
    assert_eq!(after(&ports(), &["set /ports/port[name=a]"]), want);
}

#[test]
fn keys_cannot_be_contradicted_or_deleted() {
    for leaf in ["name", "config/name"] {
        let error = refusal(&ports(), &[&format!("set /ports/port[name=a]/{leaf} b")]);
        assert_eq!(
            error,
            format!("/ports/port[name=a]/{leaf}: \"b\" contradicts the entry's key, \"a\"")
        );
        assert!(
            refusal(&ports(), &[&format!("delete /ports/port[name=a]/{leaf}")])
                .contains("a key cannot be deleted")
        );
    }
}

#[test]
fn configuration_and_state_are_written_apart() {
    assert!(
        refusal(&ports(), &["set /ports/port[name=a]/state/up true"])
            .contains("state/up: this is read-only")
    );
    assert!(refusal(&ports(), &["delete /ports/port/state"]).contains("read-only"));
    assert!(
        refusal(&ports(), &["state /ports/port[name=a]/config/enabled true"]).contains("not state")
    );
}

#[test]
fn state_outlives_a_replace_but_not_its_entry() {
    let start = [
        "set /ports/port[name=a]/config/enabled false",
        "state /ports/port[name=a]/state/up true",
        "state /ports/port[name=b]/state/up false",
    ];
    let tree = apply(&ports(), &start).unwrap();
    let replaced = after(&tree, &["replace /ports", "set /ports/port[name=a]"]);
    assert_eq!(
        replaced[2..4],
        ["/ports/port[name=a]/config/enabled true", "/ports/port[name=a]/state/up true"]
    );
    assert_eq!(
        after(&tree, &["delete /ports"]),
        ["/ports/port[name=b]/name b", "/ports/port[name=b]/state/up false"]
    );
    assert_eq!(after(&tree, &["delete /ports", "unstate /ports/port/state/up"]), [""; 0]);
}

#[test]
fn polling_leaves_what_a_client_wrote() {
    let octets = "/ports/port[name=a]/state/octets";
    let edits =
        [format!("poll {octets} 1"), format!("state {octets} 2"), format!("poll {octets} 3")];
    let tree = apply(&ports(), &edits.each_ref().map(String::as_str)).unwrap();
    assert_eq!(lines(&tree)[1], format!("{octets} 2"));
    assert_eq!(after(&tree, &[&format!("unstate {octets}"), &edits[2]])[1], format!("{octets} 3"));
}

#[test]
fn a_user_ordered_list_keeps_the_order_of_writing() {
    let tree = tree_of(&[(
        "m",
        "list l { key k; ordered-by user; leaf k { type string; } leaf v { type empty; } }",
    )]);
    let tree = apply(&tree, &["set /l[k=z]", "set /l[k=a]", "set /l[k=m]"]).unwrap();
    assert_eq!(
        after(&tree, &["set /l[k=z]", "delete /l[k=a]", "set /l[k=a]"]),
        ["/l[k=z]/k z", "/l[k=m]/k m", "/l[k=a]/k a"]
    );
    assert_eq!(after(&tree, &["replace /l[k=z]", "replace /l[k=a]"]), lines(&tree));
    let moved = apply(&tree, &["delete /l[k=z]", "set /l[k=z]"]).unwrap();
    let mut transaction = moved.transaction();
    transaction.undo(&tree, &moved);
    assert_eq!(lines(&transaction.finish().unwrap()), lines(&tree));
}

#[test]
fn a_list_that_was_replaced_down_to_one_entry_adds_after_it() {
    let tree = tree_of(&[("m", "list l { key k; ordered-by user; leaf k { type string; } }")]);
    let tree = apply(&tree, &["set /l[k=x]", "set /l[k=y]", "set /l[k=z]"]).unwrap();
    let edits = ["delete /l[k=x]", "delete /l[k=y]", "replace /l[k=z]", "set /l[k=a]"];
    assert_eq!(after(&tree, &edits), ["/l[k=z]/k z", "/l[k=a]/k a"]);
}

#[test]
fn writing_one_case_removes_the_other_and_switches_defaults() {
    let tree = tree_of(&[(
        "m",
        "container c { choice how { default auto;
        case auto { leaf interval { type uint8; default 5; } leaf jitter { type uint8; } }
        case manual { leaf at { type string; } leaf retries { type uint8; default 2; } } } }",
    )]);
    assert_eq!(lines(&tree), ["/c/interval 5"]);
    let manual = apply(&tree, &["set /c/at noon"]).unwrap();
    assert_eq!(lines(&manual), ["/c/at noon", "/c/retries 2"]);
    assert_eq!(after(&manual, &["set /c/jitter 1"]), ["/c/interval 5", "/c/jitter 1"]);
    assert_eq!(after(&manual, &["delete /c/at"]), ["/c/interval 5"]);
    assert_eq!(
        refusal(&tree, &["set /c/at noon", "set /c/jitter 1"]),
        "/c: jitter and at are alternatives in the choice how"
    );
}

#[test]
fn conditions_may_read_conditional_nodes_and_defaults_of_other_modules() {
    let other = "container on { leaf gate { type boolean; default true; } leaf flag { when \"../gate = 'true'\"; type empty; } }";
    let user = |prefix| {
        format!("import {prefix} {{ prefix o; }} container c {{ leaf x {{ when /o:on/o:flag; type uint8; default 1; }}
        leaf y {{ must \"/o:on/o:gate = 'true'\"; type uint8; }} }}")
    };
    for name in ["a", "z"] {
        let tree = tree_of(&[("m", &user(name)), (name, other)]);
        assert!(after(&tree, &["set /c/y 1"]).contains(&"/on/gate true".to_owned()));
        assert!(after(&tree, &["set /on/flag"]).contains(&"/c/x 1".to_owned()));
        let tree = apply(&tree, &["set /on/flag", "set /c/x 2"]).unwrap();
        assert_eq!(
            refusal(&tree, &["delete /on/flag"]),
            "/c/x: when condition \"/o:on/o:flag\" is not satisfied"
        );
    }
}

#[test]
fn references_work_with_any_character_in_a_key() {
    let tree = tree_of(&[(
        "m",
        "list l { key k; leaf k { type string; } } leaf r { type leafref { path /l/k; } }",
    )]);
    for key in ["a'b", "a\"b", "a'b\"c", "a/b c", "é"] {
        let (entry, reference) = (format!("set /l[k={key}]"), format!("set /r {key}"));
        assert_eq!(after(&tree, &[&entry, &reference]).len(), 2, "{key}");
        assert!(refusal(&tree, &[&reference]).starts_with("/r: "), "{key}");
    }
}

#[test]
fn a_condition_does_not_see_a_default_whose_own_condition_is_false() {
    let body = "container c { leaf on { type empty; } leaf a { when ../on; type uint8; default 1; }
        leaf b { when ../a; type uint8; default 2; } leaf other { when not(../a); type uint8; default 3; } }";
    let tree = tree_of(&[("m", body)]);
    assert_eq!(lines(&tree), ["/c/other 3"]);
    assert_eq!(after(&tree, &["set /c/on"]), ["/c/on ", "/c/a 1", "/c/b 2"]);
}

#[test]
fn xpath_gives_the_standard_results() {
    let truths = [
        "count(//k) = 3 and count(l/ancestor::*) = 1 and count(l[2]/following::k) = 1",
        "l[last()]/preceding-sibling::l[1]/k = 'b' and l[position() < 2]/k = 'a'",
        "(l/n | l/k)[1] = 'a' and count(l/n | l[k = 'a']/n) = 3 and l/n[text() = '2']/../k = 'b'",
        "sum(l/n) = 6 and -l[1]/n = 0 - 1 and 7 mod 4 * 2 = 6 and 1 div 2 = .5",
        "l[3]/n > l[2]/n and not(l[9]/n != 1) and l/n != l/n",
        "big > 18446744073709551614 and big - 1 != big",
        "substring('12345', 1.5, 2.6) = '234' and substring-after('a.b', '.') = 'b'",
        "normalize-space(' a  b ') = 'a b' and translate('abc', 'ab', 'x') = 'xc'",
        "floor(-1.5) = -2 and ceiling(1.2) = 2 and round(-2.5) = -2 and string(4 div 2) = '2'",
        "local-name() = 'c' and name(l) = 'm:l' and namespace-uri(l) = 'urn:m'",
        "enum-value(e) = 7 and re-match(e, 's.*n') and not(re-match(e, 's'))",
    ];
    let data = [
        "set /c/l[k=b]/n 2",
        "set /c/l[k=a]/n 1",
        "set /c/l[k=c]/n 3",
        "set /c/big 18446744073709551615",
        "set /c/e seven",
    ];
    let module = |must: &str| {
        format!("container c {{ must \"{must}\"; list l {{ key k; leaf k {{ type string; }} leaf n {{ type uint8; }} }}
            leaf big {{ type uint64; }} leaf e {{ type enumeration {{ enum seven {{ value 7; }} }} }} }}")
    };
    for truth in truths {
        assert!(apply(&tree_of(&[("m", &module(truth))]), &data).is_ok(), "{truth}");
        assert!(
            refusal(&tree_of(&[("m", &module(&format!("not({truth})")))]), &data)
                .contains("must condition"),
            "{truth}"
        );
    }
}
