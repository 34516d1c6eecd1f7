//! The rules that no golden file shows.

use gnmid_codec::protobuf::{Annotations, Mapping, Options};

use crate::{
    assert_names, assert_numbers, facts, generate, generate_by_default, numbers_in, schema,
};

fn generate_with(options: Options, body: &str) -> prost_reflect::DescriptorPool {
    generate(&schema(&[("m", body)]), options, &Annotations::default())
}

#[test]
fn choices_and_cases_are_hashed_but_yield_no_message() {
    let body = "container c { choice ch { case one { leaf x { type string; } } leaf y { type string; } } }";
    let pool = generate_by_default(&[("m", body)]);
    assert_numbers(&pool, "openconfig.m.C", &[("x", 182_191_191), ("y", 62_016_851)]);
}

#[test]
fn each_type_has_its_field_and_restrictions() {
    let cases = [
        ("type int8;", r#"ywrapper.IntValue restriction=[{range:"-128..127"}]"#),
        ("type uint64;", "ywrapper.UintValue"),
        (
            "type uint32 { range 'min..5|9'; }",
            r#"ywrapper.UintValue restriction=[{range:"0..5|9"}]"#,
        ),
        (
            "type decimal64 { fraction-digits 2; range -1.5..2; }",
            r#"ywrapper.Decimal64Value restriction=[{range:"-1.5..2.0",fraction_digits:2}]"#,
        ),
        ("type binary { length 4; }", r#"ywrapper.BytesValue restriction=[{length:"4"}]"#),
        (
            "type string { length 1..3; pattern '\\d\"\n'; pattern x { modifier invert-match; } }",
            r#"ywrapper.StringValue restriction=[{length:"1..3",pattern:["\\d\"\n"],inverted_pattern:["x"]}]"#,
        ),
        (
            "type union { type string { pattern a; } type string { pattern b; } }",
            r#"ywrapper.StringValue restriction=[{pattern:["a"]},{pattern:["b"]}]"#,
        ),
        ("type union { type string { pattern a; } type string; }", "ywrapper.StringValue"),
        ("type empty;", "ywrapper.BoolValue"),
        ("type instance-identifier;", "gnmi.Path"),
        ("type bits { bit a; }", "repeated openconfig.m.C.X"),
    ];
    let annotations = Annotations { schema_paths: false, ..Annotations::default() };
    for (statement, want) in cases {
        let body = format!("container c {{ leaf x {{ {statement} gen:field-number 1; }} }}");
        let facts = facts(&generate(&schema(&[("m", &body)]), Options::default(), &annotations));
        assert!(facts.contains(&format!("openconfig.m.C.x = 1 {want}")), "{want}: {facts:#?}");
    }
}

#[test]
fn enum_numbers_hold_at_the_extremes() {
    let body = "container c {
        leaf low { type enumeration { enum a { value -2; } enum b { value -1; } enum c; } }
        leaf high { type enumeration { enum a { value 2147483647; } } }
        leaf flags { type bits { bit a { position 2; } } }
        leaf cased { type enumeration { enum up; enum UP; enum unset; } }
        list l { key k; leaf k { type shade; } } }
        typedef shade { type enumeration { enum dark; enum pale; } default pale; }";
    let pool = generate_by_default(&[("m", body)]);
    assert_numbers(&pool, "openconfig.m.C.Low", &[("LOW_a", -1), ("LOW_b", 0), ("LOW_c", 1)]);
    assert!(numbers_in(&pool, "openconfig.m.C.High")["HIGH_a"] > 1000);
    assert_numbers(&pool, "openconfig.m.C.Flags", &[("FLAGS_UNSET", 0), ("FLAGS_a", 2)]);
    assert_numbers(
        &pool,
        "openconfig.m.C.Cased",
        &[("CASED_UNSET", 0), ("CASED_up_2", 1), ("CASED_UP", 2), ("CASED_unset_2", 3)],
    );
    assert_numbers(&pool, "openconfig.enums.MShade", &[("MSHADE_pale", 0), ("MSHADE_dark", 1)]);
}

#[test]
fn leaving_nodes_out_renumbers_no_enum() {
    let body = "typedef t { type enumeration { enum a; enum b; } }
        container c { leaf first { config false; type t; } leaf second { type t; default b; } }";
    let pool = generate_with(Options { exclude_state: true, ..Options::default() }, body);
    assert_numbers(&pool, "openconfig.enums.MT", &[("MT_UNSET", 0), ("MT_a", 1), ("MT_b", 2)]);
}

#[test]
fn camelcase_name_names_messages_and_a_modules_enums() {
    let body = "gen:camelcase-name MM; typedef t { type enumeration { enum a; } }
        container ipv4 { gen:camelcase-name IPv4;
          list acl { gen:camelcase-name ACL; key k; leaf k { type t; } }
          leaf ttl { gen:camelcase-name TTL; type enumeration { enum a; } } }";
    let pool = generate_by_default(&[("m", body)]);
    assert_names(&pool, "openconfig.m.IPv4.ACLKey", &["acl", "k"]);
    assert_names(&pool, "openconfig.m.IPv4.Ttl", &["TTL_UNSET", "TTL_a"]);
    assert_names(&pool, "openconfig.enums.MMT", &["MMT_UNSET", "MMT_a"]);
}

#[test]
fn compression_can_prefer_state() {
    let body = "container ls { list l { key k; leaf k { type leafref { path ../config/k; } }
        container config { leaf k { type string; } leaf v { type string; } }
        container state { config false; leaf k { type string; } leaf v { type string; } } } }";
    let options = Options {
        compress_paths: true,
        prefer_state: true,
        fake_root: Some("top".into()),
        ..Options::default()
    };
    let compressed = generate_with(options, body);
    let mut state = numbers_in(&generate_by_default(&[("m", body)]), "openconfig.m.Ls.L.State");
    state.remove("k");
    assert_eq!(numbers_in(&compressed, "openconfig.L"), state);
    let key = r#"openconfig.Top.LKey.k = 1 string schemapath="/ls/l/state/k|/ls/l/k""#;
    assert!(facts(&compressed).contains(key), "{:#?}", facts(&compressed));
}

#[test]
fn names_that_clash_compile_in_every_layout() {
    let body = "typedef t { type enumeration { enum a; } }
        leaf top { type enumeration { enum a; } }
        anyxml free;
        choice root { container device { leaf x { type t; } } }
        container enums { container yext { container gnmid { container ywrapper { leaf x { type uint8; } } }
          leaf x { type t; } } }
        container PORT { container LIST { leaf X { type enumeration { enum a; } } } }
        container a { typedef local { type enumeration { enum one; } } leaf x { type local; } }
        container b { typedef local { type enumeration { enum two; } } leaf x { type local; }
          list l { key l; leaf l { type string; } leaf kept { type leafref { path ../l; } } }
          container l-key { leaf message { type string; } }
          leaf u { type union { type enumeration { enum a; } type enumeration { enum b; } type string; } }
          leaf u-string { type string; }
          leaf-list v { type union { type int8; type string; } }
          container v-union; }";
    for layout in 0..8 {
        let options = Options {
            compress_paths: layout & 1 != 0,
            package_hierarchy: layout & 2 != 0,
            fake_root: (layout & 4 != 0).then(|| "device".into()),
            ..Options::default()
        };
        let pool = generate_with(options, body);
        assert!(facts(&pool).iter().any(|fact| fact.contains("/b/l/kept")), "{layout}");
        if layout & 4 != 0 {
            let tops = ["PORT", "a", "b", "device", "enums", "free", "top"];
            assert_names(&pool, "openconfig.Device", &tops);
        }
    }
}

#[test]
fn an_option_that_cannot_be_honoured_is_refused() {
    let cases = [
        (Options { package: "a..b".into(), ..Options::default() }, "\"a..b\""),
        (Options { enum_package: "../x".into(), ..Options::default() }, "\"../x\""),
        (Options { fake_root: Some("1st".into()), ..Options::default() }, "\"1st\""),
        (Options { excluded_modules: vec!["absent".into()], ..Options::default() }, "absent"),
    ];
    for (options, want) in cases {
        let error = Mapping::with_options(schema(&[]), options).unwrap_err().to_string();
        assert!(error.contains(want), "{error}");
    }
}
