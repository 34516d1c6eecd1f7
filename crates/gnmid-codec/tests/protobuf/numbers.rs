//! `field-number` and `field-number-offset`.

use gnmid_codec::protobuf::{Annotations, Mapping, Options, ignored_field_numbers};

use crate::{assert_numbers, generate, generate_by_default, numbers_in, schema};

const PARTS: (&str, &str) = (
    "m-parts",
    "grouping one { leaf one { type string; gen:field-number 1; } }
     grouping box { container box { gen:field-number 2; uses one; } }
     grouping two { uses one { gen:field-number-offset 10; } uses box; }
     grouping either {
       choice either {
         leaf short { type string; gen:field-number 3; }
         case long { uses one { gen:field-number-offset 20; } }
       }
     }",
);

#[test]
fn offsets_add_up_and_reach_only_a_groupings_own_nodes() {
    let main = "import m-parts { prefix p; }
        container plain { uses p:two; }
        container moved {
          uses p:two { gen:field-number-offset 100; }
          leaf own { type string; gen:field-number 1000; }
        }
        container chosen { uses p:either { gen:field-number-offset 200; } }
        container local {
          grouping inner { leaf-list one { type string; gen:field-number 4; } }
          uses inner { gen:field-number-offset 300; }
        }
        grouping extra { leaf extra { type string; gen:field-number 2; } }
        container first { uses p:box { augment box { uses extra { gen:field-number-offset 400; } } } }
        container second { uses p:box { augment box { uses extra { gen:field-number-offset 500; } } } }
        container target;
        augment /target { uses p:one { gen:field-number-offset 600; } }";
    let pool = generate_by_default(&[("m", main), PARTS]);
    let cases: [(&str, &[_]); 8] = [
        ("Plain", &[("one", 11), ("box", 2)]),
        ("Moved", &[("one", 111), ("box", 102), ("own", 1000)]),
        ("Moved.Box", &[("one", 1)]),
        ("Chosen", &[("short", 203), ("one", 221)]),
        ("Local", &[("one", 304)]),
        ("First.Box", &[("one", 1), ("extra", 402)]),
        ("Second.Box", &[("one", 1), ("extra", 502)]),
        ("Target", &[("one", 601)]),
    ];
    for (message, want) in cases {
        assert_numbers(&pool, &format!("openconfig.m.{message}"), want);
    }
}

#[test]
fn an_offset_can_stand_at_the_top_of_a_module() {
    let main = "import m-parts { prefix p; } uses p:two { gen:field-number-offset 50; }";
    let options = Options { fake_root: Some("device".into()), ..Options::default() };
    let pool = generate(&schema(&[("m", main), PARTS]), options, &Annotations::default());
    assert_numbers(&pool, "openconfig.Device", &[("one", 61), ("box", 52)]);
}

#[test]
fn keys_and_union_members_keep_their_numbers() {
    let body = "container c { list l { key k; NUMBER
        leaf k { type string; NUMBER }
        leaf u { type union { type int8; type string; } NUMBER } } }";
    let [plain, numbered] = ["", "gen:field-number 7;"]
        .map(|number| generate_by_default(&[("m", &body.replace("NUMBER", number))]));
    assert_numbers(&numbered, "openconfig.m.C", &[("l", 7)]);
    for message in ["openconfig.m.C.L", "openconfig.m.C.LKey"] {
        assert_eq!(numbers_in(&numbered, message), numbers_in(&plain, message));
    }
}

#[test]
fn a_number_that_cannot_be_honoured_is_named_and_hashed() {
    let plain = generate_by_default(&[("m", "container c { leaf b { type string; } }")]);
    let hashed = numbers_in(&plain, "openconfig.m.C")["b"];
    let cases = [
        ("0", "0", "comes to 0, outside 1..1000"),
        ("901", "100", "comes to 1001, outside 1..1000"),
        ("4", "1", "comes to 5, as does that of /c/a"),
        ("one", "0", "field-number \"one\" is not a whole number"),
        ("1", "-1", "field-number-offset \"-1\" is not a whole number"),
    ];
    for (number, offset, want) in cases {
        let body = format!(
            "grouping g {{ leaf b {{ type string; gen:field-number {number}; }} }}
             container c {{
               leaf a {{ type string; gen:field-number 5; }}
               uses g {{ gen:field-number-offset {offset}; }}
             }}"
        );
        let [ignored] = &ignored_field_numbers(&schema(&[("m", &body)]))[..] else { panic!() };
        let warning = ignored.to_string();
        assert!(warning.starts_with("/c/b: ") && warning.contains(want), "{warning}");
        let pool = generate_by_default(&[("m", &body)]);
        assert_numbers(&pool, "openconfig.m.C", &[("a", 5), ("b", hashed)]);
    }
}

#[test]
fn compression_can_bring_two_numbers_together() {
    let body = "container c {
        container config { leaf a { type string; gen:field-number 1; } }
        container state { config false; leaf b { type string; gen:field-number 1; } } }";
    let schema = schema(&[("m", body)]);
    assert_eq!(ignored_field_numbers(&schema), []);
    let options = Options { compress_paths: true, ..Options::default() };
    let warning = Mapping::with_options(schema, options).unwrap().ignored_numbers()[0].to_string();
    assert!(warning.contains("/c/state/b") && warning.contains("/c/config/a"), "{warning}");
}
