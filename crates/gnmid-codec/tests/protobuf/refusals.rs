//! Bytes that are not the path's message.

use gnmi_proto::gnmi::TypedValue;
use gnmi_proto::gnmi::typed_value::Value as Typed;
use gnmid_codec::protobuf::LazyMapping;
use gnmid_codec::{DecodeError, Decoder};
use gnmid_schema::{NodeId, Path};
use gnmid_store::Data;

use crate::schema;

const MODEL: &str = "container c {
    leaf small { type uint8; gen:field-number 1; }
    leaf text { type string; gen:field-number 2; }
    leaf shade { type enumeration { enum dark; } gen:field-number 3; }
    leaf ratio { type decimal64 { fraction-digits 1; } gen:field-number 4; }
    list l { key k; gen:field-number 5; leaf k { type uint8; } leaf v { type int8; gen:field-number 1; } }
    leaf pointer { type instance-identifier; gen:field-number 6; }
    leaf mark { type empty; gen:field-number 7; }
}";

fn decode(bytes: &[u8]) -> Result<String, DecodeError> {
    let schema = schema(&[("m", MODEL)]);
    let path = Path::to_node(&schema, schema.descendant(NodeId::ROOT, "c").unwrap().id);
    let value = TypedValue { value: Some(Typed::ProtoBytes(bytes.to_vec())) };
    let decoder = Decoder { schema: &schema, origin: &schema.whole(), path: &path };
    let data = decoder.typed_value(Some(&value), &LazyMapping::new(schema.clone()))?;
    let leaves = data.as_branch().unwrap().iter().map(|(node, data): (_, &Data)| {
        format!("{}={};", schema[node].name, data.as_value().unwrap())
    });
    Ok(leaves.collect())
}

#[test]
fn each_fault_names_its_path() {
    let cases: [(&[u8], _, _); 16] = [
        (&[0x40, 1], "/c", "unknown field 8"),
        (&[0x0a, 2, 0x10, 1], "/c/small", "unknown field 2"),
        (&[0x32, 2, 0x48, 1], "/c/pointer", "unknown field 9"),
        (&[0x08, 1], "/c/small", "wire type"),
        (&[0x08, 1, 0x0a, 0], "/c/small", "wire type"),
        (&[0x1a, 0, 0x18, 1], "/c/shade", "wire type"),
        (&[0x0d, 0, 0, 0, 0], "/c", "wire type"),
        (&[0x0a, 3, 0x08], "/c", "truncated"),
        (&[0x0a, 2, 0x08, 0x80], "/c/small", "truncated"),
        (&[0x0a, 3, 0x08, 0x80, 2], "/c/small", "out of range"),
        (&[0x18, 2], "/c/shade", "out of range"),
        (&[0x2a, 9, 0x08, 7, 0x12, 5, 0x0a, 3, 0x08, 0x80, 2], "/c/l[k=7]/v", "out of range"),
        (&[0x2a, 0, 0x2a, 2, 0x08, 0], "/c/l[k=0]", "twice"),
        (&[0x22, 4, 0x08, 1, 0x10, 2], "/c/ratio", "fraction digits"),
        (&[0x12, 3, 0x0a, 1, 0xff], "/c/text", "UTF-8"),
        (&[0x3a, 0], "/c/mark", "empty"),
    ];
    for (bytes, path, cause) in cases {
        let error = decode(bytes).unwrap_err();
        assert!(error.path == path && error.to_string().contains(cause), "{bytes:?}: {error}");
    }
}

#[test]
fn an_empty_wrapper_is_zero_and_an_absent_one_unset() {
    assert_eq!(decode(&[0x0a, 0, 0x12, 0, 0x22, 0]).unwrap(), "small=0;text=;ratio=0.0;");
    assert_eq!(decode(&[0x18, 0]).unwrap(), "");
}

#[test]
fn a_wrapper_that_comes_twice_is_merged() {
    assert_eq!(decode(&[0x0a, 2, 0x08, 5, 0x0a, 0]).unwrap(), "small=5;");
    assert_eq!(decode(&[0x0a, 2, 0x08, 5, 0x0a, 2, 0x08, 6]).unwrap(), "small=6;");
}
