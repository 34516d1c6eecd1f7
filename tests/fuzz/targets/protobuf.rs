//! `proto_bytes`.

#![no_main]

use gnmi_proto::gnmi::TypedValue;
use gnmi_proto::gnmi::typed_value::Value;
use gnmid_fuzz::{MAPPING, SCHEMA, decoder, write};
use gnmid_schema::{NodeId, Path};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = Path::to_node(&SCHEMA, SCHEMA.child(NodeId::ROOT, "c").unwrap().id);
    let value = TypedValue { value: Some(Value::ProtoBytes(bytes.to_vec())) };
    if let Ok(data) = decoder(&path, |decoder| decoder.typed_value(Some(&value), &MAPPING)) {
        write(&path, data);
    }
});
