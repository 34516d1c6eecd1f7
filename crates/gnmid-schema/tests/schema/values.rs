use gnmid_schema::{Dialect, Input, NodeId};

use crate::{models, schema};

/// The canonical text of `input` in a leaf of `yang_type`, or the error.
fn read(yang_type: &str, input: Input<'_>) -> String {
    let body = format!(
        "import ietf-inet-types {{ prefix inet; }} import ietf-yang-types {{ prefix yang; }}
        identity animal; identity cat {{ base animal; }} identity dog {{ base animal; }}
        list l {{ key k; leaf k {{ type string; }} leaf n {{ type uint8; }} leaf-list many {{ type uint8; }} }}
        leaf x {{ type {yang_type} }}"
    );
    let schema = schema(&[
        ("a", &body),
        (
            "b",
            "import a { prefix a; } identity dog { base a:animal; } identity fox { base a:animal; }",
        ),
    ]);
    match schema.value(schema.child(NodeId::ROOT, "x").unwrap(), input) {
        Ok(value) => value.to_string(),
        Err(error) => format!("error: {error}"),
    }
}

#[test]
fn values_become_canonical() {
    let decimal = "decimal64 { fraction-digits 2; }";
    let cases = [
        ("int8;", Input::Text("+007"), "7"),
        ("int64;", Input::String("-9223372036854775808"), "-9223372036854775808"),
        ("uint64;", Input::Number("18446744073709551615"), "18446744073709551615"),
        ("uint16;", Input::Number("1.5e3"), "1500"),
        ("uint16;", Input::Int(9), "9"),
        (decimal, Input::Text("1.500"), "1.5"),
        (decimal, Input::Uint(3), "3.0"),
        (decimal, Input::Number("-25e-2"), "-0.25"),
        ("boolean;", Input::String("true"), "true"),
        ("empty;", Input::Bool(true), ""),
        ("string;", Input::Number("1.50"), "1.50"),
        ("string { length 2; }", Input::String("éé"), "éé"),
        ("binary;", Input::Bytes(b"hi"), "aGk="),
        ("bits { bit z; bit a; }", Input::String(" a  z"), "z a"),
        ("enumeration { enum 10; }", Input::Number("10"), "10"),
        ("identityref { base animal; }", Input::String("fox"), "b:fox"),
        ("identityref { base animal; }", Input::String("dog"), "a:dog"),
        ("leafref { path /l/n; }", Input::Text("08"), "8"),
        (
            "instance-identifier;",
            Input::String("/l[k = \"it's\"]/many[.='07']"),
            "/a:l[k=\"it's\"]/many[.='7']",
        ),
        ("union { type uint8; type string; }", Input::String("07"), "07"),
        ("union { type uint8; type string; }", Input::Text("07"), "7"),
        ("union { type uint8; type string; }", Input::Number("300"), "300"),
        ("inet:ip-address;", Input::String("2001:DB8:0:0::0001%eth0"), "2001:db8::1%eth0"),
        ("inet:ip-prefix;", Input::String("10.1.2.3/8"), "10.0.0.0/8"),
        ("inet:ipv6-prefix;", Input::String("2001:DB8::1/0"), "::/0"),
        ("yang:mac-address;", Input::String("AA:bb:CC:00:11:22"), "aa:bb:cc:00:11:22"),
    ];
    for (yang_type, input, want) in cases {
        assert_eq!(read(yang_type, input), want, "{yang_type} {input:?}");
    }
}

#[test]
fn a_refusal_gives_the_value_the_reason_and_what_the_model_says() {
    let ranged = "uint8 { range \"1..5|9\" { error-message \"too far\"; error-app-tag far; } }";
    let cases = [
        (ranged, Input::Uint(6), "6 is out of range 1..5|9: too far (error-app-tag far)"),
        ("uint8;", Input::Int(-1), "-1 is out of range 0..255"),
        ("uint64;", Input::Number("1e300"), "1e300 is out of range 0..18446744073709551615"),
        ("uint8;", Input::Number("1.5"), "1.5 is not a valid uint8"),
        ("uint8;", Input::Number("NaN"), "NaN is not a valid uint8"),
        ("uint8;", Input::Bool(true), "true is not a valid uint8"),
        (
            "decimal64 { fraction-digits 1; }",
            Input::Text("0.25"),
            "\"0.25\" has more than 1 fraction digits",
        ),
        (
            "decimal64 { fraction-digits 1; range 0..1.5; }",
            Input::Uint(2),
            "2 is out of range 0.0..1.5",
        ),
        ("boolean;", Input::String("maybe"), "\"maybe\" is not a valid boolean"),
        ("empty;", Input::Bool(false), "false is not a valid empty"),
        ("string { length 1..2; }", Input::String("abc"), "\"abc\" has length 3, not 1..2"),
        (
            "string { pattern '[a-z]+'; }",
            Input::String("a1"),
            "\"a1\" does not match the pattern '[a-z]+'",
        ),
        (
            "string { pattern x { modifier invert-match; } }",
            Input::String("x"),
            "\"x\" must not match the pattern 'x'",
        ),
        ("string;", Input::String("\0"), "\"\\0\" holds U+0000, which no YANG string may"),
        ("binary;", Input::String("!"), "\"!\" is not base64"),
        ("bits { bit a; }", Input::String("a a"), "\"a a\" names the bit a twice"),
        (
            "enumeration { enum up; enum down; }",
            Input::String("UP"),
            "\"UP\" is not one of up, down",
        ),
        (
            "identityref { base animal; }",
            Input::String("animal"),
            "\"animal\" is no loaded identity derived from a:animal",
        ),
        (
            "instance-identifier;",
            Input::String("/l"),
            "\"/l\" is no instance-identifier: l needs its keys",
        ),
        (
            "inet:ip-address;",
            Input::String("x"),
            "\"x\" fits no member of the union of ipv4-address, ipv6-address",
        ),
    ];
    for (yang_type, input, want) in cases {
        assert_eq!(read(yang_type, input), format!("error: {want}"));
    }
}

#[test]
fn a_dialect_keeps_host_bits_in_its_own_modules() {
    let body = "import ietf-inet-types { prefix inet; }
        leaf subnet { type inet:ip-prefix; }";
    let dialect =
        Dialect { modules: "a-*".to_owned(), keeps_host_bits: true, ..Dialect::default() };
    let schema = models(&[("a-1", body), ("b", body)]).dialect(dialect).load().unwrap();
    for (leaf, want) in [("a-1:subnet", "2001:db8::1/64"), ("b:subnet", "2001:db8::/64")] {
        let leaf = schema.child(NodeId::ROOT, leaf).unwrap();
        assert_eq!(schema.value(leaf, Input::Text("2001:DB8::1/64")).unwrap().to_string(), want);
    }
}
