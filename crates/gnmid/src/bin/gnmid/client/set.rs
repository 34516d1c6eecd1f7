//! `gnmid set`.

use gnmi_proto::gnmi::typed_value::Value as Typed;
use gnmi_proto::gnmi::update_result::Operation;
use gnmi_proto::gnmi::{SetRequest, TypedValue, Update};
use gnmid_client::FullPath;
use gnmid_codec::join_paths;
use gnmid_schema::escape_controls;

use super::assignment::Assignment;
use super::flags::CommonFlags;
use super::{ClientError, print};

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
    common: CommonFlags,
}

impl Set {
    pub(super) async fn run(self) -> Result<(), ClientError> {
        let positional =
            Assignment::from_arguments(&self.assignments).map_err(ClientError::Usage)?;
        let client = self.common.connect().await?;
        let to_update = |assignment: &Assignment| Update {
            path: Some(self.common.path(&assignment.path)),
            val: Some(TypedValue {
                value: Some(Typed::JsonIetfVal(assignment.json.clone().into())),
            }),
            ..Update::default()
        };
        let request = SetRequest {
            delete: self.delete.iter().map(|path| self.common.path(path)).collect(),
            replace: self.replace.iter().map(to_update).collect(),
            update: positional.iter().chain(&self.update).map(to_update).collect(),
            ..SetRequest::default()
        };
        let response = client.set(request, self.state).await?;
        for result in &response.response {
            let verb = match result.op() {
                Operation::Delete => "deleted",
                Operation::Replace | Operation::UnionReplace => "replaced",
                Operation::Update => "updated",
                Operation::Invalid => "invalid",
            };
            let (_, path) = join_paths(response.prefix.as_ref(), result.path.as_ref());
            print(&format!("{verb} {}\n", escape_controls(&path.to_string())))?;
        }
        Ok(())
    }
}
