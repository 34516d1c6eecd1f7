//! Compiles `proto/` with protox, so that building needs no `protoc`.

use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

use protox::prost_reflect::DescriptorPool;
use tonic_build::manual;

const GNMI: &str = "github.com/openconfig/gnmi/proto/gnmi/gnmi.proto";
const YWRAPPER: &str = "github.com/openconfig/ygot/proto/ywrapper/ywrapper.proto";
const YEXT: &str = "github.com/openconfig/ygot/proto/yext/yext.proto";
const RESTRICTIONS: &str = "gnmid/restrictions.proto";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=proto");
    let out_dir = PathBuf::from(env::var("OUT_DIR")?);

    let mut compiler = protox::Compiler::new(["proto"])?;
    compiler.include_imports(true).include_source_info(false);
    compiler.open_files([GNMI, YWRAPPER, YEXT, RESTRICTIONS])?;
    fs::write(out_dir.join("descriptors.bin"), compiler.encode_file_descriptor_set())?;
    fs::write(out_dir.join("fields.rs"), field_numbers(&compiler.descriptor_pool()))?;

    tonic_prost_build::configure()
        .build_server(false)
        .build_client(cfg!(feature = "service"))
        .compile_fds(protox::compile([GNMI], ["proto"])?)?;
    manual::Builder::new().build_client(false).compile(&[server()]);
    Ok(())
}

/// A module for each message and one for the extensions, with a constant for each field.
fn field_numbers(pool: &DescriptorPool) -> String {
    let constant =
        |name: &str, number| format!("pub const {}: u32 = {number};\n", name.to_uppercase());
    let extensions: String =
        pool.all_extensions().map(|one| constant(one.name(), one.number())).collect();
    let mut code = format!("pub mod extensions {{\n{extensions}}}\n");
    for message in pool.all_messages() {
        let name = message.full_name().trim_start_matches(message.package_name());
        let name: String = name.chars().map(snake_case).collect();
        let fields: String =
            message.fields().map(|one| constant(one.name(), one.number())).collect();
        code += &format!("pub mod {} {{\n{fields}}}\n", name.trim_start_matches('_'));
    }
    code
}

fn snake_case(letter: char) -> String {
    match letter {
        '.' => String::new(),
        'A'..='Z' => format!("_{}", letter.to_ascii_lowercase()),
        _ => letter.to_string(),
    }
}

/// The server side is declared by hand because its replies are already encoded.
fn server() -> manual::Service {
    let method = |name: &str, route: &str, request: &str| {
        manual::Method::builder()
            .name(name)
            .route_name(route)
            .input_type(format!("crate::{request}"))
            .output_type("crate::Reply")
            .codec_path("crate::server_codec::ServerCodec")
    };
    let subscribe = method("subscribe", "Subscribe", "gnmi::SubscribeRequest");
    manual::Service::builder()
        .package("gnmi")
        .name("gNMI")
        .method(method("capabilities", "Capabilities", "gnmi::CapabilityRequest").build())
        .method(method("get", "Get", "gnmi::GetRequest").build())
        .method(method("set", "Set", "EncodedSet").build())
        .method(subscribe.client_streaming().server_streaming().build())
        .build()
}
