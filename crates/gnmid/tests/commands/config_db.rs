//! SONiC's `config_db.json`: converted, loaded and validated.

use std::sync::Arc;

use gnmid_codec::Document;
use gnmid_schema::{Models, Path, Schema};
use gnmid_sonic::config_db::{ConfigDb, Fields, RowCause, RowId, with_dialect};
use gnmid_store::{Data, Tree};
use serde_json::{Value, json};

use crate::corpus::corpus;
use crate::files::served;
use crate::{Desk, Outcome, yard};

fn tables() -> Value {
    json!({
        "PORT": {"a": {"mtu": "1500", "adv_speeds": "100,10", "tags": ["y", "x"]}, "b": {}},
        "INTERFACE": {"a": {}, "a|10.0.0.1": {}},
        "NTP": {"global": {"src_intf": "b;a"}},
        "TC_MAP": {"m": {"0": "3", "1": "3"}},
        "LEASE": {"p|q:h": {}},
        "ROUTE_TABLE": {"r": {}},
        "VENDOR": {"k": {"n": 1, "none": []}},
    })
}

fn convert(desk: &Desk, shape: &str, text: &str) -> Outcome {
    desk.write("in.json", text);
    desk.gnmid(&["convert", "--yang", "yang", "--to", shape, "in.json"])
}

fn parse(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

#[test]
fn every_shape_of_table_goes_to_the_tree_and_back() {
    let desk = yard();
    let there = convert(&desk, "yang", &tables().to_string());
    let expected = json!({
        "sonic-yard:sonic-yard": {
            "PORT": {"PORT_LIST": [
                {"name": "a", "mtu": 1500, "adv_speeds": [100, 10], "tags": ["y", "x"]},
                {"name": "b"},
            ]},
            "INTERFACE": {
                "INTERFACE_LIST": [{"port": "a"}],
                "INTERFACE_ADDRESS_LIST": [{"port": "a", "address": "10.0.0.1"}],
            },
            "NTP": {"global": {"src_intf": ["b", "a"]}},
            "TC_MAP": {"TC_MAP_LIST": [
                {"name": "m", "PAIR": [{"tc": 0, "queue": 3}, {"tc": 1, "queue": 3}]},
            ]},
            "LEASE": {"LEASE_LIST": [{"pool": "p|q", "host": "h"}]},
        },
        "config-db:tables": {"ROUTE_TABLE": {"r": {}}, "VENDOR": {"k": {"n": 1, "none": []}}},
    });
    assert_eq!(parse(&there.stdout), expected);
    let back = convert(&desk, "config-db", &there.stdout);
    assert_eq!(parse(&back.stdout), tables());
    for stderr in [there.stderr, back.stderr] {
        assert_eq!(stderr.lines().count(), 2, "{stderr}");
        assert!(stderr.contains("in.json: table VENDOR has no model"), "{stderr}");
    }
}

#[test]
fn convert_says_what_it_spells_otherwise_or_leaves_out() {
    let desk = yard();
    let respelled = r#"{"INTERFACE": {"a|FC00::0001": {}}, "NTP": {"global": {}},
        "PORT": {"a": {"mtu": "01500", "alias": 1.10, "adv_speeds": ["10"], "tags": []}}}"#;
    let outcome = convert(&desk, "config-db", respelled);
    let port = json!({"a": {"mtu": "1500", "alias": "1.10", "adv_speeds": "10"}});
    assert_eq!(parse(&outcome.stdout), json!({"INTERFACE": {"a|fc00::1": {}}, "PORT": port}));
    assert_eq!(
        outcome.stderr.replace(" WARN in.json: ", ""),
        r#"INTERFACE|a|FC00::0001 becomes INTERFACE|a|fc00::1
NTP|global has no fields, so the tree cannot hold it
PORT|a: field adv_speeds: ["10"] becomes "10"
PORT|a: field mtu: "01500" becomes "1500"
"#
    );
    desk.write("yang/shop.yang", include_str!("shop.yang"));
    let elsewhere = "set /sonic-yard/ROUTE_TABLE/ROUTE_TABLE_LIST[prefix=r]/prefix r
        set /shop/open true\nset /shop/item[name=a]/sold 1";
    let outcome = convert(&desk, "config-db", elsewhere);
    for left_out in ["/shop is in no table", "/sonic-yard/ROUTE_TABLE is in no", "state is not"] {
        assert!(outcome.stderr.contains(left_out), "{outcome:?}");
    }
    assert_eq!(outcome.success(), "{}\n");
}

#[test]
fn convert_refuses_what_would_be_read_back_as_something_else() {
    let desk = yard();
    let pairs = json!([{"tc": 1, "queue": 1}, {"tc": 1, "queue": 2}]);
    for (table, cause) in [
        (json!({"PORT": {"PORT_LIST": [{"name": "a|b"}]}}), "the key would not lead back"),
        (json!({"INTERFACE": {"INTERFACE_LIST": [{"port": "a|::1"}]}}), "would not lead back"),
        (json!({"PORT": {"PORT_LIST": [{"name": "a", "tags": ["x,y"]}]}}), "PORT|a: field tags"),
        (json!({"TC_MAP": {"TC_MAP_LIST": [{"name": "m", "PAIR": pairs}]}}), "two values"),
    ] {
        convert(&desk, "config-db", &json!({"sonic-yard": table}).to_string()).assert_fails(cause);
    }
    desk.gnmid(&["convert", "--to", "yang", "in.json"]).assert_fails("no ConfigDB table");
}

#[test]
fn a_target_loads_tables_however_they_are_saved() {
    let desk = yard();
    let windows = format!("\u{feff}{:#}", tables()).replace('\n', "\r\n");
    desk.write("db", windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    desk.write("more.yaml", "PORT:\n  a: {alias: 1.10, mtu: 9000}\n");
    let leaves = served(&desk, &["db", "more.yaml"], "/sonic-yard/PORT/PORT_LIST[name=a]").unwrap();
    assert_eq!(
        leaves.replace("/sonic-yard/PORT/PORT_LIST[name=a]/", ""),
        "adv_speeds: [100, 10]\nalias: 1.10\nmtu: 9000\nname: a\ntags: [y, x]\n"
    );
}

#[test]
fn a_fault_in_a_table_has_its_line() {
    let desk = yard();
    // Each `~` is a line break.
    let cases = [
        (
            r#"{"PORT": {"a": {~"mut": "1"}}}"#,
            r#"PORT|a: field mut: the model has no such field; did you mean "mtu"?"#,
        ),
        (
            r#"{"PORT": {"a": {~"mtu": "big"}}}"#,
            r#"PORT|a: field mtu: "big" is not a valid uint16"#,
        ),
        (r#"{"PORT": {"a": {~"mtu": ["1"]}}}"#, "field mtu: expected one string, not a list"),
        (r#"{"PORT": {"a": {~"tags": "x"}}}"#, "field tags: expected a list, not one string"),
        (r#"{"PORT": {"a": {~"mtu": null}}}"#, "field mtu: expected a string or a list"),
        (r#"{"PORT": {~"a": {"mtu": "1", "mtu": "2"}}}"#, "field mtu: it is given twice"),
        (r#"{"PORT": {"a": {"copper": true,~"fibre": true}}}"#, "in the choice medium"),
        (r#"{"PORT": {"a": {},~"a": {}}}"#, "PORT|a: it is given twice"),
        (r#"{"PORT": {},~"PORT": {}}"#, "PORT: it is given twice"),
        (r#"{"PORT": {~"a": "up"}}"#, "PORT|a: expected an object of fields"),
        (r#"{~"PORT": []}"#, "PORT: expected an object"),
        (r#"{"PORT": {~"a": {},}}"#, "no comma may follow the last item"),
        (r#"{"INTERFACE": {~"a|b|c": {}}}"#, "expected <port> or <port>|<address>"),
        (r#"{"INTERFACE": {~"a|b": {}}}"#, "INTERFACE|a|b: key address: "),
        (r#"{"INTERFACE": {"a|::A": {},~"a|::a": {}}}"#, "the same as that of INTERFACE|a|::A"),
        (r#"{"INTERFACE": {~"gone": {}}}"#, "INTERFACE_LIST[port=gone]/port: "),
        (r#"{"NTP": {~"local": {}}}"#, "expected global"),
        (r#"{"NTP": {"global": {~"src_intf": "gone"}}}"#, "/NTP/global/src_intf"),
        (r#"{"TC_MAP": {"m": {~"x": "1"}}}"#, "TC_MAP|m: field x: "),
        (r#"{~"sonic-yrad": {}}"#, r#"did you mean "sonic-yard"?"#),
        (r#"{"sonic-yard": {},~"PORT": {}}"#, r#"unknown member "PORT""#),
    ];
    let names: Vec<_> = (0..cases.len()).map(|index| index.to_string()).collect();
    let mut arguments = vec!["validate", "--yang", "yang"];
    for (name, (text, _)) in names.iter().zip(cases) {
        desk.write(name, text.replace('~', "\n"));
        arguments.push(name);
    }
    let verdicts = desk.gnmid(&arguments).stdout;
    assert_eq!(verdicts.lines().count(), cases.len());
    for (verdict, (_, cause)) in verdicts.lines().zip(cases) {
        assert!(verdict.contains("invalid: line 2: ") && verdict.contains(cause), "{verdict}");
    }
    desk.write("slip", r#"{"INTERFACES": {"a": {}}}"#);
    let outcome = desk.gnmid(&["validate", "--yang", "yang", "slip"]);
    assert!(outcome.stderr.contains(r#"did you mean "INTERFACE"?"#), "{outcome:?}");
    assert_eq!(outcome.success(), "slip: ok\n");
}

fn fields(pairs: &[(&str, &str)]) -> Fields {
    pairs.iter().map(|&(name, text)| (name.to_owned(), text.to_owned())).collect()
}

fn load(folder: &std::path::Path) -> Arc<Schema> {
    Arc::new(with_dialect(Models::default().folder(folder)).load().unwrap())
}

fn yard_db() -> ConfigDb {
    ConfigDb::new(load(yard().path()))
}

#[test]
fn changed_rows_tell_what_was_written_and_never_a_default() {
    let db = yard_db();
    let (port, ntp) = (RowId::new("PORT", "a"), RowId::new("NTP", "global"));
    let empty = Tree::new(db.schema().clone()).transaction().finish().unwrap();
    assert_eq!(db.rows(&empty), []);
    let (mut tree, mut held) = (empty.clone(), Vec::new());
    for (row, now) in [
        (&port, fields(&[("NULL", "NULL")])),
        (&port, fields(&[("mtu", "9100")])),
        (&ntp, fields(&[("poll", "6")])),
        (&port, fields(&[("tags@", "")])),
        (&port, fields(&[("tags@", "x,y"), ("adv_speeds", "1,2")])),
    ] {
        let (path, data) = db.read_row(row, &now).unwrap();
        assert_eq!(db.row_of(&path).as_ref(), Some(row));
        let mut transaction = tree.transaction();
        transaction.replace(&db.schema().whole(), &path, data).unwrap();
        let next = transaction.finish().unwrap();
        let before = held.iter().rfind(|(id, _)| id == row).cloned().map(|(_, fields)| fields);
        assert_eq!(db.changed_rows(&tree, &next), [(row.clone(), before, Some(now.clone()))]);
        held.push((row.clone(), now));
        tree = next;
    }
    let removed = [4, 2].map(|step| (held[step].0.clone(), Some(held[step].1.clone()), None));
    assert_eq!(db.changed_rows(&tree, &empty), removed);
}

#[test]
fn a_lenient_read_keeps_the_fields_that_fit() {
    let db = yard_db();
    let row = RowId::new("PORT", "a");
    let mixed = fields(&[("alias", "x"), ("colour", "red"), ("mtu", "big")]);
    let (_, data, errors) = db.read_row_leniently(&row, &mixed).unwrap();
    assert_eq!(data, db.read_row(&row, &fields(&[("alias", "x")])).unwrap().1);
    let faults: Vec<_> = errors.iter().map(|error| &*error.cause).collect();
    assert!(matches!(faults[..], [RowCause::UnknownField(_), RowCause::BadValue(_)]));
    let other = db.tables().iter().find(|table| table.name == "ROUTE_TABLE").unwrap();
    assert_eq!((&*other.db_name, &*other.key_delim), ("APPL_DB", ":"));
    let error = db.row_path(&RowId::new("ROUTE_TABLE", "r")).unwrap_err();
    assert_eq!(*error.cause, RowCause::NoModel);
}

#[gnmid_corpus::needs_corpus]
#[test]
fn every_table_of_the_sample_configuration_comes_back_unchanged() {
    let folder = corpus("sonic");
    let (desk, sample) = (Desk::new(), folder.join("config_db.json"));
    let run = |arguments: &[&str]| {
        let outcome = desk.gnmid(&[arguments, &["--yang", folder.to_str().unwrap()]].concat());
        assert_eq!(outcome.stderr, "");
        outcome.success()
    };
    desk.write("tree.json", run(&["convert", "--to", "yang", sample.to_str().unwrap()]));
    let back = parse(&run(&["convert", "--to", "config-db", "tree.json"]));
    assert_eq!(back, parse(&std::fs::read_to_string(&sample).unwrap()));
    assert_eq!(back.as_object().unwrap().len(), 198);
    run(&["validate", sample.to_str().unwrap(), "tree.json"]);
}

fn unchecked(schema: &Arc<Schema>, edits: impl IntoIterator<Item = (Path, Data)>) -> Tree {
    let mut transaction = Tree::new(schema.clone()).transaction();
    edits.into_iter().for_each(|(path, data)| transaction.update(&path, data).unwrap());
    transaction.preview().unwrap()
}

#[gnmid_corpus::needs_corpus]
#[test]
fn upstreams_valid_documents_come_back_from_their_rows() {
    let folder = corpus("sonic");
    let schema = load(&folder);
    let (db, empty) = (ConfigDb::new(schema.clone()), Tree::new(schema.clone()));
    let cases = parse(&std::fs::read_to_string(folder.join("cases.json")).unwrap());
    let (mut compared, mut faults) = (0, Vec::new());
    for (name, case) in cases.as_object().unwrap().iter().filter(|(_, case)| case["valid"] == true)
    {
        let data = Document::json(case["data"].to_string()).decode(&schema).unwrap();
        let tree = unchecked(&schema, [(Path::default(), Data::Branch(data))]);
        if let Err(error) = db.check_writable(&empty, &tree) {
            faults.push(format!("{name}: {error}"));
        } else if db.outside_tables(&tree).is_empty() {
            let rows = db.rows(&tree).into_iter();
            let back = unchecked(&schema, rows.map(|(id, row)| db.read_row(&id, &row).unwrap()));
            faults.extend((back.root() != tree.root()).then(|| format!("{name} differs")));
            compared += 1;
        }
    }
    assert_eq!(faults, [""; 0]);
    assert_eq!(compared, 331, "all but the events, which are in no table");
}
