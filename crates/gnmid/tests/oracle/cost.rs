//! The steps of validation, for each way in which an entry can read the rest of its list.

use std::sync::Arc;

use gnmid_codec::Decoder;
use gnmid_schema::{Models, Path, PathText, Schema, Selector};
use gnmid_store::{Budget, EditError, Stop, Transaction, Tree};
use serde_json::{Value as Json, json};

/// How the steps of adding or removing one entry may grow with the list.
#[derive(Clone, Copy, PartialEq)]
enum One {
    Constant,
    Linear,
}

/// A statement on the leaf `x`, which equals `v` and `inner/w`, and differs in each entry.
const CASES: [(&str, One); 22] = [
    (r#"must "count(../../l[v = current()]) = 1";"#, One::Constant),
    (r#"must "count(../../l[inner/w = current()]) = 1";"#, One::Constant),
    (r#"must "count(../../l/v[. = current()]) = 1";"#, One::Constant),
    (r#"must "count(/c/l[few = current()/../few and v = current()]) = 1";"#, One::Linear),
    (r#"must "count(/c/l[few = current()/../few and mode = 'b']) = 0";"#, One::Linear),
    (r#"must "count(/c/l[few = current()/../few and mode = 'a']) > 0";"#, One::Linear),
    (r#"must "../../l[v = current() or inner/w = current()]";"#, One::Linear),
    (r#"must "../../l[k = current() + 0]";"#, One::Linear),
    (r#"must "count(../../l) < 100000";"#, One::Linear),
    (r#"must "count(../../l | ../../pair) < 100000";"#, One::Linear),
    (r#"must "sum(../../l/v) >= 0";"#, One::Linear),
    (r#"must ". = ../../l/v";"#, One::Linear),
    (r#"must ". <= /c/l/v and . + 0 = /c/l/v";"#, One::Linear),
    (r#"must "../../l[last()]/v >= 0";"#, One::Linear),
    (r#"must "not(../preceding-sibling::l[v = current()])";"#, One::Linear),
    (r#"must "../../members[. = current()]";"#, One::Linear),
    (r#"when "count(../../l[v = current()/../v]) = 1";"#, One::Constant),
    (r#"type leafref { path "/c/l/v"; }"#, One::Constant),
    (r#"type leafref { path "/c/members"; }"#, One::Linear),
    (r#"type leafref { path "/c/pair[a = current()/../v]/b"; }"#, One::Constant),
    (r#"type leafref { path "/c/pair[b = current()/../v]/a"; }"#, One::Constant),
    (r#"type leafref { path "/c/pair/sub/id"; }"#, One::Constant),
];

fn schema(statement: &str) -> Arc<Schema> {
    let of_type = if statement.starts_with("type") { "" } else { "type uint32;" };
    let text = format!(
        "module m {{ yang-version 1.1; namespace urn:m; prefix m; container c {{
            leaf-list members {{ type uint32; }}
            list pair {{
                key 'a b'; leaf a {{ type uint32; }} leaf b {{ type uint32; }}
                list sub {{ key id; leaf id {{ type uint32; }} }}
            }}
            list l {{
                key k; leaf k {{ type uint32; }} leaf v {{ type uint32; }} leaf few {{ type uint32; }}
                leaf mode {{ type string; default a; }}
                container inner {{ leaf w {{ type uint32; }} }}
                leaf x {{ {of_type} {statement} }}
            }}
        }} }}"
    );
    Arc::new(Models::default().text("m", text).load().unwrap())
}

fn entries(numbers: std::ops::Range<u32>, all: u32) -> Json {
    let entry = |n| json!({"k": n, "v": n, "few": n % 3, "inner": {"w": n}, "x": n});
    let pair = |n| json!({"a": n, "b": n, "sub": [{"id": n}]});
    json!({"c": {
        "members": Vec::from_iter(0..all),
        "pair": Vec::from_iter(numbers.clone().map(pair)),
        "l": Vec::from_iter(numbers.map(entry)),
    }})
}

fn updating(tree: &Tree, json: &Json) -> Transaction {
    let (schema, path) = (tree.schema(), Path::default());
    let data = Decoder { schema, origin: &schema.whole(), path: &path }.json(&json.to_string());
    let mut transaction = tree.transaction();
    transaction.update(&path, data.unwrap()).unwrap();
    transaction
}

fn counted(transaction: Transaction) -> (Tree, u64) {
    let budget = transaction.budget().clone();
    (transaction.finish().unwrap(), budget.spent())
}

/// The steps of loading `count` entries, of adding as many again, and of adding and removing one.
fn steps(schema: &Arc<Schema>, count: u32) -> [u64; 4] {
    let last = 2 * count;
    let (tree, load) = counted(updating(&Tree::new(schema.clone()), &entries(0..count, last + 1)));
    let (tree, double) = counted(updating(&tree, &entries(count..last, last + 1)));
    let (tree, add) = counted(updating(&tree, &entries(last..last + 1, last + 1)));
    let mut transaction = tree.transaction();
    for text in [format!("/c/l[k={last}]"), format!("/c/pair[a={last}][b={last}]")] {
        let (path, _) = PathText::parse_start(&text).unwrap();
        transaction.delete(&Selector::new(schema, &schema.whole(), &path.0).unwrap()).unwrap();
    }
    [load, double, add, counted(transaction).1]
}

#[test]
fn no_constraint_costs_the_square_of_its_list() {
    for (statement, one) in CASES {
        let schema = schema(statement);
        let [few, many] = [30, 300].map(|count| steps(&schema, count));
        let most = if one == One::Constant { [15, 15, 1, 1] } else { [15; 4] };
        for index in 0..4 {
            assert!(many[index] <= most[index] * few[index], "{statement} {few:?}, then {many:?}");
        }
    }
}

#[test]
fn a_budget_stops_a_transaction() {
    let schema = schema(r#"must "count(../../l[v > current()]) >= 0";"#);
    let stopped = |budget: Arc<Budget>| {
        let mut transaction = updating(&Tree::new(schema.clone()), &entries(0..200, 0));
        transaction.set_budget(budget);
        match transaction.finish() {
            Err(EditError::Stopped(_, stop)) => stop,
            other => panic!("{other:?}"),
        }
    };
    let small = Arc::new(Budget::new(10_000));
    assert_eq!(stopped(small.clone()), Stop::TooManySteps(10_000));
    assert!(small.spent() < 11_000);
    let abandoned = Arc::new(Budget::default());
    abandoned.abandon();
    assert_eq!(stopped(abandoned.clone()), Stop::Abandoned);
    assert!(abandoned.spent() < 100);
}
