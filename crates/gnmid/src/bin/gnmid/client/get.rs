//! `gnmid get`.

use gnmi_proto::gnmi::GetRequest;
use gnmi_proto::gnmi::get_request::DataType;
use gnmid_client::{Decoder, FullPath};

use super::flags::{CommonFlags, EncodingFlag};
use super::{ClientError, print};

#[derive(clap::Args)]
pub(crate) struct Get {
    /// What to read, such as /interfaces/interface[name=Ethernet1]/state
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<FullPath>,
    /// Which data to read
    #[arg(long = "type", value_name = "TYPE", default_value = "all")]
    data_type: DataTypeFlag,
    /// How the target is to send values
    #[arg(long, default_value = "proto", ignore_case = true)]
    encoding: EncodingFlag,
    #[command(flatten)]
    common: CommonFlags,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum DataTypeFlag {
    /// Everything
    All,
    /// What can be written
    Config,
    /// What is read-only
    State,
    /// What is read-only and does not mirror configuration
    Operational,
}

impl Get {
    pub(super) async fn run(self) -> Result<(), ClientError> {
        let client = self.common.connect().await?;
        let data_type = match self.data_type {
            DataTypeFlag::All => DataType::All,
            DataTypeFlag::Config => DataType::Config,
            DataTypeFlag::State => DataType::State,
            DataTypeFlag::Operational => DataType::Operational,
        };
        let request = GetRequest {
            path: self.paths.iter().map(|path| self.common.path(path)).collect(),
            r#type: data_type.into(),
            encoding: self.encoding.encoding().into(),
            ..GetRequest::default()
        };
        let mut decoder = Decoder::new(client.clone());
        for notification in client.get(request).await?.notification {
            print(&decoder.decode(notification).await?.lines(""))?;
        }
        Ok(())
    }
}
