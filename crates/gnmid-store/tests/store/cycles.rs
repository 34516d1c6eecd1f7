//! Conditions that read each other, or their own node.

use gnmid_store::Tree;

use crate::{apply, lines, tree_of};

/// A tree with `body` in the container `/c`, beside the leaf `label`.
fn tree_with(body: &str) -> Tree {
    tree_of(&[("m", &format!("container c {{ leaf label {{ type string; }} {body} }}"))])
}

fn after(tree: &Tree, edits: &[&str]) -> Vec<String> {
    lines(&apply(tree, edits).unwrap())
}

#[test]
fn nodes_can_exclude_each_other() {
    let tree = tree_with(
        r#"container a { when "not(../b)"; leaf x { type string; } leaf y { type int8; default 1; } }
           container b { when "not(../a)"; leaf x { type string; } leaf y { type int8; default 2; } }"#,
    );
    let neither = apply(&tree, &["set /c/label l"]).unwrap();
    assert_eq!(lines(&neither), ["/c/label l", "/c/a/y 1", "/c/b/y 2"]);

    let with_a = apply(&neither, &["set /c/a/x 1"]).unwrap();
    assert_eq!(lines(&with_a), ["/c/label l", "/c/a/x 1", "/c/a/y 1"]);
    let refusal = apply(&with_a, &["set /c/b/x 1"]).unwrap_err().to_string();
    assert!(refusal.contains("when condition"), "{refusal}");
    let swapped = after(&with_a, &["delete /c/a", "set /c/b/x 1"]);
    assert_eq!(swapped, ["/c/label l", "/c/b/x 1", "/c/b/y 2"]);
    assert_eq!(after(&with_a, &["delete /c/a"]), lines(&neither));
}

#[test]
fn a_condition_can_read_its_own_node() {
    let tree = tree_with(
        r#"leaf a { when ". < 5"; type int8; default 1; }
           leaf b { when "not(../b)"; type int8; default 1; }
           container d { when "x = 1"; leaf x { when "../../d/x"; type int8; default 1; } }"#,
    );
    assert_eq!(after(&tree, &["set /c/a 2"]), ["/c/a 2", "/c/d/x 1"]);
    for edit in ["set /c/a 7", "set /c/b 1", "set /c/d/x 2"] {
        assert!(apply(&tree, &[edit]).is_err(), "{edit}");
    }
}

#[test]
fn a_must_can_read_a_cycle() {
    let tree = tree_with(
        r#"leaf a { when "../b > 0"; type int8; default 1; }
           leaf b { when "../a > 0"; type int8; default 2; }
           leaf sum { must ". = ../a + ../b"; type int8; }"#,
    );
    let tree = apply(&tree, &["set /c/sum 3"]).unwrap();
    let refusal = apply(&tree, &["set /c/a 5"]).unwrap_err().to_string();
    assert!(refusal.starts_with("/c/sum: must condition"), "{refusal}");
}

/// Trying every order of these would take 30! steps.
#[test]
fn nodes_that_all_read_each_other_are_decided_quickly() {
    let leaf = |n| format!(r#"leaf l{n} {{ when "count(../*) > 30"; type int8; default 1; }}"#);
    let tree = tree_with(&(0..30).map(leaf).collect::<String>());
    assert_eq!(after(&tree, &["set /c/label l"]).len(), 31);
    assert_eq!(lines(&tree), [""; 0]);
}

#[test]
fn a_long_chain_of_conditions_needs_little_stack() {
    const LINKS: usize = 200;
    let link = |n| {
        let next = if n == LINKS { "label".to_owned() } else { format!("l{}", n + 1) };
        format!(r#"leaf l{n} {{ when "../{next} and ../l1"; type int8; default 1; }}"#)
    };
    let tree = tree_with(&(1..=LINKS).map(link).collect::<String>());
    assert_eq!(lines(&tree), [""; 0]);
    let thread = std::thread::Builder::new().stack_size(256 << 10);
    let set = thread.spawn(move || after(&tree, &["set /c/label l"])).unwrap();
    assert_eq!(set.join().unwrap().len(), LINKS + 1);
}
