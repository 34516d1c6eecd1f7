//! Validation costs what changed, however much is configured.
//!
//! The measure is bytes allocated, which no other load can disturb. Evaluating a constraint
//! allocates, so it shows needless checks and copies, though not a scan that allocates nothing.

#[path = "../src/acls.rs"]
mod acls;
#[path = "../../../tests/support/corpus.rs"]
mod corpus;
#[path = "../src/in_process.rs"]
mod in_process;

use gnmid_schema::Models;

#[gnmid_corpus::needs_corpus]
#[test]
fn a_change_among_8000_rules_costs_as_among_80_and_loading_is_linear() {
    let folder = corpus::corpus("sonic");
    let schema = in_process::schema(Models::default().folder(folder).module("sonic-acl")).unwrap();
    let allocated = |work: &mut dyn FnMut()| allocation_counter::measure(work).bytes_total;
    let [few, many] = [10, 1_000].map(|tables| {
        let (document, mut tree) = (acls::document(tables), None);
        let load = allocated(&mut || tree = Some(in_process::configured(&schema, &document)));
        let tree = tree.unwrap().unwrap();
        let change = |at: &str, value: &str| {
            allocated(&mut || drop(in_process::updated(&tree, at, &value.into()).unwrap()))
        };
        [
            ("loading a table", load / tables as u64),
            ("changing a rule", change(&acls::source_path(5), "192.0.2.0/24")),
            // The `must` of each of the table's rules reads this, and must be found by an index.
            (
                "changing a table's type",
                change("/sonic-acl/ACL_TABLE/ACL_TABLE_LIST[ACL_TABLE_NAME=ACL5]/type", "MIRROR"),
            ),
        ]
    });
    for ((work, few), (_, many)) in few.into_iter().zip(many) {
        assert!(many <= 2 * few, "{work} takes {few} bytes among 10 tables, {many} among 1,000");
    }
}
