//! `gnmid set`.

use gnmi_proto::gnmi::typed_value::Value as Typed;
use gnmi_proto::gnmi::update_result::Operation;
use gnmi_proto::gnmi::{SetRequest, SetResponse, TypedValue, Update, UpdateResult};
use tonic::Request;
use tonic::metadata::MetadataValue;

use super::assignment::Assignment;
use super::connection::ConnectionFlags;
use super::error::ClientError;
use super::output::print;
use super::path::{FullPath, OriginFlag};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("edits").required(true).multiple(true))]
pub(crate) struct Set {
    /// Updates, as PATH=VALUE or PATH VALUE; a VALUE is JSON, plain text or @FILE
    #[arg(value_name = "PATH=VALUE", group = "edits", allow_negative_numbers = true)]
    assignments: Vec<String>,
    /// Merge a value into what is there
    #[arg(long, value_name = "PATH=VALUE", group = "edits")]
    update: Vec<Assignment>,
    /// Put a value in place of what is there
    #[arg(long, value_name = "PATH=VALUE", group = "edits")]
    replace: Vec<Assignment>,
    /// Remove what is there
    #[arg(long, value_name = "PATH", group = "edits")]
    delete: Vec<FullPath>,
    /// Write read-only nodes; the target needs --allow-state-writes
    #[arg(long)]
    state: bool,
    #[command(flatten)]
    origin: OriginFlag,
    #[command(flatten)]
    connection: ConnectionFlags,
}

impl Set {
    pub(super) async fn run(self) -> Result<(), ClientError> {
        let positional = Assignment::from_arguments(&self.assignments)?;
        let connection = self.connection.connect().await?;
        let to_update = |assignment: &Assignment| Update {
            path: Some(self.origin.apply(&assignment.path)),
            val: Some(TypedValue {
                value: Some(Typed::JsonIetfVal(assignment.json.clone().into())),
            }),
            ..Update::default()
        };
        let mut request = Request::new(SetRequest {
            prefix: connection.prefix.clone(),
            delete: self.delete.iter().map(|path| self.origin.apply(path)).collect(),
            replace: self.replace.iter().map(to_update).collect(),
            update: positional.iter().chain(&self.update).map(to_update).collect(),
            ..SetRequest::default()
        });
        if self.state {
            request.metadata_mut().insert("gnmid-write", MetadataValue::from_static("state"));
        }
        print(&describe(connection.gnmi().set(request).await?.get_ref()))
    }
}

fn describe(response: &SetResponse) -> String {
    let line = |result: &UpdateResult| {
        let verb = match result.op() {
            Operation::Delete => "deleted",
            Operation::Replace | Operation::UnionReplace => "replaced",
            Operation::Update => "updated",
            Operation::Invalid => "invalid",
        };
        format!("{verb} {}\n", FullPath::join(response.prefix.as_ref(), result.path.as_ref()).text)
    };
    response.response.iter().map(line).collect()
}
