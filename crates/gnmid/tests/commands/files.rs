use gnmid::{Backend, Models, Target};

use crate::{Desk, shop};

const JSON: &str = r#"{"shop:shop": {"open": false, "notes": ["é"],
  "item": [{"name": "a", "count": 10, "price": "1.5", "sold": "7"}]}}"#;
const QUOTED_JSON: &str = r#"{"shop": {"open": "false", "notes": "é",
  "item": [{"name": "a", "count": "10", "price": 1.50, "sold": 7}]}}"#;
const YAML: &str = "# A comment.
---
shop:shop:
  open: no
  notes: [é]
  item:
    - name: a
      count: 010
      price: 1.50
      sold: '7'
";
const LINES: &str = "# A comment.
set /shop/open true
delete /shop
set /shop/open false
set /shop/notes é
set /shop/item[name=a]/count 8
delete /shop/item[name=*]/count
set /shop/item[name=a]/count 9
delete /shop/item[name=a]
set /shop/item[name=a]/count \"10\"
set /shop/item[name=a]/price 1.5
set /shop/item[name=a]/sold 7
";
const LEAVES: &str = "/shop/item[name=a]/count: 10
/shop/item[name=a]/name: a
/shop/item[name=a]/price: 1.5
/shop/item[name=a]/sold: 7
/shop/notes: [é]
/shop/open: false
";

/// What a target that loads these files gives for `path`.
pub(crate) fn served(desk: &Desk, files: &[&str], path: &str) -> Result<String, gnmid::Error> {
    let builder = Target::builder().listen(([127, 0, 0, 1], 0)).insecure(true);
    let builder =
        builder.backend(Backend::None).models(Models::default().yang(desk.path().join("yang")));
    let builder = files.iter().fold(builder, |builder, file| builder.load(desk.path().join(file)));
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let target = runtime.block_on(builder.start())?;
    Ok(desk
        .gnmid(&["get", "--insecure", "--address", &target.address().to_string(), path])
        .success())
}

#[test]
fn every_format_gives_the_same_tree_however_it_is_saved_and_named() {
    let desk = shop();
    for (text, name) in
        [(JSON, "a.json"), (QUOTED_JSON, "a.yml"), (YAML, "a.yaml"), (LINES, "a.cli")]
    {
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let utf16 = |bytes: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(bytes).collect();
        let saved: [(&str, Vec<u8>); 4] = [
            (name, text.into()),
            ("a.txt", windows.clone().into()),
            ("a", utf16(u16::to_le_bytes)),
            ("a.json", utf16(u16::to_be_bytes)),
        ];
        for (name, bytes) in saved {
            desk.write(name, bytes);
            assert_eq!(served(&desk, &[name], "/").unwrap(), LEAVES, "{name}\n{text}");
        }
    }
}

#[test]
fn yaml_scalars_keep_their_text() {
    let desk = shop();
    let notes =
        ["no", "True", "true", "010", "0x1f", "1.10", "1e3", "00:11:22:33:44:55", "2026-01-02"];
    desk.write("a.yaml", format!("shop:\n  notes:\n  - {}\n  - !!str null", notes.join("\n  - ")));
    // The client quotes text that could be taken for something else.
    let served = served(&desk, &["a.yaml"], "/shop/notes").unwrap().replace('"', "");
    assert_eq!(served, format!("/shop/notes: [{}, null]\n", notes.join(", ")));
}

#[test]
fn yaml_aliases_and_merges_are_followed() {
    let desk = shop();
    desk.write(
        "a.yaml",
        "shop:\n  item:\n  - &first {name: a, count: 3}\n  - {<<: *first, name: b}",
    );
    assert_eq!(
        served(&desk, &["a.yaml"], "/shop/item/count").unwrap(),
        "/shop/item[name=a]/count: 3\n/shop/item[name=b]/count: 3\n"
    );
}

#[test]
fn a_violation_is_blamed_on_the_file_that_has_the_node() {
    let desk = shop();
    desk.write("a.cli", "set /shop/open true\nset /shop/item[name=a]/spare b");
    desk.write("b.yaml", "shop: {item: {name: a, count: 1}}");
    let error = served(&desk, &["a.cli", "b.yaml"], "/").unwrap_err().to_string();
    assert!(error.contains("a.cli:2: /shop/item[name=a]/spare: "), "{error}");
}

#[test]
fn validate_gives_each_file_a_line_with_the_place_and_the_cause() {
    let aliases = (1..40).map(|n| format!("a{n}: &a{n} [*a{0}, *a{0}]", n - 1));
    let aliases = format!("a0: &a0 x\n{}", aliases.collect::<Vec<_>>().join("\n"));
    let nested = format!("shop:\n {}x", "- ".repeat(5000));
    let cases = [
        ("{\"shop\": {\n\"open\": true,\n}}", "line 3 column 1; no comma may follow the last item"),
        ("{\n  // Open.\n}", "line 2 column 3; JSON has no comments"),
        ("shop:\n  open: 'no'", "line 2: /shop/open: \"no\" is not a valid boolean"),
        (
            "{\"shop\": {\"open\": true,\n\"shop:open\":\nfalse}}",
            "line 2: /shop: the member \"shop:open\" is given twice",
        ),
        (
            "{\"shop\": {\"item\": [{\"name\": \"a\", \"count\": 1},\n{\"name\": \"b\"}]}}",
            "line 2: /shop/item[name=b]",
        ),
        ("shop:\n  open: true\n  open: true", "line 3: /shop: the member \"open\" is given twice"),
        (
            "shop:\n\n  itme:\n  - name: a",
            "line 3: /shop: unknown member \"itme\"; did you mean \"item\"?",
        ),
        (
            "shop:\n  item:\n  - nmae: a",
            "line 3: /shop/item: unknown member \"nmae\"; did you mean \"name\"?",
        ),
        (
            "shop:\n  item:\n  - name: a\n    count: 100",
            "line 4: /shop/item[name=a]/count: 100 is out of range",
        ),
        (
            "shop:\n  item:\n  - name: a\n    count: 1\n    spare: b",
            "line 5: /shop/item[name=a]/spare: ",
        ),
        ("shop:\n  open:", "line 2: /shop/open: a value is needed"),
        ("shop:\n  notes: [a\n  open: true", "line 3: invalid YAML"),
        ("shop: {}\n---\nshop: {}", "line 3: invalid YAML: a second document"),
        ("shop:\n  open: !vault x", "line 2: invalid YAML: the tag !vault"),
        ("shop: &a\n  item: *a", "line 2: invalid YAML: an alias is within its own anchor"),
        (&aliases, "aliases add over 64 MiB"),
        (&nested, "line 2: invalid YAML: nesting is over"),
        (
            "set /shop/open true\n\nset /shop/opne true",
            "line 3: /shop/opne: /shop has no node \"opne\"; did you mean",
        ),
        (
            "set /shop/notes a\ndelete /shop/open\nset /shop/notes b",
            "line 3: /shop/notes: line 1 gives it another value",
        ),
        (
            "delete /shop/item\nset /shop/item[name=a]/count 1\ndelete /shop/item[name=b]\n\
             set /shop/item[name=a]/count 2",
            "line 4: /shop/item[name=a]/count: line 2 gives it another value",
        ),
        ("set /shop/open true\nset /shop/item[name=a]/price 1", "line 2: /shop/item[name=a]"),
        ("\n<shop/>", "line 2: expected JSON, YAML or `set` lines"),
        ("# Nothing.\n", "the file holds no data"),
    ];
    let desk = shop();
    desk.write("good", YAML);
    assert_eq!(desk.gnmid(&["validate", "--yang", "yang", "good"]).success(), "good: ok\n");

    let names: Vec<_> = (0..cases.len()).map(|index| index.to_string()).collect();
    let mut arguments = vec!["validate", "--yang", "yang", "good", "absent"];
    for (name, (text, _)) in names.iter().zip(cases) {
        desk.write(name, text);
        arguments.push(name);
    }
    let outcome = desk.gnmid(&arguments);
    assert_eq!(outcome.code, Some(1));
    let lines: Vec<_> = outcome.stdout.lines().collect();
    assert_eq!((lines.len(), lines[0]), (cases.len() + 2, "good: ok"));
    assert!(lines[1].starts_with("absent: invalid: No such file"));
    for ((name, (_, cause)), line) in names.iter().zip(cases).zip(&lines[2..]) {
        assert!(line.starts_with(&format!("{name}: invalid: ")) && line.contains(cause), "{line}");
    }
}
