use gnmid_schema::{Path, PathText, Schema, Selector};

fn device() -> Schema {
    let ports = "container ports { list port { key \"slot name\"; leaf slot { type uint8; } leaf name { type string; }
        container state { config false; leaf name { type string; } list log { leaf line { type string; } } } } }";
    crate::schema(&[
        ("openconfig-ports", ports),
        ("ietf-ports", "container ports { leaf count { type uint8; } } leaf motd { type string; }"),
    ])
}

fn resolve(origin: &str, text: &str) -> String {
    let schema = device();
    let path = Path::resolve(
        &schema,
        &schema.origin(origin).unwrap(),
        &text.parse::<PathText>().unwrap().0,
    );
    path.map_or_else(|error| format!("error: {error}"), |path| path.text(&schema))
}

fn expand(text: &str) -> Vec<String> {
    let schema = device();
    let selector =
        Selector::new(&schema, &schema.origin("").unwrap(), &text.parse::<PathText>().unwrap().0);
    selector.iter().flat_map(Selector::targets).map(|node| schema.schema_path(node)).collect()
}

#[test]
fn the_origin_decides_between_top_level_namesakes() {
    assert_eq!(resolve("", "/ports/port[name=a][slot=01]"), "/ports/port[name=a][slot=1]");
    assert_eq!(resolve("", "/ietf-ports:ports/count"), "/ietf-ports:ports/count");
    assert_eq!(resolve("ietf-ports", "/ports/count"), "/ietf-ports:ports/count");
    assert_eq!(resolve("", "/motd"), "/motd");
    assert_eq!(resolve("openconfig", "/motd"), "error: / has no node \"motd\"");
    assert!(device().origin("nonsense").is_none());
}

#[test]
fn a_path_to_one_place_needs_every_key_and_no_wildcard() {
    assert_eq!(resolve("", "/ports/port"), "/ports/port");
    assert_eq!(
        resolve("", "/ports/port[name=a]"),
        "error: port needs a value for each of its keys: slot, name"
    );
    assert_eq!(resolve("", "/ports/port[name=*][slot=1]"), "error: wildcards are not allowed here");
    assert_eq!(
        resolve("", "/ports/port[id=1]"),
        "error: \"id\" is not a key of port, whose keys are: slot, name"
    );
    assert_eq!(
        resolve("", "/ports/port[name=a][slot=x]"),
        "error: key slot: \"x\" is not a valid uint8"
    );
}

#[test]
fn wildcards_expand_to_each_matching_node_once() {
    assert_eq!(expand("/"), ["/ports"]);
    assert_eq!(expand("/ports/*/*"), ["/ports/port/slot", "/ports/port/name", "/ports/port/state"]);
    assert_eq!(expand("/.../name"), ["/ports/port/name", "/ports/port/state/name"]);
    assert_eq!(expand("/.../*/.../*/.../name/..."), ["/ports/port/name", "/ports/port/state/name"]);
    assert_eq!(expand("/ports/.../line"), ["/ports/port/state/log"]);
    assert_eq!(expand("/.../absent"), [""; 0]);
}

#[test]
fn a_slip_gets_the_name_that_was_meant() {
    let schema = device();
    let suggestion = |text: &str| {
        let elems = text.parse::<PathText>().unwrap().0;
        let error = Selector::new(&schema, &schema.origin("").unwrap(), &elems).unwrap_err();
        error.to_string().split_once("; did you mean ").map(|(_, name)| name.to_owned())
    };
    let slips = [
        ("/prots", "ports"),
        ("/ports/PORT", "port"),
        ("/ports/*/stat/name", "state"),
        ("/.../log/lines", "line"),
        ("/ports/port[nmae=a]", "name"),
        ("/ietf-port:ports", "ietf-ports:ports"),
        ("/openconfig-ports:motd", "ietf-ports:motd"),
    ];
    for (text, meant) in slips {
        assert_eq!(suggestion(text), Some(format!("{meant:?}?")), "{text}");
    }
    assert_eq!(suggestion("/ports/unrelated"), None);
}

#[test]
fn the_rest_of_the_path_decides_between_top_level_namesakes() {
    let schema = crate::schema(&[
        (
            "openconfig-box",
            "container box { leaf label { type string; } list slot { key id; leaf id { type uint8; } } }",
        ),
        (
            "a",
            "container box { leaf label { type string; } leaf both { type string; } container lid { leaf open { type empty; } } }",
        ),
        (
            "b",
            "container box { leaf both { type string; } leaf clear { type empty; }
            list slot { key id; leaf id { type string; } leaf reset { type empty; } } }",
        ),
    ]);
    let cases = [
        ("", "/box/label", "/box/label"),
        ("", "/box/clear", "/b:box/clear"),
        ("", "/box/slot[id=x]/reset", "/b:box/slot[id=x]/reset"),
        ("", "/box/slot[id=x]", "key id: \"x\" is not a valid uint8"),
        ("rfc7951", "/box/lid", "/a:box/lid"),
        ("openconfig", "/box/clear", "/box has no node \"clear\""),
        ("a", "/box/clear", "/a:box has no node \"clear\""),
        ("", "/a:box/clear", "/a:box has no node \"clear\""),
        ("gnmid_native", "/box/label", "/a:box/label"),
        ("gnmid_native", "/box/both", "\"box\" is ambiguous: write a:box or b:box"),
        ("gnmid_native", "/box/lid/shut", "/a:box/lid has no node \"shut\""),
    ];
    for (origin, text, meant) in cases {
        let (origin, elems) = (schema.origin(origin).unwrap(), text.parse::<PathText>().unwrap().0);
        let selected = Selector::new(&schema, &origin, &elems).map(|it| it.first_path());
        for path in [Path::resolve(&schema, &origin, &elems), selected] {
            let found = path.map_or_else(|error| error.to_string(), |path| path.text(&schema));
            assert_eq!(found, meant, "{text}");
        }
    }
    let elems = "/box/.../open".parse::<PathText>().unwrap().0;
    let selector = Selector::new(&schema, &schema.whole(), &elems).unwrap();
    assert_eq!(selector.first_path().text(&schema), "/a:box/lid/open");
}
